"""Bringing each series to one reading for each time, in the period that was asked for."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series

MAX_GRID = 500_000_000  # series times steps, from the first stamp to the last
_BEATS = [1, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 21_600, 86_400]


def moment(option: str, text: str) -> pd.Timestamp:
    try:
        return pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None).as_unit("ns")
    except ValueError:
        raise InputError(f"{option} must be a date like 2025-01-31; got {text!r}.") from None


def within(found: list[Series], option: str, limit: str | None, repairs: Counter) -> list[Series]:
    """A series whose readings all lie beyond --since or --until goes too."""
    if not limit:
        return found
    edge, inside = moment(option, limit).value, []
    for series in found:
        kept = (series.times >= edge) == (option == "--since")
        repairs[f"readings dropped by {option}"] += int((~kept).sum())
        inside += [series.where(kept)] * bool(kept.any() or not len(kept))
    return inside


def usual_seconds(found: list[Series]) -> float:
    """Between readings, in a sample of the series. 0 if none has two."""
    several = [series for series in found if len(series.times) > 1]
    steps = [series.step for series in several[:: len(several) // 50 + 1] if series.step]
    return float(np.median(steps)) / 1e9 if steps else 0


def regular(found: list[Series], zoned: bool, repairs: Counter) -> list[Series]:
    """Sorted, on the beat, and with one reading for each series and time."""
    if step := usual_seconds(found):
        _check_span(found, step)
        beat = min(_BEATS, key=lambda usual: abs(np.log(usual / step)))
        if abs(step / beat - 1) <= 0.1:
            found = [_snapped(series, beat * 10**9, repairs) for series in found]
    return [_in_order(series, zoned, repairs) for series in found]


def _snapped(series: Series, beat: int, repairs: Counter) -> Series:
    """Stamps that miss the beat by a little are moved onto it."""
    rounded = (series.times + beat // 2) // beat * beat
    if np.array_equal(rounded, series.times):
        return series
    near = abs(series.times - rounded) <= min(0.2 * beat, 300e9)
    if near.mean() < 0.9:
        return series
    repairs["jittered stamps moved onto the beat"] += int((near & (series.times != rounded)).sum())
    return replace(series, times=np.where(near, rounded, series.times))


def _in_order(series: Series, zoned: bool, repairs: Counter) -> Series:
    """Readings of one time become their mean, if they are few."""
    if (series.times[1:] > series.times[:-1]).all():
        return series
    repairs["rows out of order sorted"] += int((np.diff(series.times) < 0).sum())
    series = series.where(np.lexsort([series.values, series.times]))
    distinct = series.where(
        np.r_[True, (np.diff(series.times) != 0) | (np.diff(series.values) != 0)]
    )
    repairs["duplicate rows dropped"] += len(series.times) - len(distinct.times)
    if len(clashes := distinct.times[1:][np.diff(distinct.times) == 0]):
        first, last = pd.Timestamp(clashes[0]), pd.Timestamp(clashes[-1])
        night = first.dayofweek == 6 and first.hour < 4 and first.month in (3, 4, 10, 11)
        if not zoned and night and last - first < pd.Timedelta("1h"):
            raise InputError(
                f"The hour from {first} occurs twice, as when clocks go back. "
                "Give the zone with --timezone, or pass --timezone UTC to average the two."
            )
        if len(clashes) > max(0.25 * len(distinct.times), 2):
            raise InputError(
                f"{str(series)!r} has different readings at {len(clashes)} of its times, so "
                "several series seem to share a name. Export the column that tells them apart, "
                "and name it in --id-column too."
            )
    repairs["clashing readings averaged"] += len(clashes)
    times, places, counts = np.unique(distinct.times, return_inverse=True, return_counts=True)
    return replace(series, times=times, values=np.bincount(places, distinct.values) / counts)


def _check_span(found: list[Series], step: float) -> None:
    # Most series of a fleet have the same times as the one before them.
    own = [b.times for a, b in pairwise(found) if not np.array_equal(a.times, b.times)]
    seconds = np.unique(pd.unique(np.concatenate([found[0].times, *own])) // 10**9).view("M8[s]")
    gaps = np.diff(seconds).astype(float)
    if len(gaps) and gaps.max() > max(366 * 86_400, 20 * step, 0.6 * gaps.sum()):
        before, after = seconds[gaps.argmax()], seconds[gaps.argmax() + 1]
        raise InputError(
            f"The times jump from {before} to {after}, so some are probably wrong. "
            "Correct those rows, or drop them with --since or --until."
        )
    if (grid := len(found) * gaps.sum() / max(step, 300)) > MAX_GRID:
        raise InputError(
            f"From {seconds[0]} to {seconds[-1]} these series span {grid:,.0f} steps in all, "
            f"over the limit of {MAX_GRID:,}. Shorten the period with --since."
        )
