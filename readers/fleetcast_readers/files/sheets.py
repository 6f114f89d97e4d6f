"""From a file's bytes to a table of cells as typed, indexed by line number."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import dropwhile, islice
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.text import as_utf8, is_binary
from fleetcast_readers.files.times import looks_like_time
from fleetcast_readers.notes import Notes
from fleetcast_readers.vocabulary import is_reading

MAX_ROWS = 50_000_000
SPREADSHEET_ROWS = (2**16, 2**20)
HEAD = 60  # lines in which the separator and the header are sought
LARGE = 2**20  # bytes from which a text's columns get types
WIDE = 32  # columns, beyond which they can only be VMs
_GAPS = ["", "NaN", "nan", "null", "NA", "N/A", "n/a"]
# A code fence, or the rule under a header.
_MARKDOWN = r"(?m)^ *((```|~~~) ?\w*|\|( *:?-+:? *\|)+|[ :|]*---[- :]*\|[- :|]*) *\r?$"
Rows = list[list[str]]


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has {rows:,} rows, over the limit of {MAX_ROWS:,}. "
            "Export a shorter period or a longer step."
        )


def parse_table(name: str, content: bytes, repairs: Counter) -> pd.DataFrame:
    return parse_sheet(name, as_utf8(name, content, None, repairs), Notes(repairs=repairs))[0]


def parse_sheet(
    name: str,
    content: bytes,
    notes: Notes,
    sheet: str | None = None,
    headings: Sequence[str] = (),
    typed: bool = False,
) -> tuple[pd.DataFrame, str | None]:
    """The cells, and their separator, which is "cells" in a workbook and None in Parquet.

    The header has `headings`, or else precedes rows with a time. If it may be `typed`, a large
    text gives floats and categories, in a tenth of the memory.
    """
    if content.startswith(b"PAR1"):
        return _parquet(name, content), None
    if is_binary(content):
        text = io.StringIO()
        csv.writer(text).writerows(_only_page(name, content, sheet, headings))
        return _table(name, text.getvalue().encode(), ",", notes, headings, False), "cells"
    check_rows(name, content.count(b"\n") if len(content) > MAX_ROWS else 0)
    try:
        content, separator = _separated(content.rstrip(b"\x1a"))
        large = typed and len(content) > LARGE
        return _table(name, content, separator, notes, headings, large), separator
    except csv.Error:
        raise InputError(f"{name} is no table: one cell goes on and on. Export CSV.") from None


def _rows(content: bytes, separator: str) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separated(content: bytes) -> tuple[bytes, str]:
    """The text, with its lines of markup left empty, and its separator."""
    head = "".join(islice(io.TextIOWrapper(io.BytesIO(content), "utf-8"), HEAD))
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*$', head.partition("\n")[0]):
        return content[len(declared[0].encode()) :], declared[1]
    if re.search(_MARKDOWN, head.partition('"')[0]):  # in a quoted cell, it is the user's text
        content, head = re.sub(_MARKDOWN.encode(), b"", content), re.sub(_MARKDOWN, "", head)
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    if len(lines) > 1 and not re.search("[,;|\t]", lines[0]):  # lined up, as in a terminal
        for gap, fewest in {"  +": 2, " +": 3}.items():
            widths = {len(re.split(gap, line)) for line in lines}
            if len(widths) == 1 and min(widths) >= fewest:
                return re.sub(gap.encode(), b"\t", re.sub(rb"(?m)^ +| +\r?$", b"", content)), "\t"

    def agreement(separator: str) -> int:
        widths = Counter(map(len, _rows(head.encode(), separator)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    # On a tie the comma loses, since it may be a decimal mark.
    return content, max([mark for mark in ";\t|" if mark in head] + [","], key=agreement)


def _table(
    name: str, content: bytes, separator: str, notes: Notes, headings: Sequence[str], large: bool
) -> pd.DataFrame:
    numbered = dropwhile(lambda pair: not any(pair[1]), enumerate(_rows(content, separator), 1))
    first = dict(islice(numbered, HEAD))
    filled = [(line, row) for line, row in first.items() if "".join(row).strip()]
    if not filled:
        raise InputError(f"{name} is empty. Export it again.")
    width, widths = max(map(len, first.values())), [len(row) for _, row in filled]
    head = [[*map(str.strip, row), *[""] * (width - len(row))] for _, row in filled]
    named = [at for at, row in enumerate(head) if headings and _has(row, headings)]
    top = named[0] if named else _header_row(head)
    (line, as_typed), header, sample = filled[top], head[top], head[top + 1 :]
    notes.repairs["lines above the header skipped"] += top
    # R and pandas can leave out the heading of the row labels, which shifts all the others.
    if widths[top] == width - 1 and 2 * sum(bool(row[-1]) for row in sample) > len(sample):
        header = ["", *header[:-1]]
        notes.repairs["headers that lack a cell for the first column mended"] += 1

    kinds = _kinds(header, sample, separator) if large else dict.fromkeys(range(width), "str")
    body = _body(name, content, separator, line, header, kinds)
    body.index = pd.RangeIndex(line + 1, line + 1 + len(body))
    unended = content[max(content.rfind(b"\n"), content.rfind(b"\r", -(2**20))) + 1 :].strip()
    if (lines := line + len(body)) in SPREADSHEET_ROWS:
        notes.lacks(f"{name} has exactly {lines:,} rows, where a spreadsheet cuts a file off")
    elif unended and lines > 2 and len(next(_rows(unended, separator))) < mode(widths):
        notes.lacks(f"{name} ends in the middle of a row")

    blank = _rows_like(body, [""] * width)
    repeated = _rows_like(body, as_typed).difference(blank)
    body = body.drop(blank.union(repeated)) if len(blank) or len(repeated) else body
    notes.repairs["empty rows skipped"] += int((blank < body.index.max()).sum())
    notes.repairs["repeated headers skipped"] += len(repeated)
    kept = [at for at, heading in enumerate(header) if heading or (body[at] != "").any()]
    body = body[kept] if len(kept) < width else body
    return _headed(name, body, [header[at] for at in kept])


def _headed(name: str, table: pd.DataFrame, headings: list[str]) -> pd.DataFrame:
    if twice := [heading for heading, count in Counter(headings).items() if count > 1]:
        raise InputError(f"{name} has two columns called {twice[0]!r}. Give each its own heading.")
    return table.set_axis(headings, axis=1, copy=False)


def _has(row: list[str], headings: Sequence[str]) -> bool:
    return {*headings} <= {cell.casefold() for cell in row}


def _rows_like(table: pd.DataFrame, cells: Sequence[str]) -> pd.Index:
    """The lines that have just these cells. In a column of floats, any text has become NaN."""
    for column, cell in zip(table, cells):
        if not (alike := table[column].isin([cell, f" {cell}", np.nan])).any():
            return table.index[:0]
        table = table[alike]
    return table.index


def _header_row(rows: Rows) -> int:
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


def _kinds(header: list[str], sample: Rows, separator: str) -> dict[int, str]:
    """The columns that are text. Whole numbers are, where they may be names such as 007."""
    kinds = {}
    for at, (heading, *cells) in enumerate(zip(header, *sample)):
        written = " ".join({*cells} - {heading, *_GAPS}) + " "
        is_plain = heading and separator != ";" and re.fullmatch(r"[-+\d.eE ]{2,}", written)
        is_amount = len(header) > WIDE or (is_reading(heading) and re.search(r"\d{5}", written))
        if not (is_plain and (is_amount or re.search(r"\.\d+ ", written))):
            kinds[at] = "category"
    return kinds


def _body(
    name: str, content: bytes, separator: str, above: int, header: list[str], kinds: dict[int, str]
) -> pd.DataFrame:
    """The rows below the line `above`, with floats in the columns that `kinds` leaves out."""
    columns = range(len(header))
    # Arrow takes half the time, but no ragged row, no text among numbers, and no stray quote.
    if "str" not in kinds.values() and content.count(b"\n", 0, content.rfind(b'"') + 1) < above:
        category = pa.dictionary(pa.int32(), pa.string())
        types = {str(at): category if at in kinds else pa.float64() for at in columns}
        with suppress(pa.ArrowInvalid):
            table = pa.csv.read_csv(
                pa.BufferReader(content),
                pa.csv.ReadOptions(skip_rows=above, column_names=list(types), block_size=2**22),
                pa.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pa.csv.ConvertOptions(column_types=types, null_values=_GAPS),
            )
            return table.to_pandas().set_axis(columns, axis=1, copy=False)

    read: dict[str, Any] = {"skip_blank_lines": False, "skipinitialspace": True, "dtype": kinds}
    read["na_values"] = {at: [header[at], *_GAPS] for at in columns if at not in kinds}
    read["low_memory"] = len(header) <= WIDE  # in chunks of a few rows, each column has an overhead
    read |= {"sep": separator, "names": columns, "skiprows": above, "keep_default_na": False}
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(io.BytesIO(content), **read)
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        line = re.search(r"in (line \d+)", str(error))
        fault = f"{line[1]} has more cells than the header" if line else "a quote is never closed"
        raise InputError(
            f"{name} is not a regular table: {fault}. Quote cells that hold the separator."
        ) from None


def _parquet(name: str, content: bytes) -> pd.DataFrame:
    try:
        described = pq.read_metadata(pa.BufferReader(content))
        check_rows(name, described.num_rows)
        every = range(described.num_columns)
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=every).read()
        return as_cells(table.to_pandas(split_blocks=True, coerce_temporal_nanoseconds=True))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
        raise InputError(f"{name} is not a sound Parquet file. Export it again.") from None


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """A table with types. An index that says something becomes a column, and rows count from 1."""
    if table.index.names != [None] or isinstance(table.index, pd.DatetimeIndex):
        table = table.reset_index(drop=all(name in table for name in table.index.names))
    table = table.set_axis(pd.RangeIndex(1, len(table) + 1), copy=False)
    table.attrs = {}
    return _headed("The table", table, list(map(str, table)))


def pages(name: str, content: bytes, wanted: Callable[[str], object]) -> dict[str, Rows]:
    """A workbook's sheets, by their titles. Those that are not `wanted` come without rows."""
    from openpyxl import load_workbook

    found = {}
    try:
        for page in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # some writers record a wrong size
            found[page.title] = (
                [list(map(_shown, r)) for r in page.rows] if wanted(page.title) else []
            )
    except (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, OSError):
        raise InputError(f"{name} is no sound .xlsx workbook. Save it again, or as CSV.") from None
    return found


def _only_page(name: str, content: bytes, sheet: str | None, headings: Sequence[str]) -> Rows:
    found = pages(name, content, lambda title: sheet in (None, title))
    if sheet is not None and sheet not in found:
        raise unknown("sheet", sheet, found)
    titles = [title for title, rows in found.items() if any(map(any, rows))]
    titles = [t for t in titles if any(_has(row, headings) for row in found[t][:HEAD])] or titles
    if len(titles) > 1:
        remedy = "Save the one that you mean by itself" if headings else "Choose one with --sheet"
        raise InputError(f"{name} has data on the sheets {titles}. {remedy}.")
    rows = found[titles[0]] if titles else []
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _shown(cell: object) -> str:
    """What the user sees, and what a CSV export would hold."""
    value, style = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, int | float) and "%" in style:
        return f"{value * 100:.12g}%"
    if isinstance(value, int) and re.fullmatch("00+", style):
        return str(value).zfill(len(style))
    return "" if value is None else str(value)
