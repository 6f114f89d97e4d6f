"""Crossformer (Zhang and Yan, ICLR 2023), as a neuralforecast model."""

import math
from typing import Any

import torch
from torch import nn
from torch.nn import functional

from fleetcast.forecasting.neural.architectures.base import Network, Settle


def _attend(layer: nn.MultiheadAttention, x: torch.Tensor, source: torch.Tensor) -> torch.Tensor:
    """What the layer's own call gives, without its copies from batch first to time first."""
    weights, biases = layer.in_proj_weight.chunk(3), layer.in_proj_bias.chunk(3)
    parts = map(functional.linear, (x, source, source), weights, biases)
    by_head = (part.unflatten(2, (layer.num_heads, -1)).transpose(1, 2) for part in parts)
    mixed = functional.scaled_dot_product_attention(*by_head)
    return layer.out_proj(mixed.transpose(1, 2).flatten(2))


class TwoStageAttention(nn.Module):
    """Attention along time in each channel, then across channels through a few routers."""

    def __init__(self, segments: int, width: int, heads: int, inner: int, routers: int) -> None:
        super().__init__()
        self.time, self.gather, self.scatter = (
            nn.MultiheadAttention(width, heads, batch_first=True) for _ in range(3)
        )
        self.routers = nn.Parameter(torch.randn(segments, routers, width))
        self.after_time, self.after_channels = Settle(width, inner), Settle(width, inner)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        batch, channels, segments, width = x.shape
        x = x.flatten(0, 1)
        x = self.after_time(x, _attend(self.time, x, x))
        x = x.view(batch, channels, segments, width).transpose(1, 2).flatten(0, 1)
        messages = _attend(self.gather, self.routers.repeat(batch, 1, 1), x)
        x = self.after_channels(x, _attend(self.scatter, x, messages))
        return x.view(batch, segments, channels, width).transpose(1, 2)


class _Merge(nn.Module):
    """Joins neighbouring segments, so that the next layer sees a coarser scale."""

    def __init__(self, width: int, window: int) -> None:
        super().__init__()
        self.window = window
        self.join = nn.Sequential(nn.LayerNorm(window * width), nn.Linear(window * width, width))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        filler = x[:, :, -1:].expand(-1, -1, -x.shape[2] % self.window, -1)
        return self.join(torch.cat([x, filler], dim=2).unflatten(2, (-1, self.window)).flatten(3))


class _DecoderLayer(nn.Module):
    def __init__(self, stage: TwoStageAttention, width: int, heads: int, outputs: int) -> None:
        super().__init__()
        self.stage, self.cross = stage, nn.MultiheadAttention(width, heads, batch_first=True)
        self.settle, self.project = Settle(width, width), nn.Linear(width, outputs)

    def forward(self, x: torch.Tensor, encoded: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        x = self.stage(x).expand(len(encoded), -1, -1, -1)
        flat = x.flatten(0, 1)
        x = self.settle(flat, _attend(self.cross, flat, encoded.flatten(0, 1))).view(x.shape)
        return x, self.project(x)


class Crossformer(Network):
    """Embeds channels in segments, encodes them at several scales, and sums a forecast from each.

    Takes neuralforecast's usual arguments beside its own.
    """

    MULTIVARIATE = True

    def __init__(
        self,
        h: int,
        input_size: int,
        n_series: int,
        segment: int = 16,
        hidden_size: int = 64,
        layers: int = 2,
        n_heads: int = 2,
        d_ff: int = 128,
        merge: int = 4,
        routers: int = 10,
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, n_series=n_series, **options)
        self.segment = segment
        seen, ahead = math.ceil(input_size / segment), math.ceil(h / segment)

        def stage(segments: int) -> TwoStageAttention:
            return TwoStageAttention(segments, hidden_size, n_heads, d_ff, routers)

        self.embed, self.norm = nn.Linear(segment, hidden_size), nn.LayerNorm(hidden_size)
        self.positions = nn.Parameter(0.1 * torch.randn(n_series, seen, hidden_size))
        self.encoder = nn.ModuleList(
            nn.Sequential(
                _Merge(hidden_size, merge) if depth else nn.Identity(),
                stage(math.ceil(seen / merge**depth)),
            )
            for depth in range(layers)
        )
        self.queries = nn.Parameter(torch.randn(n_series, ahead, hidden_size))
        outputs = segment * self.loss.outputsize_multiplier
        self.decoder = nn.ModuleList(
            _DecoderLayer(stage(ahead), hidden_size, n_heads, outputs) for _ in range(layers + 1)
        )

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        x = windows_batch["insample_y"].transpose(1, 2)  # [batch, channel, step]
        x = functional.pad(x, (-x.shape[2] % self.segment, 0), mode="replicate")
        scales = [self.norm(self.embed(x.unflatten(2, (-1, self.segment))) + self.positions)]
        for layer in self.encoder:
            scales.append(layer(scales[-1]))
        state, parts = self.queries[None], []  # the first stage is the same for every window
        for layer, encoded in zip(self.decoder, scales):
            state, part = layer(state, encoded)
            parts.append(part)
        steps = (
            torch.stack(parts).sum(0).flatten(2).unflatten(2, (-1, self.loss.outputsize_multiplier))
        )
        return steps[:, :, : self.h].permute(0, 2, 3, 1).flatten(2)
