"""Bringing each series to one reading for each time, in the period that was asked for."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.times import snap
from fleetcast_readers.series.steps import usual_step

MAX_GRID = 500_000_000  # series times steps, from the first stamp to the last


def within(
    table: pd.DataFrame, since: str | None, until: str | None, repairs: Counter
) -> pd.DataFrame:
    for option, limit in (("--since", since), ("--until", until)):
        if limit is not None:
            kept = (table.ds >= moment(option, limit)) == (option == "--since")
            repairs[f"readings dropped by {option}"] += int((~kept).sum())
            table = table[kept]
    return table


def moment(option: str, text: str) -> pd.Timestamp:
    try:
        return pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None)
    except ValueError:
        raise InputError(f"{option} must be a date like 2025-01-31; got {text!r}.") from None


def regular(
    table: pd.DataFrame, zoned: bool, repairs: Counter, name_of: Callable[[Any], str]
) -> pd.DataFrame:
    """Sorted, on the beat, and with one reading for each series and time."""
    backwards = table.groupby("unique_id", observed=True).ds.diff() < pd.Timedelta(0)
    repairs["rows out of order sorted"] += int(backwards.sum())
    if table.groupby("unique_id", observed=True).ds.nunique().max() > 1:
        step = usual_step(table)
        _check_span(table, step)
        table = table.assign(ds=snap(table.ds, step, repairs))

    table = table.sort_values(["unique_id", "ds"], kind="stable")
    if not table.duplicated(["unique_id", "ds"]).any():
        return table
    distinct = table.drop_duplicates()
    repairs["duplicate rows dropped"] += len(table) - len(distinct)
    clash = distinct[distinct.duplicated(["unique_id", "ds"])]
    if len(clash):
        first = clash.ds.min()
        night = first.dayofweek == 6 and first.hour < 4 and first.month in (3, 4, 10, 11)
        if not zoned and night and clash.ds.max() - first < pd.Timedelta("1h"):
            raise InputError(
                f"The hour from {first} occurs twice, as when clocks go back. "
                "Give the zone with --timezone, or pass --timezone UTC to average the two."
            )
        counts, rows = clash.unique_id.value_counts(), distinct.unique_id.value_counts()
        many = counts > (0.25 * rows).clip(lower=2)[counts.index]
        if many.any():
            raise InputError(
                f"{name_of(many.idxmax())!r} has different readings at {counts[many.idxmax()]} of "
                "its times, so several series seem to share a name. Export the column that tells "
                "them apart, and name it in --id-column too."
            )
    repairs["clashing readings averaged"] += len(clash)
    return distinct.groupby(["unique_id", "ds"], observed=True).y.mean().reset_index()


def _check_span(table: pd.DataFrame, step: pd.Timedelta) -> None:
    seconds = np.unique(table.ds.to_numpy().astype("datetime64[s]"))
    gaps = np.diff(seconds).astype(float)
    if len(gaps) and gaps.max() > max(366 * 86_400, 20 * step.total_seconds(), 0.6 * gaps.sum()):
        before, after = seconds[gaps.argmax()], seconds[gaps.argmax() + 1]
        raise InputError(
            f"The times jump from {before} to {after}, so some are probably wrong. "
            "Correct those rows, or drop them with --since or --until."
        )
    grid = table.unique_id.nunique() * gaps.sum() / max(step.total_seconds(), 300)
    if grid > MAX_GRID:
        raise InputError(
            f"From {seconds[0]} to {seconds[-1]} these series span {grid:,.0f} steps in all, "
            f"over the limit of {MAX_GRID:,}. Shorten the period with --since."
        )
