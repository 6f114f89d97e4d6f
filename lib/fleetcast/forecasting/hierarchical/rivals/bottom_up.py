"""Any network on the bottom series, each drawn by itself, and summed."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.learning import HierarchyNetwork, mean_scale
from fleetcast.forecasting.hierarchical.study import LEVELS
from fleetcast.forecasting.neural.architectures import by_name, deepar
from fleetcast.forecasting.neural.tensors import Units, pinball_loss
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
        multivariate = by_name.network_class(name).MULTIVARIATE
        options = {**({} if multivariate else by_name.outputs_for(name, LEVELS)), **options}
        with quietly():
            self.network = by_name.build(name, horizon, self.context, self.bottoms, options)
        self.windows_a_step = 1 if self.network.MULTIVARIATE else self.bottoms
        self.levels = nn.Buffer(torch.tensor(LEVELS, dtype=torch.float32))
        if self.network.MULTIVARIATE:
            self.offsets = nn.Parameter(0.7 * torch.special.ndtri(self.levels))

    def _units(self, context: torch.Tensor, floor: torch.Tensor) -> Units:
        """Of context[batch, step, series]."""
        centre = context.mean(dim=1, keepdim=True)
        return Units(centre, mean_scale(context - centre, 0.2 * floor))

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
        units = self._units(windows[:, : self.context], floor)
        weights = (times[:, self.context :, None] < len(values)) * units.spread
        weights = weights if self.network.MULTIVARIATE else weights / floor
        return units.scale(windows), weights / weights.sum()

    def _quantiles(self, context: torch.Tensor) -> torch.Tensor:
        """[batch, horizon, series, level]"""
        outputs = by_name.forward(self.network, context)
        if self.network.MULTIVARIATE:  # their own quantile outputs mix the series up
            return outputs[..., None] + self.offsets
        return outputs[:, :, None]

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        windows, weights = self._windows(values, batch_size)
        errors = windows[:, self.context :, :, None] - self._quantiles(windows[:, : self.context])
        return (weights * pinball_loss(errors, self.levels)).sum()

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        times = torch.arange(len(bottom) - self.context, len(bottom), device=bottom.device)
        context = bottom[self.rows(times, len(bottom))][None]
        units = self._units(context, self.floor[-self.bottoms :])
        return units.restore(self._continue(units.scale(context), horizon, samples))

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

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        windows, weights = self._windows(values, batch_size)
        likelihood = deepar.log_likelihood(self.network, windows[..., 0])
        return -(weights[..., 0] * likelihood[:, -self.horizon :]).sum()

    def _continue(self, context: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        return deepar.paths(self.network, context[0].T, horizon, samples).mT


def bottom_up_network(
    hierarchy: Hierarchy, horizon: int, name: str, options: Mapping[str, Any], seed: int
) -> BottomUp:
    kind = DeepARBottomUp if name == "DeepAR" else BottomUp
    with seeded(seed):
        return kind(hierarchy, horizon, name, {"random_seed": seed, **options})
