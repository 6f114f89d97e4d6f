"""A table for a paper: booktabs rules, intervals beside their values, and the best in bold."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from fleetcast.errors import InputError, unknown

Best = Mapping[str, str | float] | None

_BEST_IS = 'best maps columns of numbers to "min", "max" or a target, as in {"coverage": 0.8}'
_ERROR = re.compile(r"(?<![a-z])(mase|crps|r?mse|map?e|errors?|ql\d*)(?![a-z])", re.I)
_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "{}$&#_%"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # at the start of a row, \\ would read them
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def escaped(text: object) -> str:
    one_line = " ".join(str(text).split())
    return re.sub("-(?=-)", "-{}", one_line.translate(str.maketrans(_SYMBOLS)))


def to_latex(
    table: pd.DataFrame,
    caption: str,
    columns: Sequence[str] | None = None,
    best: Best = None,
    digits: int = 3,
) -> str:
    """A `table` environment. The columns "x low" and "x high" become an interval beside x."""
    intervals = {name: ends for name in table if (ends := _ends(table, name))}
    folded = {end for ends in intervals.values() for end in ends}
    shown = [name for name in table if name not in folded] if columns is None else list(columns)
    best = _lowest_errors(table, caption) if best is None else best
    if not isinstance(best, Mapping):
        raise InputError(f"{_BEST_IS}; got {best!r}.")
    for name in [*shown, *best]:
        if name not in table:
            raise unknown("column", name, table.columns)

    cells = pd.DataFrame({name: table[name].map(lambda x: _cell(x, digits)) for name in shown})
    for name in cells.columns.intersection(list(best)):
        winners = _is_best(table, name, best[name], digits)
        cells.loc[winners, name] = r"\textbf{" + cells[name] + "}"
    for name in cells.columns.intersection(list(intervals)):
        low, high = (table[end].map(lambda x: _cell(x, digits)) for end in intervals[name])
        cells.loc[(low != "") & (high != ""), name] += " [" + low + ", " + high + "]"

    alignment = "".join("r" if pd.api.types.is_numeric_dtype(table[n]) else "l" for n in shown)
    style = cells.rename(columns=escaped).style.hide()
    return style.to_latex(
        column_format=alignment,
        environment="table",
        position_float="centering",
        hrules=True,
        caption=escaped(caption),
    )


def _ends(table: pd.DataFrame, name: str) -> list[str]:
    candidates = [[f"{name}{joint}low", f"{name}{joint}high"] for joint in " _"]
    return next((ends for ends in candidates if set(ends) <= set(table)), [])


def _lowest_errors(table: pd.DataFrame, caption: str) -> dict[str, str]:
    """In a table of models: the columns that the headings, or else the caption, call errors."""
    if "model" not in table:
        return {}
    scores = list(table.select_dtypes("floating"))
    errors = [name for name in scores if _ERROR.search(name)]
    return dict.fromkeys(errors or (scores if _ERROR.search(caption) else []), "min")


def _is_best(table: pd.DataFrame, name: str, goal: str | float, digits: int) -> pd.Series:
    """Rows compete within the labels that stand before `model`. What prints alike ties."""
    is_goal = goal in ("min", "max") or isinstance(goal, int | float)
    if not is_goal or not pd.api.types.is_numeric_dtype(table[name]):
        raise InputError(f"{_BEST_IS}; got {name!r}: {goal!r}.")
    values = table[name].round(digits)
    if isinstance(goal, str):
        loss = values if goal == "min" else -values
    else:
        loss = (values - goal).abs().round(digits)
    labels = list(table.columns[: table.columns.get_loc("model")]) if "model" in table else []
    if not labels:
        return loss == loss.min()
    return loss == loss.groupby([table[label] for label in labels]).transform("min")


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:z.{digits}f}".replace("-", "$-$")
    return escaped(value)
