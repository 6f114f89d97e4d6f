"""From a file's bytes to a table of cells as typed, indexed by line number."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from statistics import mode
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.text import as_utf8
from fleetcast_readers.files.times import looks_like_time
from fleetcast_readers.vocabulary import is_reading

MAX_ROWS = 50_000_000
SPREADSHEET_ROWS = (2**16, 2**20)
HEAD = 60  # lines in which the separator and the header are sought
LARGE, SAMPLE = 2**20, 200  # bytes from which a text's columns get types, and rows that set them
WIDE = 32  # columns, beyond which they can only be VMs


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


def parse_table(name: str, content: bytes, repairs: Counter) -> pd.DataFrame:
    return parse_sheet(name, content, repairs).cells


def parse_sheet(
    name: str,
    content: bytes,
    repairs: Counter,
    *,
    sheet: str | None = None,
    headings: Sequence[str] = (),
    typed: bool = False,
) -> Sheet:
    """Any table format. The header has `headings`, or else precedes rows with a time.

    If it may be `typed`, a large text gives floats and categories, in a tenth of the memory.
    """
    if content.startswith(b"PAR1"):
        return Sheet(_parquet(name, content))
    large = typed and len(content) > LARGE and not is_binary(content)
    if is_binary(content):
        raw = Sheet(_workbook(name, content, sheet, headings), "cells")
    else:
        content = _tabs_for_alignment(as_utf8(name, content, None, repairs).rstrip(b"\x1a"))
        raw = _delimited(name, content, SAMPLE if large else None)

    filled = raw.cells.drop(_rows_like(raw.cells, [""] * raw.cells.shape[1]))
    if filled.empty:
        raise InputError(f"{name} is empty. Export it again.")
    head = filled.head(HEAD).map(str.strip).to_numpy().tolist()
    named = [i for i, row in enumerate(head) if {*headings} <= {*map(str.casefold, row)}]
    top = named[0] if headings and named else _header_row(head)
    header, line = filled.iloc[top], filled.index[top]
    if _is_one_short(head[top:], dict(zip(raw.cells.index, raw.widths)).get(line)):
        header = header.shift(fill_value="")
        repairs["headers that lack a cell for the first column mended"] += 1
    body = _typed(name, content, raw, header, line) if large else raw.cells.loc[line + 1 :]

    lines, blank = line + len(body), _rows_like(body, [""] * len(header))
    repeated = _rows_like(body, header).difference(blank)
    body = body.drop(blank.union(repeated)) if len(blank) or len(repeated) else body
    repairs["empty rows skipped"] += int((blank < body.index.max()).sum())
    repairs["lines above the header skipped"] += top
    repairs["repeated headers skipped"] += len(repeated)
    body.columns = [cell.strip() for cell in header]
    if "" in body:
        body = body.loc[:, (body.columns != "") | (body != "").any().to_numpy()]
    if body.columns.has_duplicates:
        twice = body.columns[body.columns.duplicated()][0]
        raise InputError(f"{name} has two columns called {twice!r}. Give each its own heading.")
    at_the_limit = f"has exactly {lines:,} rows, where a spreadsheet cuts a file off"
    return Sheet(body, raw.separator, at_the_limit if lines in SPREADSHEET_ROWS else raw.cut)


def _rows_like(table: pd.DataFrame, cells: Sequence[str]) -> pd.Index:
    """The lines that have just these cells. In a column of floats, any text has become NaN."""
    for column, cell in zip(table, cells):
        table = table[(table[column] == cell) | table[column].isna()]
        if table.empty:
            break
    return table.index


def _is_one_short(rows: list[list[str]], header_cells: int | None) -> bool:
    """R and pandas can leave out the heading of the row labels, which shifts all the others."""
    mostly_filled = 2 * sum(bool(row[-1]) for row in rows[1:]) > len(rows[1:])
    return header_cells == len(rows[0]) - 1 and mostly_filled


def _header_row(rows: list[list[str]]) -> int:
    def is_data(row: list[str]) -> bool:
        return any(map(looks_like_time, row))

    filled = [sum(map(bool, row)) for row in rows]
    if len(rows) > 1 and len(rows[0]) == 2 and filled[:2] == [1, 2] and not rows[0][0]:
        return 0  # one VM, and a time column without a heading
    fewest = max(max(filled) - 1, min(2, max(filled)))
    full = [i for i, count in enumerate(filled) if count >= fewest]
    if sum(map(looks_like_time, rows[full[0]])) > 2:  # times as headings
        return full[0]
    # A title may be as wide as the header, which is then the one nearer the data. A row with a
    # number in it is more likely faulty data, and must not be passed over in silence.
    data = next((i for i in range(len(rows)) if all(map(is_data, rows[i : i + 2]))), len(rows))
    above = [i for i in full if i < data and not is_data(rows[i])]
    worded = [i for i in above if not any(re.fullmatch(r"[-\d.,]+", cell) for cell in rows[i][1:])]
    if worded and data < len(rows):
        return max(worded, key=lambda i: (filled[i], i))
    return (above or full)[0]


def _first_lines(content: bytes) -> list[str]:
    return [
        line.rstrip("\n") for line in islice(io.TextIOWrapper(io.BytesIO(content), "utf-8"), HEAD)
    ]


def _delimited(name: str, content: bytes, rows: int | None) -> Sheet:
    """The first `rows`, as text. csv.Sniffer is no help: titles and decimal commas mislead it."""
    check_rows(name, content.count(b"\n") if len(content) > MAX_ROWS else 0)
    head = _first_lines(content) or [""]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0], re.I)
    head = head[1:] if declared else head

    def widths(separator: str, lines: list[str] = head) -> list[int]:
        cells = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            return [len(row) for row in cells]
        except (csv.Error, ValueError):
            raise InputError(f"{name} is no table: one cell goes on and on. Export CSV.") from None

    def agreement(separator: str) -> int:
        return max((n for width, n in Counter(widths(separator)).items() if width > 1), default=0)

    # On a tie the comma loses, since it may be a decimal mark.
    separator = declared[1] if declared else max(";\t|,", key=agreement)
    first = widths(separator)
    read: dict[str, Any] = {"nrows": rows, "dtype": str, "na_filter": False}
    cells = _read(name, content, separator, max([1, *first]), bool(declared), **read)
    unended = content[max(map(content.rfind, (b"\n", b"\r"))) + 1 :].decode().strip()
    is_cut = (
        unended and len(cells) > 2 and widths(separator, [unended])[0] < mode(filter(None, first))
    )
    return Sheet(cells, separator, "ends in the middle of a row" if is_cut else None, first)


def _typed(name: str, content: bytes, sample: Sheet, header: pd.Series, line: int) -> pd.DataFrame:
    """The rows below `line`. Whole numbers stay text where they may be names, such as 007."""
    kinds, blanks = {}, {}
    for column, cells in sample.cells.loc[line + 1 :].items():
        gaps = ["", header[column], "NaN", "nan", "null", "NA", "N/A", "n/a"]
        written = " ".join(cell for cell in cells.tolist() if cell not in gaps)
        is_plain = sample.separator != ";" and re.fullmatch(r"[-+\d.eE ]+", written)
        is_amount = len(header) > WIDE or (
            is_reading(header[column]) and re.search(r"\d{5}", written)
        )
        if is_plain and header[column].strip() and (is_amount or re.search(r"\.\d+ ", written)):
            blanks[column] = gaps
        else:
            kinds[column] = "category"
    read = {"dtype": kinds, "na_values": blanks, "keep_default_na": False}
    return _read(name, content, sample.separator or ",", len(header), line, **read)


def _read(
    name: str, content: bytes, separator: str, width: int, above: int, **options: Any
) -> pd.DataFrame:
    options |= {"skiprows": int(above), "skip_blank_lines": False, "skipinitialspace": True}
    options["low_memory"] = width <= WIDE  # in chunks of a few rows, each column has its overhead
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(io.BytesIO(content), sep=separator, names=range(width), **options)
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        line = re.search(r"in (line \d+)", str(error))
        fault = f"{line[1]} has more cells than the header" if line else "a quote is never closed"
        raise InputError(
            f"{name} is not a regular table: {fault}. Quote cells that hold the separator."
        ) from None
    cells.index = pd.RangeIndex(above + 1, above + 1 + len(cells))
    return cells


def _tabs_for_alignment(content: bytes) -> bytes:
    """Columns that are lined up with spaces, as terminals show them."""
    head = [line.strip() for line in _first_lines(content) if line.strip()]
    if len(head) > 1 and not re.search("[,;|\t]", head[0]):
        for gap in ("  +", " +"):
            widths = {len(re.split(gap, line)) for line in head}
            if len(widths) == 1 and min(widths) > (1 if gap == "  +" else 2):
                return re.sub(gap.encode(), b"\t", re.sub(rb"(?m)^ +| +\r?$", b"", content))
    return content


def _parquet(name: str, content: bytes) -> pd.DataFrame:
    try:
        described = pq.read_metadata(pa.BufferReader(content))
        check_rows(name, described.num_rows)
        file = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=range(described.num_columns)
        )
        table = file.read().to_pandas(split_blocks=True, coerce_temporal_nanoseconds=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
        raise InputError(f"{name} is not a sound Parquet file. Export it again.") from None
    return as_cells(table)


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """A table with types. An index that says something becomes a column, and rows count from 1."""
    if table.index.names != [None] or isinstance(table.index, pd.DatetimeIndex):
        table = table.reset_index(drop=all(name in table for name in table.index.names))
    table = table.set_axis(pd.RangeIndex(1, len(table) + 1), copy=False)
    table.attrs, table.columns = {}, list(map(str, table))
    if table.columns.has_duplicates:
        raise InputError("The table has two columns of one name. Give each its own.")
    return table


def _workbook(
    name: str, content: bytes, sheet: str | None, headings: Sequence[str]
) -> pd.DataFrame:
    from openpyxl import load_workbook

    tables = {}
    try:
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in (page for page in book.worksheets if sheet in (None, page.title)):
            page.reset_dimensions()  # some writers record a wrong size
            table = pd.DataFrame([list(map(_shown, row)) for row in page.iter_rows()]).fillna("")
            if (table != "").any(axis=None):
                tables[page.title] = table.set_axis(range(1, len(table) + 1))
    except (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, OSError):
        raise InputError(
            f"{name} is not a sound .xlsx workbook. Save it again, or as CSV."
        ) from None
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", sheet, book.sheetnames)
    heads = {title: {*map(str.casefold, own.head(HEAD).stack())} for title, own in tables.items()}
    tables = {title: tables[title] for title in heads if {*headings} <= heads[title]} or tables
    if len(tables) > 1:
        remedy = "Save the one that you mean by itself" if headings else "Choose one with --sheet"
        raise InputError(f"{name} has data on the sheets {list(tables)}. {remedy}.")
    return next(iter(tables.values()), pd.DataFrame())


def _shown(cell: object) -> str:
    """What the user sees, and what a CSV export would hold."""
    value, style = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, int | float) and "%" in style:
        return f"{value * 100:.12g}%"
    if isinstance(value, int) and re.fullmatch("00+", style):
        return str(value).zfill(len(style))
    return "" if value is None else str(value)
