"""neuralforecast's DeepAR, fed its own draws. That library feeds back the mean."""

from typing import Any

import torch
from torch import nn
from torch.distributions import StudentT


def next_step(network: Any, inputs: torch.Tensor, state: Any = None) -> tuple[StudentT, Any]:
    """The distribution of the step after each of inputs[batch, step, feature]."""
    hidden, state = network.hist_encoder(inputs, state)
    tails, centre, spread = network.decoder(hidden).split(1, dim=-1)
    positive = nn.functional.softplus
    return StudentT(3 + positive(tails), centre, positive(spread) + 1e-3), state


def with_lag(values: torch.Tensor, season: int | None) -> torch.Tensor:
    """[batch, step, feature] from values[batch, step].

    The features are each value and, if there is a `season`, the next one a season earlier.
    """
    if season is None:
        return values[..., None]
    lagged = nn.functional.pad(values, (season - 1, 0))[:, : values.shape[1]]
    return torch.stack([values, lagged], dim=-1)


def log_likelihood(network: Any, windows: torch.Tensor, season: int | None = None) -> torch.Tensor:
    """Of each step of windows[batch, step] but the first, given those before it."""
    distribution, _ = next_step(network, with_lag(windows, season)[:, :-1])
    return distribution.log_prob(windows[:, 1:, None])[..., 0]


def paths(
    network: Any, context: torch.Tensor, horizon: int, samples: int, season: int | None = None
) -> torch.Tensor:
    """[sample, batch, horizon] from context[batch, step]."""
    state = None
    if context.shape[1] > 1:
        _, state = next_step(network, with_lag(context, season)[:, :-1])
        state = tuple(part.repeat(1, samples, 1) for part in state)
    lags = [1] if season is None else [1, season]
    latest = nn.functional.pad(context, (lags[-1], 0))[:, -lags[-1] :]
    seen = list(latest.repeat(samples, 1).unbind(dim=1))
    for _ in range(horizon):
        inputs = torch.stack([seen[-lag] for lag in lags], dim=-1)[:, None]
        distribution, state = next_step(network, inputs, state)
        seen.append(distribution.sample()[:, 0, 0])
    return torch.stack(seen[-horizon:], dim=1).unflatten(0, (samples, -1))
