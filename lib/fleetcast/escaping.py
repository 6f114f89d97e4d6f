"""Tables and words as CSV and Markdown, in which a user's text stays text."""

import io
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

_FIGURE = re.compile(r"-\d[\d.]*( \[[-\d., ]+\]| \([\w ,]+\))+")  # ours: -0.5 [-0.7, -0.3]


def markdown(text: object) -> str:
    """Escapes everything that Markdown, inline HTML or maths would act on."""
    flat = " ".join(str(text).split())
    flat = re.sub(r"[\\`*|$~]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:])|^[#+-](?=\s)", r"\\\g<0>", flat)
    return flat.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with one row of headings, and its labels as ordinary columns."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, parts)) for parts in table.columns], axis=1)
    unlabelled = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    return table.reset_index(drop=unlabelled).rename_axis(columns=None)


def _inert(cell: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    risky = isinstance(cell, str) and cell.lstrip(" '").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if risky and not _FIGURE.fullmatch(cell) else cell


def to_csv(table: pd.DataFrame, digits: int = 6) -> str:
    safe = table.map(_inert).rename(columns=_inert)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def text_columns(table: pd.DataFrame) -> list[str]:
    kinds = {str(name): pd.api.types.infer_dtype(column) for name, column in table.items()}
    return [name for name, kind in kinds.items() if kind == "string"]


def from_csv(content: bytes, text: Iterable[str] = ()) -> pd.DataFrame:
    """What `to_csv` was given. The columns in `text` stay text, even if they read 007 or NA."""

    def restored(cell: Any) -> Any:
        guarded = isinstance(cell, str) and cell[:1] == "'" and _inert(cell[1:]) == cell
        return cell[1:] if guarded else cell

    kinds = {_inert(name): str for name in text}
    table = pd.read_csv(io.BytesIO(content), dtype=kinds, keep_default_na=False, na_values=[""])
    words = table.select_dtypes(object).columns
    table[words] = table[words].map(restored)
    return table.rename(columns=restored)


def to_markdown(table: pd.DataFrame, digits: int = 3) -> str:
    def cell(value: Any) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.{digits}f}" if isinstance(value, float) else markdown(value)

    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    rows = [
        [markdown(name) for name in table.columns],
        ["--:" if right else "---" for right in numeric],
        *([cell(value) for value in row] for row in table.itertuples(index=False)),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
