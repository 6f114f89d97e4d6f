"""Building and checking the long table."""

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from fleetcast.errors import InputError

COLUMNS = ["unique_id", "ds", "y"]


def long_table(series: Mapping[str, Any] | pd.DataFrame, start: object, step: str) -> pd.DataFrame:
    """Regular series that begin together, as one table."""
    lengths = [len(series[name]) for name in series]
    stamps = pd.date_range(start, periods=max(lengths), freq=step).as_unit("ns").to_numpy()
    return pd.DataFrame(
        {
            "unique_id": np.repeat(np.array(list(series), dtype=object), lengths),
            "ds": np.concatenate([stamps[:length] for length in lengths]),
            "y": np.concatenate([series[name] for name in series]).astype(float),
        }
    )


def as_pandas(data: Any) -> pd.DataFrame | None:
    """From any library's table, or a Series with times. None for anything else."""
    if isinstance(data, pd.Series) and not isinstance(data.index, pd.RangeIndex):
        data = data.to_frame("y" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return data.to_timestamp() if isinstance(data.index, pd.PeriodIndex) else data
    frame = nw.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    return frame.to_pandas() if isinstance(frame, nw.DataFrame) else None


def as_long(table: pd.DataFrame) -> pd.DataFrame | None:
    """As unique_id, ds and y, or None where it takes `read_usage` to tell which column is which."""
    is_wide = isinstance(table.index, pd.DatetimeIndex) and table.index.is_unique
    if is_wide and "unique_id" not in table and all(map(is_numeric_dtype, table.dtypes)):
        names = table.columns.to_flat_index()
        if names.has_duplicates:
            raise InputError(f"Two columns are called {names[names.duplicated()][0]}. Rename one.")
        values = table.to_numpy(float, na_value=np.nan).T.ravel()
        times = table.index[np.tile(np.arange(len(table)), len(names))]
        return pd.DataFrame({"unique_id": names.repeat(len(table)), "ds": times, "y": values})
    if in_index := [name for name in table.index.names if name in COLUMNS and name not in table]:
        table = table.reset_index(in_index)
    if {*table} == {"ds", "y"}:
        return table.assign(unique_id="y")
    return table if {*COLUMNS} <= {*table} or {*table} < {*COLUMNS} else None


def zone_of(table: pd.DataFrame) -> Any:
    """The time zone of its times, if they have one."""
    kinds = [*table.dtypes, *table.index.to_frame().dtypes]
    return next((kind.tz for kind in kinds if isinstance(kind, pd.DatetimeTZDtype)), None)


def check_table(table: pd.DataFrame) -> None:
    if missing := [column for column in COLUMNS if column not in table]:
        raise InputError(f"The table lacks {missing}; it has {list(table)}. Use read_usage.")
    if table.empty or not pd.api.types.is_datetime64_any_dtype(table.ds):
        raise InputError("The table needs at least one row, and timestamps in ds. Use read_usage.")
