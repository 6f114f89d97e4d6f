"""From a file's bytes to a table of cells as typed, indexed by line number."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.archives import contents
from fleetcast_readers.files.text import decode

MAX_ROWS = 50_000_000
SPREADSHEET_ROWS = (2**16, 2**20)
HEAD = 60  # lines in which the separator and the header are sought
RowTest = Callable[[Sequence[str]], bool]


class Sheet(NamedTuple):
    cells: pd.DataFrame
    separator: str | None = None  # "cells" in a workbook, and None where the cells have types
    cut: str | None = None  # why its end may be missing
    widths: Sequence[int] = ()  # the cells in each of a text's first lines


def is_binary(content: bytes) -> bool:
    return content.startswith((b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has {rows:,} rows, over the limit of {MAX_ROWS:,}. "
            "Export a shorter period or a longer step."
        )


def read_table(path: str | Path, required: Sequence[str]) -> pd.DataFrame:
    """A small table such as a catalogue: lower-case headings and text cells, by file and line."""
    repairs: Counter = Counter()
    tables = {}
    for name, content in contents(Path(path).expanduser(), repairs):
        sheet = parse_sheet(name, content, repairs, headings=required)
        table = tables[name] = sheet.cells.fillna("").astype(str).rename(columns=str.casefold)
        if missing := [column for column in required if column not in table]:
            raise InputError(f"{name} lacks the columns {missing}; it has {list(table)[:8]}.")
    # A leading apostrophe before a formula is our own guard: see escaping.py.
    cells = (
        pd.concat(tables)
        .fillna("")
        .map(lambda cell: re.sub(r"^'(?='*\s*[=+\-@])", "", cell).strip())
    )
    cells.attrs["separator"] = sheet.separator or ","
    return cells


def parse_table(name: str, content: bytes | str, repairs: Counter) -> pd.DataFrame:
    return parse_sheet(name, content, repairs).cells


def parse_sheet(
    name: str,
    content: bytes | str,
    repairs: Counter,
    *,
    sheet: str | None = None,
    is_data: RowTest | None = None,
    headings: Sequence[str] = (),
) -> Sheet:
    """Any table format. The header has `headings`, or precedes rows that pass `is_data`."""
    if isinstance(content, str):
        raw = _delimited(name, content)
    elif content.startswith(b"PAR1"):
        return Sheet(_parquet(name, content))
    elif is_binary(content):
        raw = Sheet(_workbook(name, content, sheet, headings), "cells")
    else:
        raw = _delimited(name, decode(name, content, None, repairs))
    blank = (raw.cells == "").all(axis=1)
    cells = raw.cells[~blank]
    if cells.empty:
        raise InputError(f"{name} is empty. Export it again.")
    head = cells.head(HEAD).map(str.strip).to_numpy().tolist()
    named = [i for i, row in enumerate(head) if {*headings} <= {*map(str.casefold, row)}]
    top = named[0] if headings and named else _header_row(head, is_data)
    header, body = cells.iloc[top], cells.iloc[top + 1 :]
    if _is_one_short(head[top:], dict(zip(raw.cells.index, raw.widths)).get(header.name)):
        header = header.shift(fill_value="")
        repairs["headers that lack a cell for the first column mended"] += 1
    repeated = (body == header).all(axis=1)
    repairs["empty rows skipped"] += int(blank.sum())
    repairs["lines above the header skipped"] += top
    repairs["repeated headers skipped"] += int(repeated.sum())
    body = body[~repeated].set_axis([cell.strip() for cell in header], axis=1)
    body = body.loc[:, (body.columns != "") | (body != "").any().to_numpy()]
    if body.columns.has_duplicates:
        twice = body.columns[body.columns.duplicated()][0]
        raise InputError(f"{name} has two columns called {twice!r}. Give each its own heading.")
    at_the_limit = f"has exactly {len(blank):,} rows, where a spreadsheet cuts a file off"
    return Sheet(body, raw.separator, at_the_limit if len(blank) in SPREADSHEET_ROWS else raw.cut)


def _is_one_short(rows: list[list[str]], header_cells: int | None) -> bool:
    """R and pandas can leave out the heading of the row labels, which shifts all the others."""
    mostly_filled = 2 * sum(bool(row[-1]) for row in rows[1:]) > len(rows[1:])
    return header_cells == len(rows[0]) - 1 and mostly_filled


def _header_row(rows: list[list[str]], is_data: RowTest | None) -> int:
    filled = [sum(map(bool, row)) for row in rows]
    if len(rows) > 1 and len(rows[0]) == 2 and filled[:2] == [1, 2] and not rows[0][0]:
        return 0  # one VM, and a time column without a heading
    full = [
        i for i, count in enumerate(filled) if count >= max(max(filled) - 1, min(2, max(filled)))
    ]
    if is_data is None or sum(is_data([cell]) for cell in rows[full[0]]) > 2:  # times as headings
        return full[0]
    # A title may be as wide as the header, which is then the one nearer the data. A row with a
    # number in it is more likely faulty data, and must not be passed over in silence.
    data = next((i for i in range(len(rows)) if all(map(is_data, rows[i : i + 2]))), len(rows))
    above = [i for i in full if i < data and not is_data(rows[i])]
    worded = [i for i in above if not any(re.fullmatch(r"[-\d.,]+", cell) for cell in rows[i][1:])]
    return (
        max(worded, key=lambda i: (filled[i], i))
        if worded and data < len(rows)
        else (above or full)[0]
    )


def _delimited(name: str, text: str) -> Sheet:
    unended = not text.endswith(("\n", "\r", "\x1a"))
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\n ")
    check_rows(name, text.count("\n"))
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I)
    text = text[declared.end() :] if declared else text
    text = text if declared else _tabs_for_alignment(text)
    head = text.split("\n", HEAD)[:HEAD]

    def widths(separator: str) -> list[int]:
        rows = csv.reader(head, delimiter=separator, skipinitialspace=True)
        return [len(row) for row in islice(rows, HEAD) if row] or [1]

    def agreement(separator: str) -> int:
        return max((n for width, n in Counter(widths(separator)).items() if width > 1), default=0)

    try:
        # On a tie the comma loses, since it may be a decimal mark.
        separator = declared[1] if declared else max(";\t|,", key=agreement)
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            names=range(max(widths(separator))),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (csv.Error, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
        raise InputError(
            f"{name} is not a regular table: {cause}. Quote cells that hold the separator."
        ) from None
    cells.index += 2 if declared else 1
    lines = csv.reader(
        [*head, text.rpartition("\n")[2]], delimiter=separator, skipinitialspace=True
    )
    *first, last = map(len, lines)
    is_cut = unended and len(cells) > 2 and last < mode(first)
    return Sheet(cells, separator, "ends in the middle of a row" if is_cut else None, first)


def _tabs_for_alignment(text: str) -> str:
    """Columns that are lined up with spaces, as terminals show them."""
    head = [line.strip() for line in text.split("\n", HEAD)[:HEAD] if line.strip()]
    if len(head) > 1 and not re.search("[,;|\t]", head[0]):
        for gap in ("  +", " +"):
            widths = {len(re.split(gap, line)) for line in head}
            if len(widths) == 1 and min(widths) > (1 if gap == "  +" else 2):
                return re.sub(gap, "\t", re.sub("(?m)^ +| +$", "", text))
    return text


def _parquet(name: str, content: bytes) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        check_rows(name, file.metadata.num_rows)
        table = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name} is not a sound Parquet file ({error}). Export it again."
        ) from None
    if table.index.names != [None] or isinstance(table.index, pd.DatetimeIndex):
        table = table.reset_index()
    table.attrs = {}
    return table.rename(columns=str).set_axis(range(1, len(table) + 1))


def _workbook(
    name: str, content: bytes, sheet: str | None, headings: Sequence[str]
) -> pd.DataFrame:
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError):
        raise InputError(f"{name} is not an .xlsx workbook. Save it as .xlsx or CSV.") from None
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", sheet, book.sheetnames)

    def typed(cell: object) -> str:
        value, style = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
        if isinstance(value, int | float) and "%" in style:
            return f"{value * 100:.12g}%"  # what the user sees, and what a CSV export would hold
        if isinstance(value, int) and re.fullmatch("00+", style):
            return str(value).zfill(len(style))
        return "" if value is None else str(value)

    tables = {}
    for page in [book[sheet]] if sheet else book.worksheets:
        page.reset_dimensions()  # some writers record a wrong size
        table = pd.DataFrame([[typed(cell) for cell in row] for row in page.iter_rows()]).fillna("")
        if (table != "").any(axis=None):
            tables[page.title] = table.set_axis(range(1, len(table) + 1))
    if len(tables) > 1 and headings:
        heads = {
            title: {*map(str.casefold, own.head(HEAD).stack())} for title, own in tables.items()
        }
        tables = {title: tables[title] for title in heads if {*headings} <= heads[title]} or tables
    if len(tables) > 1:
        remedy = "Save the one that you mean by itself" if headings else "Choose one with --sheet"
        raise InputError(f"{name} has data on the sheets {list(tables)}. {remedy}.")
    return next(iter(tables.values()), pd.DataFrame())


def place_of(cells: pd.Series, marked: ArrayLike) -> str:
    """The file of the first marked cell, and its line or series, for an error message."""
    file, place = cells.index[np.argmax(marked)]
    return f"{file}, {place}" if isinstance(place, str) else f"{file}, line {place}"
