"""What the joint networks share: scaled windows with lags, and sampling one step at a time."""

from abc import abstractmethod
from typing import Any, NamedTuple

import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.learning import HierarchyNetwork, mean_scale
from fleetcast.forecasting.hierarchical.study import crps_loss, periods

CEILING = 8  # times a series' largest value: a path is fed its own draws, and could run away


class Window(NamedTuple):
    """`context` steps and then those to forecast, each series over its mean in the context."""

    times: torch.Tensor  # [batch, step]
    lags: torch.Tensor  # [batch, step, series, lag]: what is known before each step
    values: torch.Tensor  # [batch, step, series]
    scale: torch.Tensor  # [batch, 1, series]


class Reader(nn.Module):
    """A step's lags of every series, and its place in the season, as one vector."""

    def __init__(self, inputs: int, season: int, width: int) -> None:
        super().__init__()
        self.lags, self.phase = nn.Linear(inputs, width), nn.Embedding(season, width)
        # Adam moves each weight alike, so a thousand noisy lags would outrun the calendar, and
        # the network would know each training step by its noise.
        self.damping = min(1, 170 / inputs)

    def forward(self, lags: torch.Tensor, times: torch.Tensor) -> torch.Tensor:
        changes = (lags - 1).clamp(-3, 3).flatten(2)
        return self.damping * self.lags(changes) + self.phase(times % self.phase.num_embeddings)


class JointModel(HierarchyNetwork):
    """A distribution over the next step of all series, given the steps before."""

    def __init__(self, hierarchy: Hierarchy, horizon: int) -> None:
        super().__init__(hierarchy, horizon)
        self.context = max(2 * self.season, 8) if self.season <= 12 else self.season
        self.lags = sorted({1, 2 * self.season, *periods(self.season, hierarchy.bottom.shape[1])})

    @abstractmethod
    def loss(self, window: Window, bottom: torch.Tensor) -> torch.Tensor:
        """[batch, step after the context], for a window of bottom[time, series]."""

    @abstractmethod
    def start(self, context: Window, bottom: torch.Tensor, samples: int) -> Any:
        """The state of the paths after `context`, which is the end of bottom[time, series]."""

    @abstractmethod
    def step(self, lags: torch.Tensor, time: torch.Tensor, state: Any) -> tuple[torch.Tensor, Any]:
        """Scaled values [path, bottom series] given lags[path, 1, series, lag], and a new state."""

    def _scaled(
        self, values: torch.Tensor, origins: torch.Tensor, horizon: int
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """The times, scaled values and scale around each origin, back to the longest lag."""
        reach = self.context + self.lags[-1]
        times = origins[:, None] + torch.arange(-reach, horizon, device=origins.device)
        around = values[self.rows(times, len(values))]
        scale = mean_scale(around[:, self.lags[-1] : reach], self.floor)
        return times, around / scale, scale

    def window(self, values: torch.Tensor, origins: torch.Tensor, horizon: int) -> Window:
        times, scaled, scale = self._scaled(values, origins, horizon)
        first = self.lags[-1]
        lags = torch.stack([scaled[:, first - lag : -lag] for lag in self.lags], dim=-1)
        return Window(times[:, first:], lags, scaled[:, first:], scale)

    def batch_loss(self, values: torch.Tensor, batch_size: int) -> torch.Tensor:
        window = self.window(values, self.random_origins(values, batch_size), self.horizon)
        known = window.times[:, self.context :] < len(values)
        return self.loss(window, values[:, -self.bottoms :])[known].mean()

    def sample_crps(self, drawn: torch.Tensor, window: Window) -> torch.Tensor:
        """The CRPS of all levels, without bias, from drawn[draw, batch, step, bottom series]."""
        actual = (window.values[:, self.context :] * window.scale)[..., -self.bottoms :]
        errors = (drawn - actual) @ self.summing.T
        return crps_loss(errors, dim=0).sum(dim=-1) / window.scale.sum(dim=-1)

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        values, now = bottom @ self.summing.T, torch.tensor([len(bottom)], device=bottom.device)
        _, past, scale = self._scaled(values, now, 0)
        state = self.start(self.window(values, now, 0), bottom, samples)
        seen = list(past.expand(samples, -1, -1).unbind(dim=1))  # and then what each path drew
        paths, ceiling = [], CEILING * bottom.abs().amax(dim=0)
        for step in range(horizon):
            lags = torch.stack([seen[-lag] for lag in self.lags], dim=-1)[:, None]
            drawn, state = self.step(lags, (now + step).expand(samples, 1), state)
            drawn = (drawn * scale[0, :, -self.bottoms :]).clamp(-ceiling, ceiling)
            paths.append(drawn.clamp(min=self.lowest))
            seen.append(paths[-1] @ self.summing.T / scale[0])
        return torch.stack(paths, dim=1)
