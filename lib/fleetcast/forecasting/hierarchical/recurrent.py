"""Two joint baselines built on an LSTM: DeepVAR with a low-rank copula, and Hier-E2E."""

import torch
from torch import nn
from torch.distributions import LowRankMultivariateNormal

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.autoregressive import JointModel


class _Recurrent(JointModel):
    def lagged(self, scaled: torch.Tensor) -> torch.Tensor:
        """[batch, step, series, lag] from one season in: one step and one season ago."""
        return torch.stack(
            [scaled[:, self.season - 1 :], scaled[:, : scaled.shape[1] - self.season + 1]], dim=-1
        )


class DeepVAR(_Recurrent):
    """Salinas et al. (2019). One LSTM runs along each bottom series, on its normal scores.

    Its outputs are a mean, a variance and a few loadings, which make a low-rank covariance.
    """

    ordered: torch.Tensor
    SUBSET = 20  # series in a training batch

    def __init__(self, hierarchy: Hierarchy, horizon: int, width: int = 32, rank: int = 5) -> None:
        super().__init__(hierarchy, horizon)
        past = torch.tensor(hierarchy.bottom.to_numpy(), dtype=torch.float32)
        self.register_buffer("ordered", past.sort(dim=1).values.contiguous())
        self.identity = nn.Embedding(self.bottoms, 4)
        self.lstm = nn.LSTM(2 + 4 + 4, width, batch_first=True)
        self.head = nn.Linear(width + 4 + 2, 2 + rank)

    def to_scores(self, bottom: torch.Tensor) -> torch.Tensor:
        """bottom[time, series] through its empirical distribution, then the inverse normal."""
        below, up_to = (
            torch.searchsorted(self.ordered, bottom.T.contiguous(), right=right)
            for right in (False, True)
        )
        return torch.special.ndtri(((below + up_to + 1) / (2 * self.ordered.shape[1] + 2)).T)

    def from_scores(self, scores: torch.Tensor) -> torch.Tensor:
        count = self.ordered.shape[1]
        place = (torch.special.ndtr(scores) * (count + 1) - 1).clamp(0, count - 1)
        low, series = (
            place.long().clamp(max=count - 2),
            torch.arange(self.bottoms, device=scores.device),
        )
        return torch.lerp(self.ordered[series, low], self.ordered[series, low + 1], place - low)

    def prepare(self, bottom: torch.Tensor) -> list[torch.Tensor]:
        return [self.to_scores(bottom)]

    def _step(
        self, lags: torch.Tensor, times: torch.Tensor, series: torch.Tensor, state: tuple | None
    ) -> tuple[torch.Tensor, tuple]:
        batch, steps, count, _ = lags.shape
        identity = self.identity(series).expand(batch, steps, -1, -1)
        inputs = torch.cat(
            [lags, identity, self.calendar(times)[:, :, None].expand(batch, -1, count, -1)], dim=-1
        )
        hidden, state = self.lstm(inputs.transpose(1, 2).flatten(0, 1), state)
        hidden = hidden.unflatten(0, (batch, count)).transpose(1, 2)
        return self.head(torch.cat([hidden, identity, lags], dim=-1)), state

    @staticmethod
    def _normal(raw: torch.Tensor) -> LowRankMultivariateNormal:
        return LowRankMultivariateNormal(
            raw[..., 0],
            raw[..., 2:],
            nn.functional.softplus(raw[..., 1]) + 1e-3,
            validate_args=False,
        )

    def loss(self, times: torch.Tensor, *windows: torch.Tensor) -> torch.Tensor:
        series = torch.randperm(self.bottoms, device=times.device)[
            : self.SUBSET if self.training else None
        ]
        scores = windows[0][..., series]
        raw, _ = self._step(self.lagged(scores[:, :-1]), times[:, self.season :], series, None)
        return -self._normal(raw[:, -self.horizon :]).log_prob(scores[:, -self.horizon :]) / len(
            series
        )

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        now, series = len(bottom), torch.arange(self.bottoms, device=bottom.device)
        scores = self.to_scores(bottom[-self.context :])[None]
        times = torch.arange(
            now - self.context + self.season, now + horizon + 1, device=bottom.device
        )[None]
        raw, state = self._step(self.lagged(scores), times[:, :-horizon], series, None)
        raw, scores = raw[:, -1].expand(samples, -1, -1), scores.expand(samples, -1, -1)
        state = tuple(part.repeat(1, samples, 1) for part in state)
        for step in range(horizon):
            scores = torch.cat([scores, self._normal(raw).sample()[:, None]], dim=1)
            if step + 1 < horizon:
                raw, state = self._step(
                    self.lagged(scores[:, -self.season :]),
                    times[:, step - horizon, None],
                    series,
                    state,
                )
                raw = raw[:, 0]
        return self.from_scores(scores[:, -horizon:])


class HierE2E(_Recurrent):
    """Rangapuram et al. (2021). An LSTM gives a Gaussian for every series of every level.

    Its samples are projected to the nearest coherent point, and training minimises their CRPS.
    """

    to_bottom: torch.Tensor
    DRAWS = 8

    def __init__(self, hierarchy: Hierarchy, horizon: int, width: int = 40) -> None:
        super().__init__(hierarchy, horizon)
        self.register_buffer("to_bottom", torch.linalg.pinv(self.summing.double()).float())
        self.lstm = nn.LSTM(2 * self.series + 4, width, 2, batch_first=True, dropout=0.1)
        self.head = nn.Linear(width, 2 * self.series)

    def _step(
        self, bottom: torch.Tensor, times: torch.Tensor, state: tuple | None
    ) -> tuple[torch.Tensor, tuple]:
        lags = self.lagged(self.standardised(bottom).asinh()).flatten(2)
        hidden, state = self.lstm(
            torch.cat([lags, self.calendar(times).expand(len(lags), -1, -1)], dim=-1), state
        )
        return self.head(hidden), state

    def _projected(self, raw: torch.Tensor, draws: int) -> torch.Tensor:
        mean, spread = raw.chunk(2, dim=-1)
        noise = torch.randn(draws, *mean.shape, device=raw.device)
        return (
            self.centre + self.spread * (mean + nn.functional.softplus(spread) * noise)
        ) @ self.to_bottom.T

    def loss(self, times: torch.Tensor, *windows: torch.Tensor) -> torch.Tensor:
        raw, _ = self._step(windows[0][:, :-1], times[:, self.season :], None)
        drawn = self._projected(raw[:, -self.horizon :], self.DRAWS)
        return self.sample_crps(drawn, windows[0][:, -self.horizon :])

    def draw(self, bottom: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        now, paths = len(bottom), bottom[None, -self.context :]
        times = torch.arange(
            now - self.context + self.season, now + horizon + 1, device=bottom.device
        )[None]
        raw, state = self._step(paths, times[:, :-horizon], None)
        raw, paths = raw.expand(samples, -1, -1), paths.expand(samples, -1, -1)
        state = tuple(part.repeat(1, samples, 1) for part in state)
        for step in range(horizon):
            paths = torch.cat([paths, self._projected(raw[:, -1:], 1)[0]], dim=1)
            raw, state = self._step(paths[:, -self.season :], times[:, step - horizon, None], state)
        return paths[:, -horizon:]
