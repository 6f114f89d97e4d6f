"""Numbers as people write them: decimal commas, thousands marks, units and currencies."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from fleetcast_readers.errors import BadCell
from fleetcast_readers.files.units import UNITS, spelled

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "undefined", "no data"}
MISSING |= {"inf", "+inf", "-inf", "<na>"}
CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY|INR|[CA][AU]D|[SND][EOK]K|PLN|kr\.?"
)
_CELL = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)([%a-zA-Zµ]*)")
_POINTED = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?")
_SWAP = str.maketrans(".,", ",.")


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
    given = [cell for cell in cells.head(500) if str(cell).strip().casefold() not in MISSING]
    digits = [split_cell(cell)[0] for cell in given]
    sound = [text for text in digits if _written_with(text, ".") or _written_with(text, ",")]
    return 2 * len(sound) >= len(given)  # an IP address is not


def parse_numbers(
    cells: pd.Series, repairs: Counter, decimal: str | None = None, separator: str = ","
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
