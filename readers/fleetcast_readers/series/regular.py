"""Bringing each series to one reading for each time, in the period that was asked for."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError

MAX_GRID = 500_000_000  # series times steps, from the first stamp to the last
_BEATS = [1, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 21_600, 86_400]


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
    """Sorted, on the beat, and with one reading for each series and time. Series are numbers."""
    if not table.unique_id.is_monotonic_increasing:
        table = table.take(table.unique_id.to_numpy().argsort(kind="stable"))
    if backwards := np.count_nonzero((gaps := _gaps(table)) < 0):
        repairs["rows out of order sorted"] += backwards
        table = table.take(np.lexsort([table.ds, table.unique_id]))
        gaps = _gaps(table)
    sample = gaps[:: len(gaps) // 100_000 * 2 + 1]
    if (sample > 0).any():
        seconds, stamps = np.median(sample[sample > 0]) / 1e9, pd.DatetimeIndex(table.ds.unique())
        _check_span(stamps, seconds, len(table) - len(gaps))
        beat = min(_BEATS, key=lambda usual: abs(np.log(usual / seconds)))
        if abs(seconds / beat - 1) <= 0.1 and (stamps != stamps.round(f"{beat}s")).any():
            table = table.assign(ds=_snapped(table.ds, beat, repairs))
            gaps = _gaps(table)
    return table if gaps.all() else _merged(table, zoned, repairs, name_of)


def _gaps(table: pd.DataFrame) -> np.ndarray:
    """The nanoseconds from each row to the next of its series."""
    series, times = table.unique_id.to_numpy(), table.ds.to_numpy().view(np.int64)
    return np.diff(times)[series[1:] == series[:-1]]


def _snapped(stamps: pd.Series, beat: int, repairs: Counter) -> pd.Series:
    """Stamps that miss a beat of so many seconds by a little are moved onto it."""
    rounded = stamps.dt.round(f"{beat}s")
    near = (stamps - rounded).abs() <= pd.Timedelta(seconds=min(0.2 * beat, 300))
    if near.mean() < 0.9:
        return stamps
    repairs["jittered stamps moved onto the beat"] += int((near & (stamps != rounded)).sum())
    return stamps.mask(near, rounded)


def _merged(
    table: pd.DataFrame, zoned: bool, repairs: Counter, name_of: Callable[[Any], str]
) -> pd.DataFrame:
    """Readings of one series and time become their mean, if they are few."""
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


def _check_span(stamps: pd.DatetimeIndex, step: float, series: int) -> None:
    seconds = np.unique(stamps.to_numpy().astype("datetime64[s]"))
    gaps = np.diff(seconds).astype(float)
    if len(gaps) and gaps.max() > max(366 * 86_400, 20 * step, 0.6 * gaps.sum()):
        before, after = seconds[gaps.argmax()], seconds[gaps.argmax() + 1]
        raise InputError(
            f"The times jump from {before} to {after}, so some are probably wrong. "
            "Correct those rows, or drop them with --since or --until."
        )
    grid = series * gaps.sum() / max(step, 300)
    if grid > MAX_GRID:
        raise InputError(
            f"From {seconds[0]} to {seconds[-1]} these series span {grid:,.0f} steps in all, "
            f"over the limit of {MAX_GRID:,}. Shorten the period with --since."
        )
