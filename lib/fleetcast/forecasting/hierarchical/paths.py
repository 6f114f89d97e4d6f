"""Sample paths of a hierarchy: making them coherent, and scoring them on its own past."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_array

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.hierarchical.study import LEVELS
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.quantiles import pinball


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
