"""Tables whose cells are estimates: one form to read, and one to compute with."""

from typing import Any

import pandas as pd

from fleetcast.metrics.uncertainty import Estimate


def _holds_estimates(column: pd.Series) -> bool:
    cells = column.dropna()
    return len(cells) > 0 and all(isinstance(cell, Estimate) for cell in cells)


def as_text(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Each estimate as 0.90 [0.85, 0.95]."""

    def text(cell: Any) -> Any:
        return f"{cell:.{digits}f}" if isinstance(cell, Estimate) else cell

    return table.apply(lambda column: column.map(text) if column.dtype == object else column)


def as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Each column x of estimates as three of numbers: x, x low and x high."""
    columns = []
    for name, column in table.items():
        if _holds_estimates(column):
            known = column.dropna()
            ends = pd.DataFrame(list(known), known.index).reindex(table.index)
            column = ends.set_axis([name, f"{name} low", f"{name} high"], axis=1)
        columns.append(column)
    return pd.concat(columns, axis=1) if columns else table
