"""The regular calendar that some times lie on, and its season."""

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError

_MONTHLY = {"QS": 4, "QE": 4, "MS": 12, "ME": 12}  # a step, and the number of them in a year
DAY = pd.Timedelta("1D")
MONDAY = pd.Timestamp("1970-01-05")  # from which steps are counted


def calendar_of(times: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, int]:
    """Every step from the first of the sorted `times` to the last, and the steps in a season."""
    step = times.to_series().diff().min()
    mostly_gaps = (times[-1] - times[0]) / step >= 100 * len(times)
    for frequency in () if mostly_gaps else (*_MONTHLY, step):
        calendar = pd.date_range(times[0], times[-1], freq=frequency)
        if times.isin(calendar).all():
            if (week := working_week(times, step)) is not None:
                calendar = calendar[week.ravel()[counted(calendar, step) % week.size]]
            return calendar, _MONTHLY.get(frequency) or season_of(step, week)
    raise InputError("The times follow no regular step. Put them on one, such as hours or months.")


def season_of(step: pd.Timedelta, week: np.ndarray | None) -> int:
    """In steps: a day, a week for days or where days differ in length, and a year for weeks."""
    if week is None:
        return {DAY: 7, 7 * DAY: 52}.get(step, 1 if DAY % step else DAY // step)
    days = np.unique(week[week.any(axis=1)], axis=0)
    return int(days.sum() if len(days) == 1 and step < DAY else week.sum())


def counted(times: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """The steps since `MONDAY` by the wall clock. A reading may come a little early."""
    early = min(step / 10, pd.Timedelta("5min"))
    return np.asarray((times.tz_localize(None) - MONDAY + early) // step)


def working_week(times: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray | None:
    """[weekday, step of the day]: whether it ever occurs. None unless some are left out by rule.

    Weekends and nights that never occur are no gaps: the week, or the day, is shorter.
    """
    if DAY % step or step < pd.Timedelta("1min"):
        return None
    week, steps = np.ones((7, DAY // step), bool), np.unique(counted(times, step))
    if steps[-1] - steps[0] >= 100 * len(steps):
        return None
    every, per_day = np.arange(steps[0], steps[-1] + 1), week.shape[1]
    worked, spanned = (np.isin(range(7), each // per_day % 7) for each in (steps, every))
    # Another week, such as Sunday to Thursday, must repeat before it is told from chance gaps.
    monday_to_friday = np.array_equal(worked, np.arange(7) < 5) and spanned[5:].any()
    if monday_to_friday or len(every) >= 3 * week.size:
        week[~worked] = False
    # The same hours of every day, and then those of each weekday, such as a short Friday.
    for period, fewest in ((per_day, 2), (week.size, 3)):
        occurs = week & np.isin(np.arange(week.size) % period, steps % period).reshape(7, -1)
        missed = 1 - len(steps) / occurs.ravel()[every % week.size].sum()
        repeats = len(every) // period
        if repeats >= fewest and period * missed**repeats < 0.01:  # so it is not by chance
            week = occurs
    return None if week.all() else week
