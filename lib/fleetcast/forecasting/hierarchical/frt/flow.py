"""A conditional RealNVP: an invertible map between the bottom series and Gaussian noise."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import nn

Pair = tuple[torch.Tensor, torch.Tensor]


class _Affine(nn.Module):
    """Each series is stretched and moved, by amounts that the inverse can work out too."""

    _affine: Callable  # from either side's values and the condition, to a log scale and a shift

    def to_data(self, noise: torch.Tensor, condition: torch.Tensor) -> torch.Tensor:
        scale, shift = self._affine(noise, condition)
        return noise * scale.exp() + shift

    def to_noise(self, data: torch.Tensor, condition: torch.Tensor) -> Pair:
        scale, shift = self._affine(data, condition)
        return (data - shift) * (-scale).exp(), -scale.sum(dim=-1)


class Coupling(_Affine):
    """Half of the series stay as they are, and set the scale and shift of the other half."""

    kept: torch.Tensor

    def __init__(self, size: int, condition: int, hidden: int, parity: int) -> None:
        super().__init__()
        self.register_buffer("kept", (torch.arange(size) % 2 == parity).float())
        last = nn.Linear(hidden, 2 * size)
        nn.init.zeros_(last.weight)  # each layer starts as the identity
        nn.init.zeros_(last.bias)
        self.network = nn.Sequential(nn.Linear(size + condition, hidden), nn.Tanh(), last)

    def _affine(self, x: torch.Tensor, condition: torch.Tensor) -> Pair:
        scale, shift = self.network(torch.cat([x * self.kept, condition], dim=-1)).chunk(2, dim=-1)
        return scale.tanh() * (1 - self.kept), shift * (1 - self.kept)


class Shift(_Affine):
    """The condition alone sets every series' shift and scale."""

    def __init__(self, size: int, condition: int) -> None:
        super().__init__()
        self.linear = nn.Linear(condition, 2 * size)
        nn.init.zeros_(self.linear.weight)
        nn.init.zeros_(self.linear.bias)

    def _affine(self, x: torch.Tensor, condition: torch.Tensor) -> Pair:
        scale, shift = self.linear(condition).chunk(2, dim=-1)
        return scale.clamp(-4, 3), shift


class BatchNorm(nn.Module):
    """Standardises each series: by the batch in training, and by running figures afterwards."""

    mean: torch.Tensor
    variance: torch.Tensor
    batches: torch.Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.mean, self.variance = nn.Buffer(torch.zeros(size)), nn.Buffer(torch.zeros(size))
        self.batches = nn.Buffer(torch.tensor(0))

    def to_data(self, noise: torch.Tensor, condition: torch.Tensor) -> torch.Tensor:
        return self.mean + noise * self.variance.sqrt()

    def to_noise(self, data: torch.Tensor, condition: torch.Tensor) -> Pair:
        mean, variance = self.mean, self.variance
        if self.training:
            rows = data.flatten(end_dim=-2)
            mean, variance = rows.mean(dim=0), rows.var(dim=0, correction=0) + 1e-6
            self.batches += 1
            rate = max(0.05, 1 / int(self.batches))
            self.mean = self.mean.lerp(mean.detach(), rate)
            self.variance = self.variance.lerp(variance.detach(), rate)
        return (data - mean) / variance.sqrt(), -0.5 * variance.log().sum()


class SharedShape(nn.Module):
    """Ours: three numbers for all series. One adds a common shock; two set skew and tails.

    It needs no inverse, since FRT+ trains on its draws.
    """

    def __init__(self, pace: float) -> None:
        super().__init__()
        self.raw, self.pace = nn.Parameter(torch.zeros(3)), pace

    def to_data(self, noise: torch.Tensor, condition: torch.Tensor) -> torch.Tensor:
        common, skew, tail = self.pace * self.raw
        mixed = noise + common.expm1() * noise.mean(dim=-1, keepdim=True)
        return ((mixed.asinh() + skew) * tail.tanh().mul(0.5).exp()).sinh()


class Flow(nn.Module):
    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__()
        self.steps = layers
        self.registered = nn.ModuleList(layers)

    def to_data(self, noise: torch.Tensor, condition: torch.Tensor) -> torch.Tensor:
        for layer in self.steps:
            noise = layer.to_data(noise, condition)
        return noise

    def to_noise(self, data: torch.Tensor, condition: torch.Tensor) -> Pair:
        """The noise, and the log-determinant of the map's Jacobian."""
        log_determinant = torch.zeros_like(data[..., 0])
        for layer in reversed(self.steps):
            data, change = layer.to_noise(data, condition)
            log_determinant = log_determinant + change
        return data, log_determinant
