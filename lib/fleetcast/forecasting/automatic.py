"""The model called auto. scripts/choose_auto.py and check_levels.py have the evidence for it."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.gaps import lengths
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.margins import widening
from fleetcast.forecasting.zero_shot.chronos import Chronos2
from fleetcast.forecasting.zero_shot.fracast import Fracast

CONTEXT = 2048  # steps, which bounds the time that a long history takes
# Hourly data gets less: so many steps, or so many horizons if that is more.
HOURS_FOR_A_FORECAST, HOURS_FOR_A_CHECK = (672, 14), (168, 7)
WINDOWS = 4  # the latest horizons, on which the bands are checked
CHECKS = (32, 128)  # forecasts in all those windows: one for each series, within these limits


@dataclass
class Automatic(Forecaster):
    """A model with a conformal step: each level that was too narrow lately is moved outwards."""

    inner: Forecaster

    def __post_init__(self) -> None:
        self.family, self.takes_gaps = self.inner.family, self.inner.takes_gaps
        self.takes_covariates = self.inner.takes_covariates

    def fit(self, history: np.ndarray, task: Task) -> None:
        self.inner.fit(history, task)

    def predict(self, context: np.ndarray, task: Task, *covariates: np.ndarray) -> np.ndarray:
        context, asked = context[:, -_seen(task, *HOURS_FOR_A_FORECAST) :], np.array(task.levels)
        levels = np.unique(np.r_[asked, 0.5, 1 - asked].round(12))  # both ends of each band
        both = replace(task, levels=tuple(levels))
        found = self.inner.predict(context, both, *covariates)
        if len(levels) > 1:
            median = found[..., [len(levels) // 2]]
            factors = widening(*self._lately(context, both, *covariates), levels)
            found = np.sort(median + factors * (found - median))
        return found[..., np.searchsorted(levels, asked.round(12))]

    def _lately(
        self, context: np.ndarray, task: Task, *covariates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What happened, [case, step], and what the model had said. The series take turns."""
        steps, history = task.horizon, lengths(context)
        seen, cases = _seen(task, *HOURS_FOR_A_CHECK), []
        for back in range(steps, min(WINDOWS * steps, history.max() - 2 * steps) + 1, steps):
            rows = np.flatnonzero(history >= back + 2 * steps)
            before = context[rows, :-back][:, -seen:]
            moves = np.fmin.reduce(before, axis=1) < np.fmax.reduce(before, axis=1)
            cases.append((back, rows[moves]))  # an idle series has no band to judge

        actual, said = [np.empty((0, steps))], [np.empty((0, steps, len(task.levels)))]
        for turn, (back, rows) in enumerate(cases):
            every = max(round(len(rows) * len(cases) / np.clip(len(context), *CHECKS)), 1)
            if len(rows := rows[turn % every :: every]):
                past, *known = (array[rows, ..., :-back] for array in (context, *covariates))
                said.append(self.inner.predict(past[:, -seen:], task, *known))
                actual.append(context[rows, -back:][:, :steps])
        return np.concatenate(actual), np.concatenate(said)


def _seen(task: Task, hours: int, horizons: int) -> int:
    return min(max(hours, horizons * task.horizon), CONTEXT) if task.season == 24 else CONTEXT


def automatic() -> Forecaster:
    """Without Chronos-2's package or weights it warns, and takes the best model that needs none."""
    try:
        return Automatic(Chronos2())
    except InputError as error:
        name, kind = (
            ("SeasonalNaive", SeasonalNaive) if Fracast.uninstalled() else ("fracast", Fracast)
        )
        notice = f"auto falls back to {name}, which is less accurate than Chronos-2"
        warnings.warn(f"{notice}. {error}.", stacklevel=2)
        return Automatic(kind())
