"""Any network by name on scaled windows: their units, its loss, and its quantiles or paths."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import torch
from neuralforecast.losses.pytorch import DistributionLoss, MQLoss
from torch import nn
from torch.distributions import StudentT

from fleetcast.errors import InputError
from fleetcast.forecasting.neural.architectures.by_name import build, forward, network_class


class Units(NamedTuple):
    """The centre and spread of each window's context, in which a network sees and forecasts it."""

    centre: torch.Tensor
    spread: torch.Tensor

    @classmethod
    def of(cls, contexts: torch.Tensor, added_variance: float = 0.0) -> Self:
        """The mean and standard deviation of contexts[..., step]."""
        variance = contexts.var(dim=-1, keepdim=True, correction=0) + added_variance
        return cls(contexts.mean(dim=-1, keepdim=True), variance.sqrt())

    def scale(self, values: torch.Tensor) -> torch.Tensor:
        return (values - self.centre) / self.spread

    def restore(self, scaled: torch.Tensor) -> torch.Tensor:
        return scaled * self.spread + self.centre


class WindowNetwork(nn.Module):
    """Most networks give quantiles for the whole horizon at once. DeepAR `draws`: it gives a
    Student's t for the next step, and is fed its own draws, where its library feeds back the mean.

    With a `season`, DeepAR also reads the value that lies a season before the one it forecasts.
    """

    def __init__(
        self,
        name: str,
        shape: tuple[int, int, int],  # the horizon, the context and the channels
        levels: Sequence[float],
        options: Mapping[str, Any],
        season: int | None = None,
    ) -> None:
        super().__init__()
        if "loss" in options:
            raise InputError(f"Our {name} has a fixed loss. For another, give neuralforecast's.")
        self.draws, self.joint = name == "DeepAR", network_class(name).MULTIVARIATE
        self.lags = [1] if season is None else [1, season]
        self.levels = nn.Buffer(torch.tensor(levels, dtype=torch.float32))
        outputs: dict[str, Any] = {}
        if self.draws:
            outputs = {"loss": DistributionLoss("StudentT"), "valid_loss": MQLoss()}
            outputs["futr_exog_list"] = ["a season earlier"] if season else None
        elif self.joint:  # their own quantile outputs mix the series up
            self.offsets = nn.Parameter(0.7 * torch.special.ndtri(self.levels))
        else:
            outputs = {"loss": MQLoss(quantiles=list(levels))}
        self.network = build(name, *shape, outputs | dict(options))

    def quantiles(self, contexts: torch.Tensor) -> torch.Tensor:
        """[window, horizon, channel, level] from contexts[window, step, channel]."""
        found = forward(self.network, contexts).unflatten(2, (contexts.shape[2], -1))
        return found + self.offsets if self.joint else found

    def losses(self, windows: torch.Tensor) -> torch.Tensor:
        """[window, horizon, channel]: the pinball loss, or DeepAR's negative log-likelihood."""
        context = windows.shape[1] - self.network.h
        if self.draws:
            distribution, _ = self._next_step(lagged(windows[..., 0], self.lags)[:, :-1])
            return -distribution.log_prob(windows[:, 1:])[:, context - 1 :]
        errors = windows[:, context:, :, None] - self.quantiles(windows[:, :context])
        return torch.maximum(self.levels * errors, (self.levels - 1) * errors).mean(dim=-1)

    def paths(self, contexts: torch.Tensor, horizon: int, samples: int) -> torch.Tensor:
        """DeepAR's [sample, window, horizon] from contexts[window, step]."""
        state, reach = None, self.lags[-1]
        if contexts.shape[1] > 1:
            _, state = self._next_step(lagged(contexts, self.lags)[:, :-1])
            state = tuple(part.repeat(1, samples, 1) for part in state)
        latest = nn.functional.pad(contexts, (reach, 0))[:, -reach:]
        seen = list(latest.repeat(samples, 1).unbind(dim=1))
        for _ in range(horizon):
            inputs = torch.stack([seen[-lag] for lag in self.lags], dim=-1)[:, None]
            distribution, state = self._next_step(inputs, state)
            seen.append(distribution.sample()[:, 0, 0])
        return torch.stack(seen[-horizon:], dim=1).unflatten(0, (samples, -1))

    def _next_step(self, inputs: torch.Tensor, state: Any = None) -> tuple[StudentT, Any]:
        """The distribution of the step after each of inputs[window, step, lag]."""
        hidden, state = self.network.hist_encoder(inputs, state)
        tails, centre, spread = self.network.decoder(hidden).split(1, dim=-1)
        positive = nn.functional.softplus
        return StudentT(3 + positive(tails), centre, positive(spread) + 1e-3), state


def lagged(values: torch.Tensor, lags: Sequence[int]) -> torch.Tensor:
    """[window, step, lag]: for the step after each of values[window, step], those before it."""
    shifted = [nn.functional.pad(values, (lag - 1, 0))[:, : values.shape[1]] for lag in lags]
    return torch.stack(shifted, dim=-1)
