"""Building and checking the long table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetcast.errors import InputError

COLUMNS = ["unique_id", "ds", "y"]


def long_table(series: Mapping[str, np.ndarray], start: object, step: str) -> pd.DataFrame:
    """Regular series that begin together, as one table."""
    lengths = [len(values) for values in series.values()]
    stamps = pd.date_range(start, periods=max(lengths), freq=step).as_unit("ns").to_numpy()
    return pd.DataFrame(
        {
            "unique_id": np.repeat(np.array(list(series), dtype=object), lengths),
            "ds": np.concatenate([stamps[:length] for length in lengths]),
            "y": np.concatenate(list(series.values())).astype(float),
        }
    )


def check_table(table: pd.DataFrame) -> None:
    if missing := [column for column in COLUMNS if column not in table]:
        raise InputError(f"The table lacks {missing}; it has {list(table)}. Use read_usage.")
    if table.empty or not pd.api.types.is_datetime64_any_dtype(table.ds):
        raise InputError("The table needs at least one row, and timestamps in ds. Use read_usage.")
