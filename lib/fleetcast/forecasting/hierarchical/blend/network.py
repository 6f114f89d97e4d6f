"""The network: one set of weights for all series, which says how to mix their ingredients."""

from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.blend.ingredients import (
    PROFILES_A_PERIOD,
    SLOW_RULE,
    Ingredients,
)

WIDTH = 32
PACE = 5.0  # the weights that all series share learn this much faster than the rest
# Where training starts, as logits: slopes count for little, and a series mostly follows itself.
DOUBT = 2.5
SELF_RELIANCE = 2.5
LOG_SPREADS = (-16.0, 0.5)  # the least and the most, as logarithms of a share of the series' size
MOST_LIFT = 0.5  # likewise a share of its size


def ancestors(hierarchy: Hierarchy) -> np.ndarray:
    """[layer, bottom series]: rows of S, with the finest layer first.

    A series that a layer does not cover stands in for its own ancestor there.
    """
    summing = hierarchy.summing.to_numpy() > 0
    rows, bottoms = summing.shape
    own = np.arange(rows - bottoms, rows)
    layers: list[np.ndarray] = []
    for row, members in enumerate(summing[: rows - bottoms]):
        # A level's rows follow one another, so the newest layer is the likeliest to have room.
        free = (layer for layer in reversed(layers) if (layer[members] == own[members]).all())
        layer = next(free, None)
        if layer is None:
            layers.append(layer := own.copy())
        layer[members] = row
    layers.sort(key=lambda layer: -len(np.unique(layer)))
    return np.array(layers, dtype=np.int64).reshape(-1, bottoms)


class Distribution(NamedTuple):
    """The distribution of the bottom series. Each tensor is [series, origin, step]."""

    mean: torch.Tensor
    own: torch.Tensor  # the spread of a series' own noise
    skew: torch.Tensor  # of that noise
    shared: torch.Tensor  # [layer, ...]: the spread that it takes from each ancestor's noise

    def draw(self, noise: torch.Tensor, ancestors: torch.Tensor) -> torch.Tensor:
        """Values [bottom series, origin, step, draw], from normal noise for every series."""
        mean, own, skew, shared = (part[..., None] for part in self)
        # A lognormal of mean zero. With little skew it is the normal itself.
        skewed = (skew * noise[-len(mean) :] - skew**2 / 2).expm1() / skew
        drawn = mean + own * skewed
        for rows, spread in zip(ancestors, shared):
            drawn = drawn + spread * noise[rows]
        return drawn


class BlendNetwork(nn.Module):
    """It starts as an equal mix, which is already a fair forecast."""

    def __init__(self, ancestors: torch.Tensor, example: Ingredients) -> None:
        super().__init__()
        self.ancestors = nn.Buffer(ancestors)
        self.layers, self.bottoms = ancestors.shape
        self.series, _, profiles, rules = example.levels.shape
        self.outputs = {
            "profile": profiles,  # these four weigh the ingredients
            "level": rules,
            "slope": example.slopes.shape[-1],
            "noise": example.noise.shape[-2],
            "source": self.layers + 1,  # the series' own forecast, or an ancestor's
            "swing": 1,  # how much of the season
            "lift": 1,  # of the mean, in spreads
            "spread": 1,
            "growth": 1,  # of the spread with the mean
            "skew": 1,
            "pull": 1,  # of an ancestor on its parts
            "give": 1,  # of a part to that pull
        }
        count = 2 * sum(self.outputs.values())  # for the first step, and for the distant ones

        layer_of = torch.full((self.series,), self.layers)
        for layer, rows in enumerate(ancestors):
            layer_of[rows] = layer
        layer_of[-self.bottoms :] = self.layers
        self.place = nn.Buffer(nn.functional.one_hot(layer_of, self.layers + 1).float())

        inputs = example.features.shape[-1] + self.layers + 1
        self.hidden = nn.Sequential(
            nn.Linear(inputs, WIDTH),
            nn.GELU(),
            nn.Linear(WIDTH, WIDTH),
            nn.GELU(),
        )
        self.head = nn.Linear(WIDTH, count, bias=False)
        self.common = nn.Parameter(torch.zeros(count))
        nn.init.zeros_(self.head.weight)
        if profiles > PROFILES_A_PERIOD + 1:  # a week's profile holds the day's, so it leads
            self.common.data[: 2 * PROFILES_A_PERIOD : 2] = 2 / PACE

    def totals(self, bottom: torch.Tensor) -> torch.Tensor:
        """Every series' sum of bottom[series, ...], in time linear in the series."""
        sums = bottom.new_zeros(self.series, *bottom.shape[1:])
        for rows in self.ancestors:
            sums.index_add_(0, rows, bottom)
        return torch.cat([sums[: self.series - self.bottoms], bottom])

    def _settings(self, made: Ingredients) -> dict[str, torch.Tensor]:
        """Each output as [series, origin, its size, step]."""
        features = made.features
        place = self.place[:, None].expand(-1, features.shape[1], -1)
        inputs = torch.cat([features, place], dim=-1)
        raw = self.head(self.hidden(inputs)) + PACE * self.common
        steps = torch.arange(made.profiles.shape[-1], device=raw.device)
        distance = torch.stack([torch.ones(len(steps), device=raw.device), steps.log1p() / 2])
        by_step = raw.unflatten(-1, (-1, 2)) @ distance
        return dict(zip(self.outputs, by_step.split(list(self.outputs.values()), dim=2)))

    def _alone(self, made: Ingredients, setting: dict) -> tuple[torch.Tensor, torch.Tensor]:
        """The mean and spread of every series at every level, each from its own past."""
        profile, rule = setting["profile"].softmax(dim=2), setting["level"].softmax(dim=2)
        level = (profile * (made.levels @ rule)).sum(dim=2)
        swing = (profile * made.profiles).sum(dim=2) * (1.1 + 0.2 * setting["swing"][:, :, 0])
        age = (made.ages[..., None] * rule).sum(dim=2)
        ahead = torch.arange(1, level.shape[-1] + 1, device=level.device)
        trust = (setting["slope"] - DOUBT).sigmoid() * 2 / made.slopes.shape[-1]
        drift = (trust * made.slopes[..., None]).sum(dim=2) * (age + ahead)
        mean = level + swing + drift

        size = made.size[..., None]
        height = (mean.detach().abs() / size + 0.2) / 1.2  # errors grow with the value
        log_spread = (setting["noise"].softmax(dim=2) * made.noise.log()).sum(dim=2)
        growth = 0.5 + 0.5 * setting["growth"][:, :, 0]
        log_spread = log_spread + setting["spread"][:, :, 0] + growth * height.log()
        # A jump that nothing foretold would otherwise drive the spread, and the lift, without end.
        reach = (size + mean.detach().abs()).log()
        spread = log_spread.clamp(reach + LOG_SPREADS[0], reach + LOG_SPREADS[1]).exp()
        lift = 0.4 * setting["lift"][:, :, 0] * spread.detach()
        return mean + lift.clamp(-MOST_LIFT * size, MOST_LIFT * size), spread

    def forward(self, made: Ingredients) -> Distribution:
        """From ingredients [series, origin, ...]."""
        setting = self._settings(made)
        alone, spread = self._alone(made, setting)
        bottom = slice(-self.bottoms, None)

        # Top down: a noisy series does better to follow the swings of an ancestor.
        usual = made.levels[:, :, -1, SLOW_RULE, None]
        size = made.size[..., None]
        part = size[bottom] / size[self.ancestors]
        followed = usual[bottom] + part * (alone - usual)[self.ancestors]
        source = setting["source"][bottom].movedim(2, 0)
        source = torch.cat([source[:1] + SELF_RELIANCE, source[1:]]).softmax(dim=0)
        mean = (source * torch.cat([alone[None, bottom], followed])).sum(dim=0)

        # Reconcile: each ancestor pulls the sum of its parts some way towards its own forecast.
        give = (spread[bottom] * (mean.detach().abs() + 0.1 * size[bottom])).sqrt()
        give = give * setting["give"][bottom, :, 0].clamp(-4, 4).exp()
        shares = give / self.totals(give)[self.ancestors]
        pull = setting["pull"][:, :, 0].sigmoid()
        for rows, share in zip(self.ancestors, shares):
            gap = alone - torch.zeros_like(alone).index_add(0, rows, mean)
            mean = mean + share * (pull * gap)[rows]

        shared = 0.6 / max(self.layers, 1) ** 0.5 * shares * spread[self.ancestors]
        skew = 0.05 + 1.5 * (setting["skew"][bottom, :, 0] - 1.5).sigmoid()
        return Distribution(mean, 0.8 * spread[bottom], skew, shared)
