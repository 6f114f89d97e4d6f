"""Forms, and orders that lean on what the customer runs or on the catalogue, made plain."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from fleetcast_readers.messages.phrases import AMOUNT, DATE, Unclear, amount

UNITS = r"units?|instances?|vms?|machines?|nodes?|servers?|boxes|pieces|pcs\.?|nos\.?"
_CORES = r"(\d+)[ -]?(?:v?cpus?|cores?|vcores?)"
_MEMORY = r"(\d+(?:\.\d+)?) ?gi?b(?: (?:of )?(?:ram|memory))?"
_SIZE = re.compile(
    rf"(?:\b(?:{UNITS}|sizes?|types?|ones) (?:with|that ha(?:s|ve)|of|at) )?"
    rf"{_CORES}(?: each)?(?:,| and| with| ?[/+])? ?{_MEMORY}(?: each)?",
    re.I,
)
_TIMES = {"double": 1, "triple": 2, "quadruple": 3}  # further copies of what runs now
_EVERYTHING = re.compile(
    rf"\b({'|'.join(_TIMES)}) (?:everything|what we(?:'re| are)? (?:\w+ )?(?:run|hav|us)\w*"
    r"|(?:our|my|the) (?:\w+ )?(?:fleet|capacity|footprint|estate|setup|deployment))",
    re.I,
)
_THE_USUAL = (
    r"(?:of )?(?:the same(?: (?:type|size|kind))?(?! (?:as|day|date|time|number|again))"
    r"(?: (?:that |as )?we (?:\w+ )?(?:use|run|have))?"
    r"|(?:the (?:type|size|kind|ones?) (?:that )?|what )we(?:'re| are)? (?:\w+ )?(?:us|run|hav)\w+"
    r"(?: now| today)?|our (?:usual|current|existing) (?:type|size|kind))"
)
_TRIMMINGS = [
    r"(?m)^\s*>.*",  # a quoted earlier message
    r"(?im)^(?:sent|received): .*",
    r"(?is)(?:confidential(?:ity)?(?: notice)?:|if you (?:have )?received this|\n-- ?\n).*",
    r"\b20\d\d-\d\d-\d\dT\d\d:[\d:]+Z?",  # a machine's own time stamp
]
_COUNT = (
    r"(?i)\b(?:(?:qty|quantity)\W{1,4}"
    r"|(?:count|how many|amount|number of \w+|units)\W? ?[:=]\W{0,2})(\d[\d,]*\d|\d)"
)


def type_pattern(types: Iterable[str]) -> str:
    """Matches an instance type, in its first group."""
    names = "|".join(map(re.escape, sorted(types, key=len, reverse=True)))
    return rf"(?:(?<![^\W_])|(?<=\dx))({names})(?:'?s)?(?![^\W_])"


def mentioned(text: str, types: Iterable[str]) -> list[str]:
    """The types in `text`, once each, as the catalogue spells them."""
    spelling = {name.casefold(): name for name in types}
    found = re.findall(type_pattern(spelling.values()), text, re.I)
    return list(dict.fromkeys(spelling[name.casefold()] for name in found))


def with_type_names(text: str, catalogue: pd.DataFrame) -> str:
    """A size in cores and memory becomes its type's name, and 16 cores of a type a count."""

    def named(size: re.Match) -> str:
        fits = (catalogue.cpu == int(size[1])) & (catalogue.memory == float(size[2]))
        return catalogue.name[fits].item() if fits.sum() == 1 else size[0]

    def counted(worth: re.Match) -> str:
        size = catalogue[catalogue.name.str.casefold() == worth[3].casefold()].iloc[0]
        each = size.cpu if re.fullmatch(r"(?i)v?(cpu|core)s?", worth[2]) else size.memory
        count = int(worth[1].replace(",", "")) / each
        return worth[0] if count % 1 else f"{count:.0f} {size['name']}"

    if not mentioned(text, catalogue.name):
        return _SIZE.sub(named, text)
    worth = r"(\d[\d,]*) (v?cpus?|v?cores?|gi?b(?: of \w+)?)'?(?: worth)? (?:of|in|as) "
    return re.sub(worth + type_pattern(catalogue.name), counted, text, flags=re.I)


def made_plain(text: str, types: list[str], running: Mapping[str, int]) -> str:
    text = as_sentences(without_trimmings(text), type_pattern(types))
    if not mentioned(text, types) and len(running) == 1:
        (only,) = running
        text = re.sub(rf"(?i)({AMOUNT}(?: more)?) {_THE_USUAL}", lambda m: f"{m[1]} {only}", text)
        text = re.sub(rf"(?i)(\bto {AMOUNT}) (?:{UNITS})", lambda m: f"{m[1]} {only}", text)
    if not mentioned(text, types) and running:
        text = _EVERYTHING.sub(lambda found: _multiples(found, running), text)
    names = mentioned(text, types)
    for name in names:
        if running.get(name):
            text = _as_additions(text, name, running[name])
    return _with_the_only_type(text, names[0], types) if len(names) == 1 else text


def _multiples(found: re.Match, running: Mapping[str, int]) -> str:
    copies = _TIMES[found[1].lower()]
    return "add " + " and ".join(f"{copies * count} {name}" for name, count in running.items())


def _as_additions(text: str, name: str, now: int) -> str:
    """Multiples and targets of a type that runs `now` times, as the number to add."""
    own = rf"{re.escape(name)}(?:'?s)?\b"
    fleet = (
        rf"(?:(?:our|my|the|current|existing|number of) )*{own}(?: (?:fleet|pool|count|{UNITS}))?"
    )
    target = rf"(?:a total of )?(?P<total>{AMOUNT})(?: {own})?(?: (?:in )?total| altogether)?"
    start = rf"from (?P<start>{AMOUNT})(?: {own})?"
    grow = r"(?:bring|take|increase|raise|grow|scale|expand|top)(?: us| it| that)?(?: up)?"
    patterns = [
        rf"\b(?P<times>{'|'.join(_TIMES)}) {fleet}",
        rf"(?P<percent>\d+) ?(?:%|percent) more {fleet}(?: than we (?:\w+ )?(?:have|run)\b)?",
        rf"\b{grow} {fleet} by (?P<percent>\d+) ?(?:%|percent)",
        rf"\b{grow} (?:{fleet} )?(?:up )?(?:{start} )?(?:up )?to {target}",
        rf"\b(?:go(?:ing)? )?{start} (?:up )?to (?P<total>{AMOUNT}) {own}",
        rf"(?P<total>{AMOUNT}) {own} in total",
    ]

    def addition(found: re.Match) -> str:
        parts = {key: words for key, words in found.groupdict().items() if words}
        try:
            if not re.search(own, found[0], re.I) or amount(parts.get("start", str(now))) != now:
                return found[0]
            if "total" in parts:
                extra = amount(parts["total"]) - now
            elif "percent" in parts:
                extra = now * int(parts["percent"]) / 100
            else:
                extra = now * _TIMES[parts["times"].lower()]
        except Unclear:
            return found[0]
        return f"add {extra:.0f} {name}" if extra >= 1 and not extra % 1 else found[0]

    for pattern in patterns:
        text = re.sub(pattern, addition, text, flags=re.I)
    return text


def _with_the_only_type(text: str, name: str, types: list[str]) -> str:
    """With one type in a message, "55 more of them" or "another 50 on Friday" can mean only it."""
    text = re.sub(r"(?i)\bof (?:them|those|these)\b(?! \w+\d)", lambda _: name, text)
    blanked = DATE.sub(lambda match: "¤" * len(match[0]), text)
    blanked = re.sub(type_pattern(types), lambda match: "@" * len(match[0]), blanked, flags=re.I)
    bare = (
        rf"(?i)(?:\b(?:another|further|then|and|add|need|plus) |(?<!@)[:,] )(?:{AMOUNT})"
        r"(?: more| extra)?(?= (?:on|by|for|from) (?:the )?¤| ¤)"
    )
    for found in reversed(list(re.finditer(bare, blanked))):
        text = f"{text[: found.end()]} {name}{text[found.end() :]}"
    return text


def without_trimmings(text: str) -> str:
    for pattern in _TRIMMINGS:
        text = re.sub(pattern, "", text)
    text = re.sub(rf"(?i)(?<!\w){AMOUNT} \((\d[\d,]*)\)", r"\1", text)  # twenty (20)
    return re.sub(r"(?i)\ba pair of\b", "2", re.sub(r"(?i)\ba single\b", "1", text))


def as_sentences(text: str, type_name: str) -> str:
    """A row of type, count and date in any order, or a form with one type and one count."""
    text = "\n".join(_row(line, type_name) or line for line in text.split("\n"))
    types, counts = re.findall(type_name, text, re.I), list(re.finditer(_COUNT, text))
    if len(types) == len(counts) == 1:
        text = text.replace(counts[0][0], " ")
        text = re.sub(type_name, lambda name: f" {counts[0][1]} {name[1]} ", text, flags=re.I)
    return text


def _row(line: str, type_name: str) -> str | None:
    for separator in ("|", "\t", ";", " - ", ","):
        cells = [cell.strip() for cell in line.split(separator)]
        patterns = type_name, rf"({AMOUNT})(?: (?:instances|vms|units))?", DATE.pattern
        found = [[m for cell in cells if (m := re.fullmatch(p, cell, re.I))] for p in patterns]
        if all(len(matches) == 1 for matches in found) and sum(map(bool, cells)) <= 4:
            (name,), (count,), (day,) = found
            rest = [cell for cell in cells if cell not in (name[0], count[0], day[0])]
            return f"{count[1]} {name[1]} on {day[0]} {' '.join(rest)}\n"
    return None
