"""Sample paths of a hierarchy, and the origins and levels at which they are judged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from scipy.sparse import csr_array

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.quantiles import pinball

LEVELS = tuple(np.arange(1, 20) / 20)  # the quantiles on which FRT's paper computes CRPS


class Case(NamedTuple):
    past: Hierarchy
    actual: pd.DataFrame  # [series, time]: what followed

    @property
    def horizon(self) -> int:
        return self.actual.shape[1]


@dataclass(frozen=True, eq=False)
class Study:
    """A hierarchy, with the horizon and the origins at which forecasts of it are scored."""

    hierarchy: Hierarchy
    horizon: int
    origins: tuple[int, ...]  # the first step of each forecast, from the latest back

    @classmethod
    def of(cls, hierarchy: Hierarchy, horizon: int, count: int) -> Self:
        """The last `horizon` steps, and earlier origins a horizon apart.

        In a short history they lie closer, so that each keeps two thirds of the latest one's past.
        """
        latest = hierarchy.bottom.shape[1] - horizon
        gap = min(horizon, max(latest // 3 // max(count - 1, 1), 1))
        origins = tuple(latest - gap * back for back in range(count))
        if origins[-1] < max(2 * hierarchy.season, 4):
            raise InputError(
                f"{latest + horizon} steps leave under two seasons before the first of {count} "
                f"origins with a horizon of {horizon}. Supply more history, or lower those two."
            )
        return cls(hierarchy, horizon, origins)

    def case(self, origin: int) -> Case:
        whole = self.hierarchy
        values = pd.DataFrame(whole.values, whole.summing.index, whole.bottom.columns)
        return Case(whole.until(origin), values.iloc[:, origin : origin + self.horizon])


def periods(season: int, steps: int) -> list[int]:
    """The season and, if that is a day of hours or less, the week once it has been seen twice."""
    return [season, 7 * season] if season % 24 == 0 and steps > 14 * season else [season]


def summed(hierarchy: Hierarchy, paths: np.ndarray) -> np.ndarray:
    """Bottom paths [sample, series, horizon] through S.

    A series that has always been zero stays zero, and load that was never negative stays so.
    """
    past = hierarchy.bottom.to_numpy()
    paths = floored(hierarchy, paths) * past.any(axis=1)[:, None]
    summing = csr_array(hierarchy.summing.to_numpy())
    return np.stack([summing @ path for path in paths])


def floored(past: Hierarchy, forecast: np.ndarray) -> np.ndarray:
    return forecast.clip(0) if past.bottom.to_numpy().min() >= 0 else forecast


def quantiles_of(paths: np.ndarray, levels: Any = LEVELS) -> np.ndarray:
    """[series, horizon, level], from paths[sample, series, horizon]."""
    return np.moveaxis(np.quantile(paths, levels, axis=0), 0, -1)


def naive_quantiles(past: Hierarchy, horizon: int) -> np.ndarray:
    """Seasonal naive's [series, horizon, level]."""
    task = Task(horizon, 1, past.season, LEVELS)
    return floored(past, SeasonalNaive().predict(past.values, task))


def crps_loss(errors: torch.Tensor, dim: int) -> torch.Tensor:
    """From the errors of draws along `dim`. Neighbours are independent, so it has no bias."""
    return (errors.abs() - 0.5 * (errors - errors.roll(1, dims=dim)).abs()).mean(dim=dim)


class Holdout:
    """The steps from `split` on, forecast from at most `count` origins."""

    def __init__(self, hierarchy: Hierarchy, split: int, horizon: int, count: int) -> None:
        values = hierarchy.values
        origins = np.arange(split, values.shape[1], horizon)[-count:]
        self.cases = [(hierarchy.until(o), values[:, o : o + horizon]) for o in origins]

    def score(self, forecaster: Callable[[Hierarchy, int], np.ndarray]) -> float:
        """The pooled CRPS of a function from a past and a horizon to quantiles."""
        loss, size = 0.0, 1e-30
        for past, actual in self.cases:
            quantiles = forecaster(past, actual.shape[1])
            loss += 2 * pinball(actual[..., None], quantiles, LEVELS).mean(axis=-1).sum()
            size += np.abs(actual).sum()
        return loss / size
