"""Two networks that mix their steps without attention."""

from collections.abc import Sequence
from typing import Any

import torch
from mambapy import mamba
from torch import nn
from torch.nn import functional

from fleetcast.forecasting.neural.architectures.base import (
    Embedding,
    Network,
    feed_forward,
    with_blank_future,
)


def trend_of(x: torch.Tensor, kernels: Sequence[int]) -> torch.Tensor:
    """The mean of centred moving averages of x[batch, step, channel], one for each kernel."""
    averages = [
        functional.avg_pool1d(functional.pad(x.mT, (k // 2, k // 2), "replicate"), k | 1, 1)
        for k in kernels
    ]
    return torch.stack(averages).mean(0).mT


class Isometric(nn.Conv1d):
    """A causal convolution whose kernel is as long as its input, in place of attention."""

    def __init__(self, width: int, steps: int) -> None:
        super().__init__(width, width, steps)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return super().forward(functional.pad(x, (x.shape[-1] - 1, 0)))


class _Branch(nn.Module):
    """Local features by downsampling, global ones among those, and back to every step."""

    def __init__(self, width: int, steps: int, kernel: int) -> None:
        super().__init__()
        self.kernel = kernel
        self.down = nn.Conv1d(width, width, kernel, kernel)
        self.isometric = Isometric(width, -(-steps // kernel))
        self.up = nn.ConvTranspose1d(width, width, kernel, kernel)
        self.inner, self.outer = nn.LayerNorm(width), nn.LayerNorm(width)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        steps, smooth = x.shape[1], trend_of(x, [self.kernel])
        local = self.down(functional.pad(smooth.mT, (0, -steps % self.kernel)))
        overall = self.inner((local + self.isometric(local).tanh()).mT)
        return self.outer(x + self.up(overall.mT)[..., :steps].tanh().mT)


class _Layer(nn.Module):
    def __init__(self, width: int, steps: int, kernels: Sequence[int]) -> None:
        super().__init__()
        self.branches = nn.ModuleList(_Branch(width, steps, kernel) for kernel in kernels)
        self.merge = nn.Linear(len(kernels) * width, width)  # the paper's 2-D convolution
        self.feed, self.norm = feed_forward(width, 4 * width), nn.LayerNorm(width)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.merge(torch.cat([branch(x) for branch in self.branches], dim=-1))
        return self.norm(x + self.feed(x))


class MICN(Network):
    """MICN (Wang et al., ICLR 2023), in its form with a regression for the trend.

    A linear map of the trend, plus convolutions at several scales on what is left.
    """

    def __init__(
        self,
        h: int,
        input_size: int,
        hidden_size: int = 128,
        layers: int = 1,
        kernels: Sequence[int] = (12, 16),
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, **options)
        self.kernels, steps = kernels, input_size + h
        self.regression = nn.Linear(input_size, h)
        nn.init.constant_(self.regression.weight, 1 / input_size)  # starts as the mean
        self.seasonal = nn.Sequential(
            Embedding(steps, hidden_size),
            *(_Layer(hidden_size, steps, kernels) for _ in range(layers)),
            nn.Linear(hidden_size, self.loss.outputsize_multiplier),
        )

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        past = windows_batch["insample_y"]
        trend = trend_of(past, self.kernels)
        season = self.seasonal(with_blank_future(past - trend, self.h))
        return self.regression(trend.mT).mT + season[:, -self.h :]


class Mamba(Network):
    """Mamba (Gu and Dao, 2023): mambapy's selective state-space blocks, with a forecasting head.

    Reads the past in patches of `patch` steps, and maps its last state to the horizon.
    """

    def __init__(
        self,
        h: int,
        input_size: int,
        hidden_size: int = 64,
        layers: int = 2,
        state_size: int = 16,
        patch: int = 1,
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, **options)
        self.patch, self.embed = patch, nn.Linear(patch, hidden_size)
        self.blocks = mamba.Mamba(mamba.MambaConfig(hidden_size, layers, d_state=state_size))
        self.head = nn.Sequential(
            nn.RMSNorm(hidden_size), nn.Linear(hidden_size, h * self.loss.outputsize_multiplier)
        )

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        past = windows_batch["insample_y"].mT
        past = nn.functional.pad(past, (-past.shape[-1] % self.patch, 0), "replicate")
        states = self.blocks(self.embed(past.reshape(len(past), -1, self.patch)))
        return self.head(states[:, -1]).unflatten(1, (self.h, -1))
