"""A hierarchy's past as examples: the ingredients at earlier origins, and what followed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.blend.ingredients import Ingredients, ingredients
from fleetcast.forecasting.hierarchical.study import periods
from fleetcast.forecasting.neural.trainer import tensor

MOST_ORIGINS = 160
HALF_LIFE = 0.3  # of an origin's weight, as a share of all the origins
MOST_CYCLES = 100  # of the longest period, that an origin looks back over


def training_origins(hierarchy: Hierarchy) -> np.ndarray:
    """Those with a season behind them, or a sample that favours the recent ones."""
    end, season = hierarchy.bottom.shape[1], hierarchy.season
    first = max(min(periods(season, end)[-1] + season, end // 2), 2)
    origins = np.arange(first, end)
    if len(origins) <= MOST_ORIGINS:
        return origins
    weights = recency(len(origins))
    chosen = np.random.default_rng(0).choice(origins, MOST_ORIGINS, False, weights / weights.sum())
    return np.sort(chosen)


def recency(count: int) -> np.ndarray:
    return 0.5 ** (np.arange(count)[::-1] / (HALF_LIFE * count))


class Lookback(NamedTuple):
    periods: list[int]  # the longest first
    horizon: int

    def read(self, history: np.ndarray) -> Ingredients:
        reach = MOST_CYCLES * max(self.periods[0], 4)
        made = ingredients(history[:, -reach:], self.periods, self.horizon)
        return Ingredients(*map(tensor, made))


def batch(origins: Sequence[Ingredients]) -> Ingredients:
    """As [series, origin, ...]. The ages alone have no axis for the series."""
    parts = zip(Ingredients._fields, zip(*origins))
    return Ingredients(*(torch.stack(part, dim=int(name != "ages")) for name, part in parts))


class Examples:
    """Everything is in `unit`, the mean size of a bottom series."""

    def __init__(
        self, hierarchy: Hierarchy, horizon: int, origins: np.ndarray, tick: Callable[[], object]
    ) -> None:
        self.unit = np.abs(hierarchy.bottom.to_numpy()).mean() or 1.0
        values = hierarchy.values / self.unit
        self.end = values.shape[1]
        self.lowest = 0.0 if values.min() >= 0 else -torch.inf
        self.times = torch.tensor(origins[:, None] + np.arange(horizon))  # [origin, step]
        self.actual = tensor(values)[:, self.times.clamp(max=self.end - 1)]

        self.lookback = Lookback(periods(hierarchy.season, self.end)[::-1], horizon)
        self._made = []
        for origin in origins:
            self._made.append(self.lookback.read(values[:, :origin]))
            tick()

    def at(self, rows: Sequence[int] | torch.Tensor) -> Ingredients:
        return batch([self._made[row] for row in rows])
