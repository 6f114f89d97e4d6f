"""Ours, FRT+: FRT's state mixes a bank of exponential smoothers, and its flow models the rest."""

from typing import Self

import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.frt.flow import Coupling, Flow, SharedShape

# How fast the level, and the seasonal shape, follow the data. The last has no season.
RATES = [(0.03, 0.1), (0.15, 0.1), (0.5, 0.1), (1.0, 0.1), (0.03, 0.35), (0.15, 0.35), (0.1, 0.0)]
FEATURES = len(RATES) + 3
PACE = 100.0  # the few weights that all series share learn this much faster than the rest


class Smoothers:
    """Holt-Winters recursions without trend, for [path, series] at once. They see only the past."""

    def __init__(self, first: torch.Tensor, season: int) -> None:
        """`first` is [season, series]: the first season, which sets the starting state."""
        self.rates = torch.tensor(RATES, device=first.device).T[:, None, :, None]
        self.time, self.seasonal = season, self.rates[1] > 0
        self.level = first.mean(dim=0).expand(1, len(RATES), -1)
        self.shape = [(value - self.level) * self.seasonal for value in first]
        self.error = first.std(dim=0, correction=0)[None] + 0.1 * first.abs().mean(dim=0)

    @classmethod
    def after(cls, bottom: torch.Tensor, season: int) -> Self:
        """Once they have seen all of bottom[time, series]."""
        smoothers = cls(bottom[:season], season)
        for value in bottom[season:]:
            smoothers.update(value[None])
        return smoothers

    def features(self) -> tuple[torch.Tensor, torch.Tensor]:
        """Forecasts of the next step, [path, feature, series], and the size of recent errors."""
        own = self.level + self.shape[self.time % len(self.shape)]
        total = own.sum(dim=-1, keepdim=True)

        def with_total(
            steady: int, nimble: int
        ) -> torch.Tensor:  # a series moved as the total moved
            ratio = (total[:, nimble] / total[:, steady]).nan_to_num(1, 1, 1).clamp(0.2, 5)
            return own[:, steady] * ratio

        borrowed = [with_total(0, 2), with_total(0, 3), with_total(-1, 1)]
        return torch.cat([own, torch.stack(borrowed, dim=1)], dim=1), self.error

    def update(self, value: torch.Tensor) -> None:
        phase, seasons = self.time % len(self.shape), self.time // len(self.shape)
        miss = value[:, None] - self.level - self.shape[phase]
        # Early on, each state is a plain mean of what has been seen.
        step = self.rates[0].clamp(min=1 / (self.time + 1))
        self.level = self.level + step * miss
        pull = self.rates[1].clamp(min=1 / (seasons + 1)) * self.seasonal
        self.shape[phase] = self.shape[phase] + pull * (1 - step) * miss
        gain = max(0.03, 1 / (self.time - len(self.shape) + 2))
        self.error = self.error + gain * (miss[:, 1].abs() - self.error)
        self.time += 1


class AnchoredHead(nn.Module):
    def __init__(self, hierarchy: Hierarchy, width: int, couplings: list[Coupling]) -> None:
        super().__init__()
        bottom = torch.tensor(hierarchy.bottom.to_numpy(), dtype=torch.float32)
        self.season = hierarchy.season
        self.spread = nn.Buffer(bottom.std(dim=1) + 1e-3 * bottom.abs().mean() + 1e-9)
        self.common = nn.Parameter(torch.zeros(FEATURES + 3))
        self.by_state = nn.Linear(width, FEATURES + 1)
        nn.init.zeros_(self.by_state.weight)
        nn.init.zeros_(self.by_state.bias)
        self.flow = Flow([*couplings, SharedShape(PACE / 3)])
        self._smoothed: tuple[torch.Tensor, ...] = ()

    def features_at(self, bottom: torch.Tensor, rows: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """`Smoothers.features` at the given times of bottom[time, series]."""
        if not self._smoothed or not torch.equal(self._smoothed[0], bottom):  # once a training
            smoothers, found = Smoothers(bottom[: self.season], self.season), []
            for time, value in enumerate(bottom):  # the first season is never a target
                found.append(smoothers.features())
                if time >= self.season:
                    smoothers.update(value[None])
            self._smoothed = (bottom.clone(), *(torch.cat(part) for part in zip(*found)))
        return tuple(part[rows] for part in self._smoothed[1:])

    def draw(
        self, condition: torch.Tensor, forecasts: torch.Tensor, error: torch.Tensor, draws: int
    ) -> torch.Tensor:
        """[draw, ..., series], in the series' own units."""
        own, common = self.by_state(condition), PACE * self.common
        weights = (common[:FEATURES] + own[..., :FEATURES]).softmax(dim=-1)
        location = (weights[..., None] * forecasts).sum(dim=-2)

        # Errors grow with the level, and a series' recent errors say how noisy it is.
        size, growth, lift = common[FEATURES:] / 3
        steady = forecasts[..., len(RATES) - 1, :]
        height = (location.detach().abs() + self.spread) / (steady.abs() + self.spread)
        stretch = size + own[..., -1:] + (0.5 + growth) * height.log()
        scale = (error + 0.05 * self.spread) * stretch.exp()

        noise = torch.randn(draws, *location.shape, device=location.device)
        shaped = self.flow.to_data(noise, condition.expand(draws, *condition.shape))
        return location + scale * (lift + shaped)
