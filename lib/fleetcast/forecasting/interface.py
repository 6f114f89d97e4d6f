"""What a forecaster is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fleetcast.arguments import check
from fleetcast.errors import InputError
from fleetcast.forecasting.quantiles import LEVELS


class Unusable(InputError):
    """Raised by a model when the fault is in the setup, so that no fallback hides it."""


@dataclass(frozen=True)
class Task:
    """What to forecast. Lengths are in steps."""

    horizon: int
    context: int  # how much of the past a forecast may look at
    season: int = 1
    levels: tuple[float, ...] = LEVELS

    def __post_init__(self) -> None:
        plain = check(horizon=self.horizon, context=self.context or 0, season=self.season or 0)
        vars(self).update(plain.model_dump(exclude_unset=True), levels=(*map(float, self.levels),))
        if not self.levels or not all(a < b for a, b in pairwise((0, *self.levels, 1))):
            raise InputError(f"levels must rise strictly between 0 and 1; got {self.levels}.")


class Forecaster(ABC):
    """Subclass this and write `predict`. Write `fit` too if the model learns."""

    family = "own"  # groups models in tables
    pooled = True  # one model for all series; False fits a copy to each series
    takes_gaps = False  # whether a context may hold NaN; if not, gaps are filled along a line
    takes_covariates = False  # whether `predict` has a third argument, as Chronos-2's has

    def fit(self, history: np.ndarray, task: Task) -> None:  # noqa: B027  (optional by design)
        """Learn from history[series, step], which ends before the first forecast."""

    @abstractmethod
    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        """From context[series, step], give [series, horizon, level] or points [series, horizon]."""
