"""How time moves in a table whose series need not share their times: the step and the season."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.times import duration
from fleetcast_readers.series.calendars import DAY, MONDAY, counted, season_of, working_week
from fleetcast_readers.series.steps import gaps_of, usual_step

MONTH = 30.44 * DAY


@dataclass(frozen=True, eq=False)
class Clock:
    step: Any  # a Timedelta, or a whole number where times are counted
    season: int = 1  # in steps: a day, a week for daily steps, and a year for longer ones
    months: int = 0  # in a step, where that is a month or more
    day: int = 0  # of the month, where every reading has the same
    week: np.ndarray | None = None  # [weekday, step of the day], where some of them never occur
    averages: Any = None  # the readings' own step, where a longer one was asked for

    @classmethod
    def of(cls, table: pd.DataFrame, step: str | None = None, beat: Any = None) -> Self:
        """With the usual step of the table's readings, or with a longer `step`.

        `beat` is that of its timestamps, if its file had many rows without a reading.
        """
        usual = _rounded(usual_step(table))
        own = min(usual, _rounded(beat or usual))
        if not isinstance(own, pd.Timedelta):
            if step:
                raise InputError("step needs timestamps in ds, and these are numbers. Remove it.")
            return cls(int(own))
        length, times = duration(step) if step else own, pd.Series(table.ds.unique())
        if not length >= own:
            raise InputError(f"The readings are {own} apart. Ask for a step at least that long.")
        months = round(length / MONTH)
        if months and not step and abs(length - months * MONTH) <= 3 * DAY:
            day = times.dt.day[0] if times.dt.day.nunique() == 1 else 0
            on_one_day = day or times.dt.is_month_end.all()
            if on_one_day or (gaps_of(table).dt.round("D") % length).any():  # not every 30 days
                return cls(length, 1 if 12 % months else 12 // months, months, int(day))
        clock = cls(length, averages=step and own)
        starts = pd.DatetimeIndex(clock.floor(times) if step else times)
        week = working_week(starts, length) if length >= usual else None
        return replace(clock, season=season_of(length, week), week=week)

    def floor(self, times: pd.Series) -> pd.Series:
        """The start of each time's step."""
        wall = times.dt.tz_localize(None)
        start = (wall - MONDAY).dt.floor(self.step) + MONDAY
        if self.step < DAY:  # the wall clock repeats an hour each autumn
            return times - (wall - start)
        return start.dt.tz_localize(times.dt.tz, np.ones(len(times), bool), "shift_forward")

    def steps(self, times: pd.Series, until: pd.Series) -> np.ndarray:
        """How many whole steps each of `times` lies before its `until`."""
        if self.months:
            noons = (each + DAY / 2 for each in (times, until))  # in UTC, midnight may be the eve
            first, last = (12 * each.dt.year + each.dt.month for each in noons)
            return np.rint((last.to_numpy() - first.to_numpy()) / self.months).astype(int)
        if self.week is not None:
            return self._worked(until) - self._worked(times)
        return np.floor(np.asarray((until.array - times.array) / self.step) + 0.5).astype(int)

    def times(self, end: Any, ahead: np.ndarray) -> pd.Index:
        """The times that lie `ahead` steps after `end`."""
        if self.months:
            if end.is_month_end and self.day != end.day:
                return pd.Index([end + pd.offsets.MonthEnd(self.months * n) for n in ahead])
            return pd.Index([end + pd.DateOffset(months=int(self.months * n)) for n in ahead])
        if self.week is None and (isinstance(self.step, int) or self.step < DAY):
            return end + pd.Index(ahead) * self.step
        if self.week is not None:
            weeks, within = np.divmod(self._worked([end]) + ahead, self.week.sum())
            steps = weeks * self.week.size + np.flatnonzero(self.week)[within]
            ahead = steps - counted(pd.DatetimeIndex([end]), self.step)
        wall = end.tz_localize(None) + pd.Index(ahead) * self.step
        return wall.tz_localize(end.tz, np.ones(len(ahead), bool), "shift_forward")

    def _worked(self, times: Any) -> np.ndarray:
        """The steps of the working week that lie between `MONDAY` and each time."""
        assert self.week is not None
        weeks, within = np.divmod(counted(pd.DatetimeIndex(times), self.step), self.week.size)
        return weeks * self.week.sum() + self.week.cumsum()[within] - 1


def _rounded(step: Any) -> Any:
    """Readings come a little early or late, and a day may have 23 hours."""
    for unit, slack in {"D": 0.05, "h": 0.01, "min": 0.02, "s": 0.02}.items():
        if isinstance(step, pd.Timedelta) and abs(step.round(unit) - step) <= slack * step:
            return step.round(unit)
    return step
