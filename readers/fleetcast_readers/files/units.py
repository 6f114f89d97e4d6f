"""Numbers as people write them, and the units that cells, headings and metrics state."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from fleetcast_readers.errors import BadCell, InputError
from fleetcast_readers.vocabulary import ONE_CORE, words

# unit: (what it measures, its size in that measure's usual unit)
UNITS = {"": ("", 1.0), "m": ("", 1e-3), "u": ("", 1e-6), "µ": ("", 1e-6), "n": ("", 1e-9)}
UNITS |= {"k": ("", 1e3), "mil": ("", 1e6), "bil": ("", 1e9), "tri": ("", 1e12)}  # Grafana's short
UNITS |= dict.fromkeys(["core", "cores", "vcpu", "vcpus"], ("", 1.0))
UNITS |= {"millicores": ("", 1e-3), "nanocores": ("", 1e-9), ONE_CORE: ("", 0.01)}
UNITS |= {"%": ("%", 1.0), "percent": ("%", 1.0), "mhz": ("MHz", 1.0), "ghz": ("MHz", 1e3)}
UNITS |= {"w": ("W", 1.0), "kw": ("W", 1e3)}
UNITS |= dict.fromkeys(["b", "bytes"], ("GiB", 2.0**-30))
for _power, _prefix in enumerate(["kilo", "mega", "giga", "tera"], 1):
    _letter = _prefix[0]
    UNITS[f"{_letter}ib"] = UNITS[f"{_letter}i"] = ("GiB", 1024.0 ** (_power - 3))
    UNITS[f"{_letter}b"] = UNITS[f"{_prefix}bytes"] = ("GiB", 1000.0**_power / 2**30)
UNITS |= {letter: UNITS[f"{letter.lower()}b"] for letter in "MGT"}  # as Kubernetes writes them
_IN_A_NAME = {"kib": "KiB", "mib": "MiB", "gib": "GiB", "kb": "KB", "mb": "MB", "gb": "GB"}
_IN_A_NAME |= {"mhz": "MHz", "usagemhz": "MHz", "ghz": "GHz", "percent": "%", "pct": "%"}
_IN_A_NAME |= {name: name for name in ("bytes", "cores", "millicores", "nanocores")}
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "undefined", "no data"}
MISSING |= {"inf", "+inf", "-inf", "<na>"}
CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY|INR|[CA][AU]D|[SND][EOK]K|PLN|kr\.?"
)
_CELL = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)([%a-zA-Zµ]*)")
_POINTED = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?")
_SWAP = str.maketrans(".,", ",.")


def spelled(unit: str) -> str:
    """As in `UNITS`, where only m and M differ by their case."""
    return unit if unit in UNITS else unit.lower()


def common_unit(units: Sequence[str]) -> tuple[str, list[float]]:
    """The one that series have, or else the usual one of their kind. Also each one's size in it."""
    known = {unit: UNITS.get(spelled(unit), (unit, 1.0)) for unit in units if unit}
    if len(set(known.values())) < 2:
        return next(iter(known), ""), [1.0] * len(units)
    kind, *others = {kind for kind, _ in known.values()}
    if others or not all(units):
        raise InputError(
            f"Some readings are in {' and others in '.join(known)}. Export them in one."
        )
    return kind or "cores", [known[unit][1] for unit in units]


@cache
def unit_in_name(measure: str) -> str:
    plain = re.sub(r"([KMG])(iB|Hz)", lambda unit: f" {unit[0].lower()}", measure)
    found = [_IN_A_NAME[word] for word in words(plain.replace("%", " pct ")) if word in _IN_A_NAME]
    return found[-1] if found else ""


def split_amount(text: str) -> tuple[float, str]:
    """256GiB as 256 and GiB."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][+-]?\d+)?)\s*([%a-zA-Zµ]*)\s*", text)
    if not found or spelled(found[2]) not in UNITS:
        raise InputError(
            f"An amount is a number, perhaps with a unit: 64, 256GiB or 48GHz; got {text!r}."
        )
    return float(found[1]), found[2]


def in_unit(text: str, unit: str, percent: bool) -> float:
    """An amount such as 256GiB, in the `unit` of some readings."""
    amount, own = split_amount(text)
    if not own:
        return amount
    kind, size = UNITS[spelled(own)]
    their_kind, their_size = UNITS.get(spelled(unit or "%" * percent), ("?", 1.0))
    if kind != their_kind:
        found = f"are in {unit or '%'}" if unit or percent else "do not say which unit they are in"
        raise InputError(
            f"An amount is given in {own}, but the readings {found}. Give it as a plain number, in "
            "the readings' own unit."
        )
    return amount * size / their_size


def split_cell(cell: object) -> tuple[str, str]:
    """Its digits and its unit, both empty if it is no number. "417MiB / 8GiB" is use and limit."""
    plain = re.sub("[\\s'\u2019]|[.,]-(?!\\d)", "", str(cell)).replace("\u2212", "-")
    plain = re.sub(r"(?<=[Bb])/[\d.,]+[a-zA-Z]+$", "", plain) if "/" in plain else plain
    found = _CELL.fullmatch(CURRENCY.sub("", plain))
    return (found[1], found[2]) if found else ("", "")


def _written_with(digits: str, mark: str) -> bool:
    return bool(digits and _POINTED.fullmatch(digits if mark == "." else digits.translate(_SWAP)))


def proven_mark(numbers: Iterable[str]) -> str | None:
    """The decimal mark, if some digits can be read in one way only. 1.234 can be read in two."""
    for digits in numbers:
        if (pointed := _written_with(digits, ".")) != _written_with(digits, ","):
            return "." if pointed else ","
    return None


def looks_numeric(cells: pd.Series) -> bool:
    """Are most of the first readings numbers? True for a column without any."""
    if pd.api.types.is_float_dtype(cells):
        return True
    return sum(map(_vote, map(str, np.asarray(cells.array[:500], object)))) >= 0


@lru_cache(2**16)
def _vote(cell: str) -> int:
    """1 for a number, 0 for a missing one, and -1 for anything else, such as an IP address."""
    digits = split_cell(cell)[0]
    is_number = _written_with(digits, ".") or _written_with(digits, ",")
    return 1 if is_number else 0 if cell.strip().casefold() in MISSING else -1


def parse_numbers(
    cells: pd.Series, repairs: dict[str, int], decimal: str | None = None, separator: str = ","
) -> tuple[np.ndarray, str]:
    """Floats, with NaN for missing readings, and their unit."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float, copy=False).to_numpy(), ""
    if decimal != "," and (decimal or separator != ";") and cells.dtype == object:
        with suppress(ValueError, TypeError):
            return cells.mask(cells == "").to_numpy(float), ""

    codes, found = pd.factorize(cells, use_na_sentinel=False)
    distinct = list(map(str, found))

    def refuse(position: int, why: str, remedy: str) -> BadCell:
        return BadCell(codes == position, f"{distinct[position][:60]!r} {why}", remedy)

    digits, written = {}, {}
    for position, cell in enumerate(distinct):
        if cell.strip().casefold() not in MISSING:
            digits[position], written[position] = split_cell(cell)
            if not digits[position] or spelled(written[position]) not in UNITS:
                raise refuse(position, "is not a number in a known unit", "Correct it, or blank it")

    mark = decimal or proven_mark(digits.values())
    for position, text in () if mark else digits.items():
        if "," in text or ("." in text and separator == ";"):  # as a comma locale saves it
            raise refuse(
                position, "may have a thousands mark", "Give the decimal mark with --decimal"
            )
    mark, values = mark or ".", np.full(len(distinct), np.nan)
    for position, text in digits.items():
        if not _written_with(text, mark):
            raise refuse(position, f"does not have {mark!r} as its decimal mark", "See --decimal")
        values[position] = float(text.replace("." if mark == "," else ",", "").replace(",", "."))

    units = {position: UNITS[spelled(unit)] for position, unit in written.items()}
    used = {unit: position for position, unit in units.items() if values[position] != 0}
    kinds = {kind: position for (kind, _), position in used.items()}
    currencies = {sign[0]: at for at in digits if (sign := CURRENCY.search(distinct[at]))}
    for first, second, *_ in (each.values() for each in (kinds, currencies) if len(each) > 1):
        raise refuse(second, f"cannot be compared with {distinct[first]!r}", "Use one kind of unit")
    unit = next(iter(kinds), "")
    if unit and len(used) == 1:  # one unit throughout is the file's own
        unit = written[kinds[unit]]
    else:
        for position in filter(written.get, written):
            values[position] = float(f"{values[position] * units[position][1]:.15g}")
    counts = np.bincount(codes, minlength=len(distinct))
    repairs["cells with a unit read"] += int(counts[list(filter(written.get, written))].sum())
    if mark == ",":
        repairs["decimal commas read"] += int(sum(counts[p] for p in digits if "," in digits[p]))
    return values[codes], unit
