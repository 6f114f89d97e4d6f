"""Any network on the bottom series, each drawn by itself, and summed."""

from collections.abc import Mapping
from typing import Any

import torch
from neuralforecast.losses.pytorch import DistributionLoss, MQLoss
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.learning import HierarchyNetwork, mean_scale
from fleetcast.forecasting.hierarchical.study import LEVELS
from fleetcast.forecasting.neural.architectures.by_name import build, forward, network_class
from fleetcast.forecasting.neural.architectures.deepar import next_step
from fleetcast.forecasting.neural.trainer import seeded
from fleetcast.forecasting.quantiles import level_weights
from fleetcast.forecasting.quiet import quietly


class BottomUp(HierarchyNetwork):
    """A network that gives quantiles for the whole horizon at once."""

    def __init__(
        self, hierarchy: Hierarchy, horizon: int, name: str, options: Mapping[str, Any]
    ) -> None:
        super().__init__(hierarchy, horizon)
        self.context = max(2 * self.season, 8)
        with quietly():
            self.network = build(
                name, horizon, self.context, self.bottoms, {**self._loss(name), **options}
            )
        self.windows_a_step = 1 if self.network.MULTIVARIATE else self.bottoms
        self.levels = nn.Buffer(torch.tensor(LEVELS, dtype=torch.float32))
        if self.network.MULTIVARIATE:
            self.offsets = nn.Parameter(0.7 * torch.special.ndtri(self.levels))

    def _loss(self, name: str) -> dict[str, Any]:
        """What tells neuralforecast how many outputs to make."""
        return {} if network_class(name).MULTIVARIATE else {"loss": MQLoss(quantiles=list(LEVELS))}

    def _units(self, context: torch.Tensor, floor: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The centre and spread of context[batch, step, series]."""
        centre = context.mean(dim=1, keepdim=True)
        return centre, mean_scale(context - centre, 0.2 * floor)

    def _windows(self, values: torch.Tensor, count: int) -> tuple[torch.Tensor, ...]:
        """Random standardised windows [batch, step, series], and the weight of each target."""
        offsets = torch.arange(-self.context, self.horizon, device=values.device)
        times = self.random_origins(values, count)[:, None] + offsets
        rows, bottom = self.rows(times, len(values)), values[:, -self.bottoms :]
        floor = self.floor[-self.bottoms :]
        if self.network.MULTIVARIATE:
            windows = bottom[rows]
        else:  # large series matter most to the sums
            series = torch.multinomial(floor, count, replacement=True)[:, None]
            windows, floor = bottom[rows, series][..., None], floor[series][..., None]
        centre, spread = self._units(windows[:, : self.context], floor)
        weights = (times[:, self.context :, None] < len(values)) * spread
        weights = weights if self.network.MULTIVARIATE else weights / floor
        return (windows - centre) / spread, weights / weights.sum()

    def _quantiles(self, context: torch.Tensor) -> torch.Tensor:
        """[batch, horizon, series, level]"""
        outputs = forward(self.network, context)
        if self.network.MULTIVARIATE:  # their own quantile outputs mix the series up
            return outputs[..., None] + self.offsets
        return outputs[:, :, None]

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        windows, weights = self._windows(values, batch_size)
        errors = windows[:, self.context :, :, None] - self._quantiles(windows[:, : self.context])
        pinball = torch.maximum(self.levels * errors, (self.levels - 1) * errors)
        return (weights * pinball.mean(dim=-1)).sum()

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        times = torch.arange(len(bottom) - self.context, len(bottom), device=bottom.device)
        context = bottom[self.rows(times, len(bottom))][None]
        centre, spread = self._units(context, self.floor[-self.bottoms :])
        return centre + spread * self._continue((context - centre) / spread, horizon, samples)

    def _continue(self, context: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        """Standardised paths [sample, horizon, series] from context[1, step, series]."""
        if horizon > self.horizon:
            raise InputError(f"This network was built for {self.horizon} steps, not {horizon}.")
        if self.network.MULTIVARIATE:
            quantiles = self._quantiles(context)[0]
        else:
            quantiles = self._quantiles(context.transpose(0, 2))[:, :, 0].transpose(0, 1)
        drawn = torch.rand(samples, self.bottoms).clamp(1e-4, 1 - 1e-4).numpy()
        weights = torch.tensor(level_weights(LEVELS, drawn)).to(quantiles)
        return torch.einsum("hbl,sbl->shb", quantiles[:horizon].sort().values, weights)


class DeepARBottomUp(BottomUp):
    """DeepAR gives a Student's t for the next step, and is fed its own draws."""

    def _loss(self, name: str) -> dict[str, Any]:
        return {"loss": DistributionLoss("StudentT"), "valid_loss": MQLoss()}

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        windows, weights = self._windows(values, batch_size)
        likelihood = next_step(self.network, windows[:, :-1])[0].log_prob(windows[:, 1:])
        return -(weights * likelihood[:, -self.horizon :]).sum()

    def _continue(self, context: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        by_series = context.transpose(0, 2)
        _, state = next_step(self.network, by_series[:, :-1])
        state = tuple(part.repeat(1, samples, 1) for part in state)
        latest, paths = by_series[:, -1:].repeat(samples, 1, 1), []
        for _ in range(horizon):
            distribution, state = next_step(self.network, latest, state)
            latest = distribution.sample()
            paths.append(latest.reshape(samples, self.bottoms))
        return torch.stack(paths, dim=1)


def bottom_up_network(
    hierarchy: Hierarchy, horizon: int, name: str, options: Mapping[str, Any], seed: int
) -> BottomUp:
    kind = DeepARBottomUp if name == "DeepAR" else BottomUp
    with seeded(seed):
        return kind(hierarchy, horizon, name, {"random_seed": seed, **options})
