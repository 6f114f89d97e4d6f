"""What every network for a hierarchy shares: scaling, training with a holdout, and sampling."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.study import Holdout, naive_quantiles, quantiles_of, summed
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded, tensor, train

CHECKS = 10  # of the validation score, evenly spread over training
CHECK_ORIGINS = 8  # in each, at most
CHECK_PATHS = 48  # from each of those
PASSES = 320  # the times that a value is a target, at most: a short history is soon known by heart
LARGEST_COUNTED = 16  # a larger batch counts as this, or it would leave too few updates to learn


@dataclass(frozen=True)
class Budget:
    steps: int = 300  # batches, at most
    batch_size: int = 16
    learning_rate: float = 1e-3  # at the top of its one cycle

    def updates(self, windows: int, horizon: int) -> int:
        """How many of the `steps` are taken on so many training windows."""
        targets = min(self.batch_size, LARGEST_COUNTED) * horizon
        return min(self.steps, PASSES * windows // targets + 1)


class HierarchyNetwork(nn.Module, ABC):
    windows_a_step = 1  # the training windows that each time step gives

    def __init__(self, hierarchy: Hierarchy, horizon: int) -> None:
        super().__init__()
        self.horizon, self.season = horizon, hierarchy.season
        self.series, self.bottoms = hierarchy.summing.shape
        values = tensor(hierarchy.values).cpu()
        self.summing = nn.Buffer(tensor(hierarchy.summing.to_numpy()).cpu())
        # A context of zeros gives no scale, so a little of the long-run mean is always added.
        self.floor = nn.Buffer(0.05 * values.abs().mean(dim=1) + 1e-6 * values.abs().mean() + 1e-12)
        self.lowest = 0.0 if values.min() >= 0 else -torch.inf

    @abstractmethod
    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        """The loss on random windows of values[time, series]."""

    @abstractmethod
    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        """Paths [sample, horizon, bottom series] that continue bottom[time, series]."""

    def rows(self, times: torch.Tensor, known: int) -> torch.Tensor:
        """Before the start, a window repeats the first season. After the end, the last step."""
        return torch.where(times < 0, times % self.season, times.clamp(max=known - 1))

    def random_origins(self, values: torch.Tensor, count: int) -> torch.Tensor:
        return torch.randint(self.season, len(values), (count,)).to(values.device)

    def learn(self, hierarchy: Hierarchy, budget: Budget, seed: int) -> Self:
        """Find how long to train by the CRPS on the past's last tenth, or horizon. Then train
        afresh, for that long, on all of the past.

        The first training's curve is left in `curve`.
        """
        hierarchy = hierarchy.as_now()
        end = hierarchy.bottom.shape[1]
        split = end - max(end // 10, min(self.horizon, end // 5), 1)
        if split < max(2 * self.season, 8):
            raise InputError(
                f"{end} steps are too few for a season of {self.season}. Supply three seasons or "
                "more."
            )
        self.to(device())
        untrained = deepcopy(self.state_dict())
        batches = -(-budget.updates(split * self.windows_a_step, self.horizon) // CHECKS)
        holdout = Holdout(hierarchy, split, self.horizon, CHECK_ORIGINS)

        def quantiles(past: Hierarchy, horizon: int) -> np.ndarray:
            return quantiles_of(self.sample(past, horizon, CHECK_PATHS, seed))

        def train_on(steps: int, checks: int, validate: Callable[[], float]) -> LearningCurve:
            values = tensor(hierarchy.values.T[:steps])
            self.load_state_dict(untrained)
            with seeded(seed):
                return train(
                    self,
                    lambda: (self.batch_loss(values, budget.batch_size) for _ in range(batches)),
                    validate,
                    epochs=checks,
                    patience=checks,
                    learning_rate=budget.learning_rate,
                    weight_decay=0.01,
                    one_cycle=CHECKS * batches,
                )

        curve = train_on(split, CHECKS, lambda: holdout.score(quantiles))
        self.curve = replace(curve, naive=holdout.score(naive_quantiles))
        ever_better = itertools.count(0, -1)  # so that the last weights are kept
        train_on(end, curve.best, lambda: next(ever_better))
        return self

    def sample(
        self, hierarchy: Hierarchy, horizon: int, samples: int = 500, seed: int = 0
    ) -> np.ndarray:
        """Coherent paths [sample, series, horizon] that continue the hierarchy's data."""
        self.eval()
        hierarchy = hierarchy.as_now()
        with torch.no_grad(), seeded(seed):
            paths = self.draw(tensor(hierarchy.bottom.to_numpy().T), horizon, samples)
        return summed(hierarchy, paths.cpu().double().numpy().transpose(0, 2, 1))


def mean_scale(context: torch.Tensor, floor: torch.Tensor) -> torch.Tensor:
    """[batch, 1, series]: the mean absolute value in context[batch, step, series]."""
    return 0.95 * context.abs().mean(dim=1, keepdim=True) + floor
