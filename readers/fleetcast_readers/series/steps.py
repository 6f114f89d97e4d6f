"""The time between readings."""

import pandas as pd

from fleetcast_readers.errors import InputError


def usual_step(table: pd.DataFrame) -> pd.Timedelta:
    """The median time between a series' readings."""
    gaps = (
        table.sort_values("ds", kind="stable")
        .groupby("unique_id", sort=False, observed=True)
        .ds.diff()
    )
    gaps = gaps[gaps > pd.Timedelta(0)]
    if gaps.empty:
        raise InputError("No series has two readings at different times. Supply more history.")
    return gaps.median()
