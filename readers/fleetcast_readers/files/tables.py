"""Small tables, such as an inventory or a catalogue. Their cells are read like those of usage."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from fleetcast_readers.errors import BadCell, InputError, some
from fleetcast_readers.files.archives import contents
from fleetcast_readers.files.sheets import parse_sheet
from fleetcast_readers.files.times import parse_times
from fleetcast_readers.files.units import CURRENCY, parse_numbers, proven_mark, split_cell
from fleetcast_readers.notes import Notes
from fleetcast_readers.vocabulary import resource_of


def read_table(path: str | Path, required: Sequence[str]) -> pd.DataFrame:
    """Lower-case headings and text cells. The index says where each row stands, for messages."""
    tables = []
    for name, content in contents(path, Counter()):
        table, separator = parse_sheet(name, content, Notes(), headings=required)
        table = table.astype(object).rename(columns=str.casefold)
        if missing := [column for column in required if column not in table]:
            raise InputError(f"{name} lacks the columns {missing}; it has {some(list(table), 8)}.")
        if table.columns.has_duplicates:
            raise InputError(f"{name} has two headings that differ only in case. Keep one column.")
        tables.append(table.set_axis([f"{name}, line {line}" for line in table.index]))
    cells = pd.concat(tables)
    cells = cells.where(cells.notna(), "").astype(str)
    # A leading apostrophe before a formula is our own guard: see escaping.py.
    cells = cells.map(lambda cell: re.sub(r"^'(?='*\s*[=+\-@])", "", cell).strip())
    cells.attrs["separator"] = separator
    return cells


@contextmanager
def _placed(cells: pd.Series, remedy: str) -> Iterator[None]:
    """The options that settle doubts about usage do not reach these tables."""
    try:
        yield
    except BadCell as bad:
        raise bad.at(f"{cells.index[bad.position]}, under {cells.name}", remedy) from None


def numbers_in(table: pd.DataFrame, column: str) -> tuple[pd.Series, str]:
    """A column of text as floats, and their unit. The index of `table` names the rows' places."""
    cells, separator = table[column], table.attrs.get("separator")
    digits = [split_cell(cell)[0] for cell in cells]
    mark = proven_mark(digits)
    if not mark and separator not in (";", "\t") and not any("," in text for text in digits):
        mark = "."
    others = [table[name] for name in table if name in ("cost", "watts") or resource_of(name)]
    mark = mark or next(filter(None, map(_likely_mark, [cells, *others])), None)
    mark = mark or ("." if separator in (",", None) else None)
    with _placed(cells, "Write plain numbers in one unit, such as 1024 or 0.5"):
        values, unit = parse_numbers(cells, Counter(), mark, ";")
    return pd.Series(values, cells.index), unit


def _likely_mark(cells: pd.Series) -> str | None:
    """Money has no three decimals, and hosts or VMs are of like sizes: 1.024 beside 512 is 1024."""
    digits = [text for text, _ in map(split_cell, cells) if text]
    marked = [text for text in digits if re.fullmatch(r"\d+[.,]\d{3}", text)]
    if (proven := proven_mark(digits)) or not marked:
        return proven
    mark, thousands = marked[0][-4], int(re.sub(r"\D", "", marked[0]))
    other = "." if mark == "," else ","
    if cells.name == "cost" or any(map(CURRENCY.search, cells)):
        return other
    whole = [float(text) for text in digits if text.isdigit()]
    ways = {other: thousands, mark: thousands / 1000}
    fitting = [way for way, value in ways.items() if any(0.1 < n / value < 10 for n in whole)]
    return fitting[0] if len(fitting) == 1 else None


def times_in(cells: pd.Series) -> pd.Series:
    """A column of text as times, with NaT for a blank, and for the year 9999, which means never."""
    dated = (cells != "") & ~cells.str.contains(r"(?<!\d)(?<!:\d\d\.)9999(?!\d)")
    given = cells[dated].replace(r"^(\d{4})$", r"\1-01", regex=True)  # a year alone
    times = pd.Series(pd.NaT, cells.index, "datetime64[ns]")
    with _placed(given, "Write it as 2025-01-31"):
        if len(given):
            times[dated] = parse_times(given, given.to_numpy(), None, None)[0]
    return times
