"""Two joint baselines built on an LSTM: DeepVAR with a low-rank copula, and Hier-E2E."""

import torch
from torch import nn
from torch.distributions import LowRankMultivariateNormal

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.autoregressive import JointModel, Reader, Window

State = tuple[torch.Tensor, ...]  # an LSTM's
RANKED = 200  # the most recent steps, which give DeepVAR each series' distribution


def _for_each_path(state: State, samples: int) -> State:
    return tuple(part.repeat(1, samples, 1) for part in state)


class DeepVAR(JointModel):
    """Salinas et al. (2019). One LSTM runs along each bottom series, on its normal scores.

    Its outputs are a mean, a variance and a few loadings, which make a low-rank covariance.
    """

    SUBSET = 20  # series in a training batch

    def __init__(self, hierarchy: Hierarchy, horizon: int, width: int = 32, rank: int = 5) -> None:
        super().__init__(hierarchy, horizon)
        values = torch.tensor(hierarchy.values.T, dtype=torch.float32)
        origins = torch.arange(1, len(values))[-RANKED:]
        seen = torch.cat([self.window(values, some, 1).values[:, -1] for some in origins.split(16)])
        self.ordered = nn.Buffer(seen[:, -self.bottoms :].T.sort(dim=1).values.contiguous())
        self.identity, self.phase = nn.Embedding(self.bottoms, 8), nn.Embedding(self.season, 8)
        self.lstm = nn.LSTM(len(self.lags) + 16, width, batch_first=True)
        self.head = nn.Linear(width + len(self.lags) + 16, 2 + rank)

    def to_scores(self, scaled: torch.Tensor, series: torch.Tensor) -> torch.Tensor:
        """scaled[series, ...] through its empirical distribution, then the inverse normal."""
        ordered, flat = self.ordered[series], scaled.flatten(1).contiguous()
        ranks = torch.searchsorted(ordered, flat) + torch.searchsorted(ordered, flat, right=True)
        return torch.special.ndtri((ranks + 1) / (2 * ordered.shape[1] + 2)).reshape(scaled.shape)

    def from_scores(self, scores: torch.Tensor) -> torch.Tensor:
        """The inverse, for scores[..., series]."""
        count = self.ordered.shape[1]
        place = (torch.special.ndtr(scores) * (count + 1) - 1).clamp(0, count - 1)
        low = place.long().clamp(max=count - 2)
        series = torch.arange(self.bottoms, device=scores.device)
        return torch.lerp(self.ordered[series, low], self.ordered[series, low + 1], place - low)

    def _run(
        self, lags: torch.Tensor, times: torch.Tensor, series: torch.Tensor, state: State | None
    ) -> tuple[torch.Tensor, State]:
        """The outputs [batch, step, series, output] for the chosen bottom series."""
        own = lags[:, :, self.series - self.bottoms + series]
        scores = self.to_scores(own.movedim(2, 0), series).movedim(
            0, 1
        )  # [batch, series, step, lag]
        identity = self.identity(series)[:, None].expand(*scores.shape[:3], -1)
        phase = self.phase(times % self.season)[:, None].expand_as(identity)
        inputs = torch.cat([scores, identity, phase], dim=-1)
        hidden, after = self.lstm(inputs.flatten(0, 1), state)
        outputs = self.head(torch.cat([hidden.unflatten(0, scores.shape[:2]), inputs], dim=-1))
        return outputs.transpose(1, 2), after

    @staticmethod
    def _normal(raw: torch.Tensor) -> LowRankMultivariateNormal:
        variance = nn.functional.softplus(raw[..., 1]) + 1e-3
        return LowRankMultivariateNormal(raw[..., 0], raw[..., 2:], variance, validate_args=False)

    def loss(self, window: Window, bottom: torch.Tensor) -> torch.Tensor:
        series = torch.randperm(self.bottoms, device=bottom.device)[: self.SUBSET]
        raw, _ = self._run(window.lags, window.times, series, None)
        target = window.values[:, self.context :, self.series - self.bottoms + series]
        scores = self.to_scores(target.movedim(2, 0), series).movedim(0, 2)
        return -self._normal(raw[:, self.context :]).log_prob(scores) / len(series)

    def start(self, context: Window, bottom: torch.Tensor, samples: int) -> State:
        series = torch.arange(self.bottoms, device=bottom.device)
        return _for_each_path(self._run(context.lags, context.times, series, None)[1], samples)

    def step(
        self, lags: torch.Tensor, time: torch.Tensor, state: State
    ) -> tuple[torch.Tensor, State]:
        raw, state = self._run(lags, time, torch.arange(self.bottoms, device=lags.device), state)
        return self.from_scores(self._normal(raw[:, 0]).sample()), state


class HierE2E(JointModel):
    """Rangapuram et al. (2021). An LSTM gives a Gaussian for every series of every level.

    Its samples are projected to the nearest coherent point, and training minimises their CRPS.
    """

    DRAWS = 4

    def __init__(self, hierarchy: Hierarchy, horizon: int, width: int = 40) -> None:
        super().__init__(hierarchy, horizon)
        self.to_bottom = nn.Buffer(torch.linalg.pinv(self.summing.double()).float())
        self.reader = Reader(self.series * len(self.lags), self.season, width)
        self.lstm = nn.LSTM(width, width, 2, batch_first=True, dropout=0.1)
        self.head = nn.Linear(2 * width, 2 * self.series)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def _run(
        self, lags: torch.Tensor, times: torch.Tensor, state: State | None
    ) -> tuple[torch.Tensor, State]:
        inputs = self.reader(lags, times)
        hidden, after = self.lstm(inputs, state)
        return self.head(torch.cat([hidden, inputs], dim=-1)), after

    def _coherent(self, raw: torch.Tensor, scale: torch.Tensor, draws: int) -> torch.Tensor:
        """[draw, ..., bottom series]. It starts at the context's mean, give or take a fifth."""
        shift, stretch = raw.chunk(2, dim=-1)
        noise = torch.randn(draws, *shift.shape, device=raw.device)
        return (scale * (1 + 0.2 * (shift + stretch.clamp(max=3).exp() * noise))) @ self.to_bottom.T

    def loss(self, window: Window, bottom: torch.Tensor) -> torch.Tensor:
        raw, _ = self._run(window.lags, window.times, None)
        drawn = self._coherent(raw[:, self.context :], window.scale, self.DRAWS)
        return self.sample_crps(drawn, window)

    def start(self, context: Window, bottom: torch.Tensor, samples: int) -> tuple:
        _, state = self._run(context.lags, context.times, None)
        return _for_each_path(state, samples), context.scale[0]

    def step(
        self, lags: torch.Tensor, time: torch.Tensor, state: tuple
    ) -> tuple[torch.Tensor, tuple]:
        memory, scale = state
        raw, memory = self._run(lags, time, memory)
        (drawn,) = self._coherent(raw[:, 0], scale, 1)
        return drawn / scale[:, -self.bottoms :], (memory, scale)
