"""The regular calendar that some times lie on, and its season."""

import pandas as pd

from fleetcast_readers.errors import InputError

_MONTHLY = {"QS": 4, "QE": 4, "MS": 12, "ME": 12}  # a step, and the number of them in a year
_MONDAY_TO_FRIDAY = {0, 1, 2, 3, 4}
DAY = pd.Timedelta("1D")


def calendar_of(times: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, int]:
    """Every step from the first of the sorted `times` to the last, and the steps in a season."""
    step = times.to_series().diff().min()
    days = step / DAY
    seasons = _MONTHLY | {step: round(1 / days) if days < 1 else {1: 7, 7: 52}.get(days, 1)}
    mostly_gaps = (times[-1] - times[0]) / step >= 100 * len(times)
    for frequency, season in {} if mostly_gaps else seasons.items():
        calendar = pd.date_range(times[0], times[-1], freq=frequency)
        if times.isin(calendar).all():
            return _working_days(times, calendar) if step == DAY else (calendar, season)
    raise InputError("The times follow no regular step. Put them on one, such as hours or months.")


def _working_days(times: pd.DatetimeIndex, days: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, int]:
    """Days of the week that never occur are no gaps: the week is shorter."""
    worked = set(times.dayofweek)
    skipped = days[~days.dayofweek.isin(worked)]
    # Another week, such as Sunday to Thursday, must repeat before it is told from chance gaps.
    if len(skipped) and (worked == _MONDAY_TO_FRIDAY or len(days) >= 21):
        return days.difference(skipped), len(worked)
    return days, 7
