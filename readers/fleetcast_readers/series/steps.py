"""The time between readings."""

import pandas as pd

from fleetcast_readers.errors import InputError


def gaps_of(table: pd.DataFrame) -> pd.Series:
    """The times from one reading of a series to its next. Of a large table, a sample's."""
    if (stride := len(table) // 500_000) > 1:
        sample = table[table.unique_id.isin(table.unique_id.unique()[::stride])]
        table = sample if len(sample) > 100_000 else table
    gaps = table.sort_values("ds").groupby("unique_id", observed=True).ds.diff().dropna()
    return gaps[gaps.astype(bool)]


def usual_step(table: pd.DataFrame) -> pd.Timedelta:
    """The median of those. It is a number where the times are."""
    if (gaps := gaps_of(table)).empty:
        raise InputError("No series has two readings at different times. Supply more history.")
    return gaps.quantile(0.5, "lower")


def blank_step(of_rows: float, of_readings: float) -> float:
    """The step of the rows, if so many are blank that the readings suggest a longer one. Else 0."""
    return of_rows if of_rows < 0.75 * of_readings else 0
