"""Any table of series as one array, in which each series ends in the last column."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError, some
from fleetcast_readers.files.times import as_times
from fleetcast_readers.series.clocks import Clock
from fleetcast_readers.series.regular import MAX_GRID
from fleetcast_readers.series.steps import blank_step, usual_step


@dataclass(frozen=True, eq=False)
class Panel:
    values: np.ndarray  # [series, step], with NaN in gaps and before a series began
    ends: pd.Series  # the time of each series' last reading, by name
    clock: Clock
    name: str  # of a named data set, or empty
    notes: list[str]  # what was repaired

    @classmethod
    def of(cls, table: pd.DataFrame, step: str | None = None, name: str = "") -> Self:
        """Readings that share a step are averaged, so a longer `step`, such as 1h, gives means."""
        notes = [*table.attrs.get("incomplete", ()), *table.attrs.get("warnings", ())]
        beat, plain = pd.Timedelta(seconds=table.attrs.get("blank_step", 0)), _plain(table)
        table = _readings(plain, table.attrs.get("silent", ()), notes)
        mostly_blank = len(table) < len(plain) and blank_step(usual_step(plain), usual_step(table))
        clock = Clock.of(plain if mostly_blank else table, step, beat)
        table = _in_whole_steps(table, clock, notes) if step else table
        ends = table.groupby("unique_id", observed=True).ds.max()
        rows = ends.index.get_indexer(table.unique_id)
        back = clock.steps(table.ds, pd.Series(ends.array.take(rows)))
        shape = len(ends), int(back.max()) + 1
        if shape[0] * shape[1] > MAX_GRID:
            raise InputError(
                f"{shape[0]:,} series of up to {shape[1]:,} steps are too many. Look for a stray "
                f"time in {ends.index[rows[back.argmax()]]!r}, or take a longer step."
            )
        cells = np.ravel_multi_index((rows, shape[1] - 1 - back), shape)
        counts = np.bincount(cells, minlength=shape[0] * shape[1])
        if not step and (merged := len(cells) - np.count_nonzero(counts)):
            notes.append(f"{merged:,} readings shared a step with another, and were averaged.")
        known = counts.reshape(shape) > 0
        slower = (known.sum(axis=1) > 3) & ~(known[:, 1:] & known[:, :-1]).any(axis=1)
        if slower.any() and not slower.all():
            notes.append(
                f"{some(ends.index[slower])} have a longer step than the others' {clock.step}, and "
                "count as series with gaps. Give a longer step, or forecast them apart."
            )
        with np.errstate(invalid="ignore"):
            values = np.bincount(cells, table.y, len(counts)) / counts
        return cls(values.reshape(shape), ends, clock, name, notes)

    def gaps(self) -> list[str]:
        """A note on the steps that have no reading, if there are any."""
        known = np.isfinite(self.values)
        count = int((np.logical_or.accumulate(known, axis=1) & ~known).sum())
        treated = "A model that takes no gaps saw them filled along a line."
        return [f"{count:,} steps within the series have no reading. {treated}"] * bool(count)

    def table(self, steps: np.ndarray) -> pd.DataFrame:
        """unique_id and ds of these columns, series by series. They may lie beyond the last."""
        codes, ends = pd.factorize(self.ends)
        ahead = np.asarray(steps) - (self.values.shape[1] - 1)
        first, *others = (self.clock.times(end, ahead) for end in ends)
        places = len(ahead) * codes[:, None] + np.arange(len(ahead))
        names = self.ends.index.repeat(len(ahead))
        return pd.DataFrame({"unique_id": names, "ds": first.append(others)[places.ravel()]})

    def aligned(self, covariates: pd.DataFrame, ahead: int, needed: int) -> np.ndarray:
        """[series, covariate, step], from a table of ds, numbers and perhaps unique_id.

        It reaches `ahead` steps beyond the series, and must cover its last `needed` steps.
        """
        table = covariates if isinstance(covariates, pd.DataFrame) else pd.DataFrame()
        keys = [key for key in ("unique_id", "ds") if key in table]
        columns = table.drop(columns=keys)
        numeric = len(columns.columns) and all(map(pd.api.types.is_numeric_dtype, columns.dtypes))
        if "ds" not in keys or not numeric or "y" in columns or table.duplicated(keys).any():
            raise InputError(
                "covariates must be a table of ds, perhaps unique_id, and columns of numbers other "
                f"than y, with one row for each time. It has {list(table)}."
            )
        times, zone = as_times(table.ds), getattr(self.ends.dtype, "tz", None)
        if (getattr(times.dtype, "tz", None) is None) != (zone is None):
            raise InputError("Give ds a time zone in both the data and covariates, or in neither.")
        times = times.dt.tz_convert(zone) if zone else times
        table = table.assign(ds=self.clock.floor(times) if self.clock.averages else times)
        wanted = self.table(np.arange(self.values.shape[1] + ahead))
        given, asked = (
            pd.MultiIndex.from_frame(each[keys].astype(dict.fromkeys(keys[:-1], str)))
            for each in (table, wanted)
        )
        means = columns.astype(float).set_axis(given).groupby(level=keys).mean()
        found = means.reindex(asked if keys[1:] else wanted.ds).to_numpy()
        values = found.reshape(len(self.ends), -1, columns.shape[1]).swapaxes(1, 2)
        if (lacking := np.isnan(values[..., -needed:]).all(axis=1).any(axis=1)).any():
            raise InputError(
                "covariates has no value for some steps to forecast, of "
                f"{some(self.ends.index[lacking])}. Give it a row for every step of the horizon."
            )
        return values


def _in_whole_steps(table: pd.DataFrame, clock: Clock, notes: list[str]) -> pd.DataFrame:
    """With each time at its step's start. The mean of an unfinished last step would mislead."""
    starts, by_name = clock.floor(table.ds), table.groupby("unique_id", observed=True).ds
    unread = clock.floor(by_name.transform("max") + 1.5 * clock.averages)
    unfinished = (starts == unread) & (starts > by_name.transform("min"))
    if unfinished.any():
        names = some(table.unique_id[unfinished].unique())
        notes.append(f"The last step of {names} is unfinished, and is left out.")
    return table.assign(ds=starts)[~unfinished]


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    if missing := [column for column in ("unique_id", "ds", "y") if column not in table]:
        raise InputError(f"The table lacks {missing}; it has {list(table)}. Use read_usage.")
    if not pd.api.types.is_numeric_dtype(table.y):
        raise InputError("y must hold numbers. Give text as a file, which read_usage reads.")
    if table.unique_id.isna().any() or table.ds.isna().any():
        raise InputError("Some rows have no unique_id or no ds. Fill them in, or drop them.")
    y = table.y.to_numpy(float, na_value=np.nan)
    return pd.DataFrame(
        {"unique_id": table.unique_id.array, "ds": as_times(table.ds).array, "y": y}, copy=False
    )


def _readings(plain: pd.DataFrame, named: Iterable[str], notes: list[str]) -> pd.DataFrame:
    kept = plain if (known := np.isfinite(plain.y)).all() else plain[known]
    if kept.empty:
        raise InputError("The table has no readings. Check its column y.")
    if silent := {*named, *plain.unique_id.unique()} - {*kept.unique_id.unique()}:
        notes.append(f"Left out, for want of any reading: {some(sorted(map(str, silent)))}.")
    return kept
