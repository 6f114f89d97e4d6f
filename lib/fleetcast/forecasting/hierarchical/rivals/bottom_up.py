"""Any network on the bottom series, each drawn by itself, and summed."""

from collections.abc import Mapping
from typing import Any

import torch

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.learning import HierarchyNetwork, mean_scale
from fleetcast.forecasting.hierarchical.study import LEVELS
from fleetcast.forecasting.neural.trainer import seeded
from fleetcast.forecasting.neural.windowed import Units, WindowNetwork
from fleetcast.forecasting.quantiles import level_weights
from fleetcast.forecasting.quiet import quietly


class BottomUp(HierarchyNetwork):
    def __init__(
        self, hierarchy: Hierarchy, horizon: int, name: str, options: Mapping[str, Any]
    ) -> None:
        super().__init__(hierarchy, horizon)
        self.context = max(2 * self.season, 8)
        with quietly():
            self.network = WindowNetwork(
                name, (horizon, self.context, self.bottoms), LEVELS, options
            )
        self.windows_a_step = 1 if self.network.joint else self.bottoms

    def _units(self, context: torch.Tensor, floor: torch.Tensor) -> Units:
        """Of context[batch, step, series]."""
        centre = context.mean(dim=1, keepdim=True)
        return Units(centre, mean_scale(context - centre, 0.2 * floor))

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        offsets = torch.arange(-self.context, self.horizon, device=values.device)
        times = self.random_origins(values, batch_size)[:, None] + offsets
        rows, bottom = self.rows(times, len(values)), values[:, -self.bottoms :]
        floor = self.floor[-self.bottoms :]
        if self.network.joint:
            windows = bottom[rows]
        else:  # large series matter most to the sums
            series = torch.multinomial(floor, batch_size, replacement=True)[:, None]
            windows, floor = bottom[rows, series][..., None], floor[series][..., None]
        units = self._units(windows[:, : self.context], floor)
        weights = (times[:, self.context :, None] < len(values)) * units.spread
        weights = weights if self.network.joint else weights / floor
        return (weights / weights.sum() * self.network.losses(units.scale(windows))).sum()

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        times = torch.arange(len(bottom) - self.context, len(bottom), device=bottom.device)
        context = bottom[self.rows(times, len(bottom))][None]
        units = self._units(context, self.floor[-self.bottoms :])
        scaled = units.scale(context)
        if self.network.draws:
            return units.restore(self.network.paths(scaled[0].T, horizon, samples).mT)
        if horizon > self.horizon:
            raise InputError(f"This network was built for {self.horizon} steps, not {horizon}.")
        quantiles = self.network.quantiles(scaled)[0, :horizon].sort().values
        drawn = torch.rand(samples, self.bottoms).clamp(1e-4, 1 - 1e-4).numpy()
        weights = torch.tensor(level_weights(LEVELS, drawn)).to(quantiles)
        return units.restore(torch.einsum("hbl,sbl->shb", quantiles, weights))


def bottom_up_network(
    hierarchy: Hierarchy, horizon: int, name: str, options: Mapping[str, Any], seed: int
) -> BottomUp:
    with seeded(seed):
        return BottomUp(hierarchy, horizon, name, {"random_seed": seed, **options})
