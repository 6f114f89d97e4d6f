"""From series of cells to series of numbers, with one reading for each time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import BadCell, InputError
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.times import parse_times
from fleetcast_readers.files.units import common_unit, parse_numbers, unit_in_name
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.steps import blank_step

MAX_GRID = 500_000_000  # series times steps, from the first stamp to the last
_BEATS = [1, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 21_600, 86_400]


def regular(found: list[Series], given: dict, separator: str, notes: Notes) -> list[Series]:
    """Without blanks, in the period, sorted, on the beat, and with one reading for each time."""
    found, zoned = _parsed(found, given, separator, notes)
    masks, repairs = [np.isfinite(series.values) for series in found], notes.repairs
    if blanks := sum(len(mask) - int(np.count_nonzero(mask)) for mask in masks):
        repairs["missing readings left as gaps"] += blanks
        rows, found = found, [series.where(mask) for series, mask in zip(found, masks)]
        notes.blank_step = blank_step(_usual_seconds(rows), _usual_seconds(found))
    found = _within(found, "--since", given["since"], repairs)
    found = _within(found, "--until", given["until"], repairs)
    if step := _usual_seconds(found):
        _check_span(found, step)
        beat = min(_BEATS, key=lambda usual: abs(np.log(usual / step)))
        if abs(step / beat - 1) <= 0.1:
            found = [_snapped(series, beat * 10**9, repairs) for series in found]
    return [_in_order(series, zoned, repairs) for series in found]


def _parsed(found: list[Series], given: dict, separator: str, notes: Notes) -> tuple[list, bool]:
    """With their pieces joined and NaN for a blank. The cells of all files are judged together."""
    values, unit = _values(found, given["decimal"], separator, notes)
    times, zoned = _times(found, given["day_first"], given["timezone"])
    notes.unit, scales = common_unit([unit or s.unit or unit_in_name(s.measure) for s in found])
    notes.percent = says.is_percentage(found[0].measure, notes.unit)
    pieces = defaultdict(list)
    for series, stamps, own, scale in zip(found, times, values, scales):
        pieces[series.identity].append((series, stamps, own if scale == 1 else own * scale))
    joined = [
        replace(first, times=_chained(stamps), values=_chained(readings))
        for (first, *_), stamps, readings in (zip(*own) for own in pieces.values())
    ]
    return joined, zoned


def _chained(pieces: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]


def _values(found: list[Series], mark: str | None, separator: str, notes: Notes) -> tuple:
    if floats := _as_they_are([series.values for series in found], np.dtype(float)):
        return floats, ""
    with _together(found, "values") as (cells, cuts):
        if separator == "cells" and mark == ",":  # a workbook's true numbers have a point
            cells = cells.str.replace(r"^(-?\d+)\.(\d+(e-?\d+)?%?)$", r"\1,\2", regex=True)
        values, unit = parse_numbers(cells, notes.repairs, mark, separator)
    return np.split(values, cuts), unit


def _times(found: list[Series], day_first: bool | None, zone: str | None) -> tuple[list, bool]:
    known = _as_they_are([series.times for series in found], np.dtype("datetime64[ns]"))
    if known and not zone and not any(np.isnat(own).any() for own in known):
        return [own.view(np.int64) for own in known], False
    columns = {id(series.times): series for series in found}  # a wide table's series share one
    numbers: dict[tuple, int] = {}
    owners = [numbers.setdefault(each.identity, len(numbers)) for each in columns.values()]
    lengths = [len(each.times) if zone else 0 for each in columns.values()]
    with _together(list(columns.values()), "times") as (cells, cuts):
        stamps, zoned = parse_times(cells, np.repeat(owners, lengths), day_first, zone)
    by_column = dict(zip(columns, np.split(stamps.view(np.int64), cuts)))
    return [by_column[id(series.times)] for series in found], zoned


def _as_they_are(parts: list, kind: np.dtype) -> list[np.ndarray] | None:
    """Columns that have their type already, as in Parquet, are not copied."""
    typed = all(isinstance(part, pd.Series) and part.dtype == kind for part in parts)
    return [part.to_numpy() for part in parts] if typed else None


@contextmanager
def _together(found: list[Series], field: str) -> Iterator[tuple[pd.Series, np.ndarray]]:
    """All their times or values as one column, and where to cut it. A bad cell gets its place."""
    parts = [getattr(series, field) for series in found]
    ends = np.cumsum(list(map(len, parts)))
    try:
        yield pd.concat(map(_column, filter(len, parts)), ignore_index=True), ends[:-1]
    except BadCell as bad:
        series = found[at := np.searchsorted(ends, bad.position, "right")]
        if isinstance(series.times, list):  # a tool's readings have no line of their own
            raise bad.at(f"{series.file}, series {str(series)!r}") from None
        raise bad.at(f"{series.file}, line {series.times.index[bad.position - ends[at]]}") from None


def _column(cells: pd.Series | list) -> pd.Series:
    """A tool's list becomes numbers, or else text."""
    if not isinstance(cells, list):
        return cells
    column = pd.Series(cells, dtype=object).infer_objects()
    return column if column.dtype.kind in "if" else column.astype(str)


def moment(option: str, text: str) -> pd.Timestamp:
    try:
        return pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None).as_unit("ns")
    except ValueError:
        raise InputError(f"{option} must be a date like 2025-01-31; got {text!r}.") from None


def _within(
    found: list[Series], option: str, limit: str | None, repairs: dict[str, int]
) -> list[Series]:
    """A series whose readings all lie beyond --since or --until goes too."""
    if not limit:
        return found
    edge, inside = moment(option, limit).value, []
    for series in found:
        kept = (series.times >= edge) == (option == "--since")
        repairs[f"readings dropped by {option}"] += int((~kept).sum())
        inside += [series.where(kept)] * bool(kept.any() or not len(kept))
    return inside


def _usual_seconds(found: list[Series]) -> float:
    """Between readings, in a sample of the series. 0 if none has two."""
    several = [series for series in found if len(series.times) > 1]
    steps = [series.step for series in several[:: len(several) // 50 + 1] if series.step]
    return float(np.median(steps)) / 1e9 if steps else 0


def _snapped(series: Series, beat: int, repairs: dict[str, int]) -> Series:
    """Stamps that miss the beat by a little are moved onto it."""
    rounded = (series.times + beat // 2) // beat * beat
    if np.array_equal(rounded, series.times):
        return series
    near = abs(series.times - rounded) <= min(0.2 * beat, 300e9)
    if near.mean() < 0.9:
        return series
    repairs["jittered stamps moved onto the beat"] += int((near & (series.times != rounded)).sum())
    return replace(series, times=np.where(near, rounded, series.times))


def _in_order(series: Series, zoned: bool, repairs: dict[str, int]) -> Series:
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
