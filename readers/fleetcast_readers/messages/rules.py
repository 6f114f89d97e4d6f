"""Extraction by rules. It works offline, and sends to review whatever it cannot be sure of."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd

from fleetcast_readers.messages.context import UNITS, made_plain, type_pattern, with_type_names
from fleetcast_readers.messages.phrases import AMOUNT, DATE, Unclear, amount, read_date
from fleetcast_readers.messages.records import Extraction, Request, conclude

MAX_LENGTH = 10_000
_ABBREVIATED = "nos pcs approx jan feb mar apr jun jul aug sep sept oct nov dec".split()  # noqa: SIM905
_FULL_STOP = r"(?<=\.)(?<!\.[a-z]\.)" + "".join(rf"(?<!\b{word}\.)" for word in _ABBREVIATED)
_SENTENCE = re.compile(
    rf"(?<=[!?;])\s+|{_FULL_STOP}\s+(?!\d+(?:st|nd|rd|th)?\b[ ,.]*(?:$|20\d\d))|\n\s*\n"
    r"|(?<=,) (?=so )",
    re.I,
)
# In these patterns, # stands for an amount, @ for an instance type and ¤ for a date.
_DOUBTS = {
    "it cancels or changes something": (
        r"cancel\w*|reduc\w+|decreas\w+|shrink|(?:scal\w+|cut|go|bring) (?:\S+ ){0,4}(?:down|back)"
        r"|decommission\w*|releas(?:e|ing) (?:#|our|the|all)|remov\w+|instead|no longer|drop"
        r"|(?:do not|don't|won't|not) (?:need|want|order) (?!anything)\S+|scratch that|wait,? no"
        r"|make (?:that|it) #|actually|correction|replac\w+|swap|retir\w+|total of|in total|up to"
        r"|shut\w* (?:down|off)|(?:turn|switch|power) off|terminat\w+"
        r"|delet\w+(?! (?:it|this)\W*$)|destroy|stop (?!\w+ing you)\S+"
        r"|return|give (?:back|up)|hand back|free up|postpon\w+|delay|reschedul\w+|push back|move"
        r"|meant|sorry,? #|(?:increase|raise|grow|scale|expand) (?:\S+ ){0,3}to #"
    ),
    "it is tentative": (
        r"maybe|might|may (?:need|want|be)|perhaps|possibly|probably|unless|depending|pending"
        r"|if (?!you|possible|that|it helps|any)\w+|considering|thinking|not sure|tentative\w*"
        r"|provided (?:that|the|we|our)|assuming|subject to|as long as|once (?:we|the|our)"
        r"|pencil\w*"
        r"|(?:not|n't) (?:\w+ ){0,2}(?:confirmed|final|approved|decided|settled|firm)|unconfirmed"
        r"|hypothetical\w*|(?:only|just) asking"
        r"|provisional\w*|would take|could need|hop(?:e|ing) to|what would|price|pricing"
        r"|a quote|quote (?:for|us|me|#)|how much|would it cost|later on|to follow|tb[cd]"
    ),
    "it gives a range or a rough amount": (
        r"(?:about|around|roughly|approx\w*\.?|at least|between|~) ?#|#(?:-| to | or |\u2013)#"
        r"|# or so|#ish|#\+|a few|several|a couple|(?:some|more) @ later|some (?:more )?@"
        r"|# ?@ or (?:# ?)?@|¤ or ¤"
    ),
    "it asks for a change in proportion": r"double|triple|halve|twice|# ?% (?:more|fewer|less)",
    "its quantity must be worked out": (
        r"for (?:each|every)|each (?:needs|gets|with)|@ (?:\S+ )?(?:each|apiece|per)|# spares?"
        r"|# (?!each|units|instances|vms|pieces|machines|nodes|servers|more)\w+ of # ?@"
    ),
    "it repeats": r"(?:every|each|per) (?:day|week|month|quarter|¤)",
}
_SAME = re.compile(
    r"\b(?:the same (?:\S+ ){0,6}?(?:as|that|we|again)|as many (?:\S+ ){0,4}?as"
    r"|(?:duplicate|clone|mirror|replicate|match|copy of|another set of|second set of) "
    r"(?:of )?(?:our|my|what|everything|the))\b",
    re.I,
)
_EXISTING = re.compile(
    r"\b(?:runs?|running|operat(?:e|ing)|(?:we|i|already|currently|now) (?:have|use)|has"
    r"|using|got|our|existing|current(?:ly)?|ordered|the) (?:only |about |just )?$",
    re.I,
)
_ABOUT_EARLIER = re.compile(r"^(?:that|this|these|it|all of|the (?:above|order|date))\b", re.I)
_CORRECTING = re.compile(r"\b(?:meant|sorry|correction|actually|instead|scratch|ignore)\b", re.I)
_ABOUT_DELIVERY = re.compile(
    r"^\W*(?:\w+ ){0,2}¤"
    r"|\b(?:need\w*|by|deadline|due|date|start\w*|ready|live|deliver\w*|them|they)\b",
    re.I,
)
_MORE_TO_COME = re.compile(
    rf"\b(?:another|a further) {AMOUNT}(?! (?:day|week|month|year|hour|minute))"
    rf"|\b(?:more|some|bunch of|few) (?:\S+ )?(?:{UNITS}) later\b",
    re.I,
)
_ASKING = re.compile(r"\b(?:can|could|may) (?:we|i) have $", re.I)
_PADDING = "more|extra|additional|new|further|of|the|your|type|size|class|standard|virtual"
_FILLER = rf"(?: ?[x\u00d7*]| (?:{_PADDING}|{UNITS}))*"
_UNPARSED = ("no order was found", "no quantity is given", "no single date", "it is not clear")


@dataclass(frozen=True)
class _Item:
    quantity: float
    name: str
    start: int
    end: int


def extract_by_rules(request: Request, types: Iterable[str] | pd.DataFrame) -> Extraction:
    """The orders in a request, for some instance `types`.

    Given the whole catalogue, it also knows a type by its cores and memory.

    >>> request = Request("u07", date(2024, 5, 14), "We want 1,000 A2 on June 1.")
    >>> extract_by_rules(request, ["A2", "F4"]).orders
    (Order(user='u07', quantity=1000, instance_type='A2', date=datetime.date(2024, 6, 1)),)
    """
    catalogue = types if isinstance(types, pd.DataFrame) else None
    types = list(types if catalogue is None else catalogue.name)
    if len(request.text) > MAX_LENGTH:
        return conclude(request, [], [f"it is longer than {MAX_LENGTH:,} characters"], types)
    text = request.text if catalogue is None else with_type_names(request.text, catalogue)
    text, type_name = made_plain(text, types, request.running), type_pattern(types)
    sentences = [" ".join(part.split()) for part in _SENTENCE.split(text)]
    found: list[tuple[float, str, date]] = []
    undated: list[_Item] = []
    doubts: list[str] = []
    spare_dates = []
    for whole in sentences:
        sentence, flaw = _sound_start(whole, type_name, request)
        doubts += [flaw] if flaw else []
        dates = list(DATE.finditer(sentence))
        # "until Friday" and "since May 2" say when something else happens.
        starts = [
            d
            for d in dates
            if not re.search(r"(?i)(?:until|till|through|since) (?:the )?$", sentence[: d.start()])
        ]
        blanked = DATE.sub(lambda match: "¤" * len(match[0]), sentence)
        try:
            items = _items(blanked, type_name, request)
            _check_firm(blanked, type_name, bool(items), bool(found or undated))
            if items and starts:
                found += _pair(items, starts, sentence, request.sent)
            elif items:
                undated += items
            elif (found or undated) and _MORE_TO_COME.search(blanked):
                doubts.append("it mentions more than the order that was read")
            elif _ABOUT_DELIVERY.search(blanked):
                spare_dates += starts
        except Unclear as why:
            doubts.append(str(why))
            # It may take back what came before.
            if _CORRECTING.search(blanked) or not re.search(type_name, blanked, re.I):
                found, undated = [], []
    if undated:
        try:
            if len(spare_dates) != 1:
                raise Unclear(f"no single date is given for {undated[0].name}")
            day = read_date(spare_dates[0], request.sent)
            found += [(item.quantity, item.name, day) for item in undated]
        except Unclear as why:
            doubts.append(str(why))
    return conclude(request, found, doubts, types)


def _sound_start(sentence: str, type_name: str, request: Request) -> tuple[str, str | None]:
    """The sentence or, if only what follows its first order is flawed, that order and the flaw."""
    cut = re.search(r",? (?:and|plus|but) ", sentence)
    if not cut:
        return sentence, None
    first, rest = sentence[: cut.start()], sentence[cut.end() :]
    whole_order = DATE.search(first) and re.search(type_name, first, re.I)
    try:
        _check_firm(DATE.sub("¤", sentence), type_name, True, False)
        items = _items(DATE.sub(lambda match: "¤" * len(match[0]), sentence), type_name, request)
        for day in DATE.finditer(rest if items else ""):
            read_date(day, request.sent)
    except Unclear as why:
        # A cancellation or a condition may reach back over the whole sentence.
        if whole_order and re.search("no quantity|catalogue|rough|day first", str(why)):
            return first, str(why)
    return sentence, None


def could_not_parse(found: Extraction) -> bool:
    """Whether the rules failed only on a request's grammar."""
    return bool(found.review) and all(why.startswith(_UNPARSED) for why in found.review)


def doubt_about(text: str, types: Iterable[str]) -> str | None:
    """Why a whole message may hold no firm order, if any of its words suggest so."""
    try:
        _check_firm(DATE.sub("¤", text), type_pattern(types), has_items=True, follows_order=True)
    except Unclear as why:
        return str(why)
    return None


def _check_firm(text: str, type_name: str, has_items: bool, follows_order: bool) -> None:
    shape = re.sub(
        "¤+", "¤", re.sub(AMOUNT, "#", re.sub(type_name, "@", text, flags=re.I), flags=re.I)
    )
    for why, pattern in _DOUBTS.items():
        about_order = has_items or "@" in shape or (follows_order and _ABOUT_EARLIER.search(text))
        about_order = about_order or (follows_order and "cancels" in why)
        if about_order and re.search(rf"(?<!\w)(?:{pattern})(?!\w)", shape, re.I):
            raise Unclear(why)


def _items(text: str, type_name: str, request: Request) -> list[_Item]:
    """The (quantity, type) pairs that one sentence asks for."""
    mentions = list(re.finditer(type_name, text, re.I))
    items, bare = [], []
    for mention in mentions:
        head, tail = text[: mention.start()], text[mention.end() :]
        each = rf"(?: each of(?: (?:{type_name})(?:,| and|, and))*)?"  # 40 each of F2 and F4
        before = re.search(rf"(?<![\w.,#$])(-?)({AMOUNT}){_FILLER}{each} ?$", head, re.I)
        after = re.match(
            rf"(?: (?:{UNITS}))?(?:,? ?(?:[x\u00d7*:=|]|qty:?|quantity:?|count:?) ?"
            rf"|, (?=\d+ (?:{UNITS})))({AMOUNT})",
            tail,
            re.I,
        )
        if after:
            items.append(
                _Item(amount(after[1]), mention[1], mention.start(), mention.end() + after.end())
            )
        elif before and (
            _ASKING.search(lead := text[: before.start()]) or not _EXISTING.search(lead)
        ):
            sign = -1 if before[1] else 1
            items.append(_Item(sign * amount(before[2]), mention[1], before.start(), mention.end()))
        elif before and lead.lower().endswith("the ") and "¤" in text:
            raise Unclear(f"'the {before[2]} {mention[1]}' may be an earlier order")
        elif not before and not _EXISTING.search(text[: mention.start()]):
            bare.append(mention[1])

    counted = {item.name.casefold() for item in items}
    bare = [name for name in bare if name.casefold() not in counted]
    if same := _SAME.search(text):
        if re.search(
            r"(?i)\b(?:half|twice|double|triple|times|except|plus|minus|but|last)\b", text
        ):
            raise Unclear("it asks for a variation on what runs now")
        taken = {item.name for item in items}
        wanted = {m[1].casefold() for m in mentions if m[1] not in taken}
        running = {
            name: n
            for name, n in request.running.items()
            if not wanted or name.casefold() in wanted
        }
        if not running or len(running) < len(wanted):
            raise Unclear("it refers to instances that the user is not known to run")
        items += [_Item(n, name, same.start(), same.end()) for name, n in running.items()]
    elif bare and (items or "¤" in text):
        raise Unclear(f"no quantity is given for {bare[0]}")
    rest = re.sub(type_name, "@", text, flags=re.I)
    if other := re.search(
        rf"(?<![\w.]){AMOUNT}{_FILLER} ((?!q[1-4]\b)[a-z]{{1,3}}\d+\w*)", rest, re.I
    ):
        raise Unclear(f"{other[1]!r} is not in the catalogue")
    loose = rf"(?:another|further|then|and|also|plus) {AMOUNT}|{AMOUNT} (?:more|extra|{UNITS})"
    if items and re.search(
        rf"(?i)(?:{loose})(?: more)? (?:on|by|for|from|in|an?|¤)(?![^\W_])", rest
    ):
        raise Unclear("a quantity has no instance type")
    return sorted(items, key=lambda item: item.start)


def _pair(
    items: list[_Item], dates: list[re.Match], text: str, sent: date
) -> list[tuple[float, str, date]]:
    """Dates either all follow their items or all precede them. Anything else is unclear."""
    marks = sorted([(item.start, "i") for item in items] + [(d.start(), "d") for d in dates])
    shape = "".join(kind for _, kind in marks)
    if len(dates) == 1 and not re.fullmatch("i+di+", shape):
        chosen = dates * len(items)
    elif len(dates) == len(items) and "respectively" in text.lower():
        chosen = dates
    elif re.fullmatch("(i+d)+", shape):
        chosen = [next(d for d in dates if d.start() > item.start) for item in items]
    elif re.fullmatch("(di+)+", shape):
        chosen = [[d for d in dates if d.start() < item.start][-1] for item in items]
    elif len(dates) == 1 and re.search(r"(?i)same (?:day|date|time)", text):
        chosen = dates * len(items)
    else:
        raise Unclear("it is not clear which date goes with which instances")
    return [(item.quantity, item.name, read_date(day, sent)) for item, day in zip(items, chosen)]
