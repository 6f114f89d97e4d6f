"""Three transformers, which differ in who may attend to whom."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

from fleetcast.forecasting.neural.architectures.base import (
    Embedding,
    Network,
    Settle,
    feed_forward,
    with_blank_future,
)


def log_sparse(steps: int, local: int = 1) -> torch.Tensor:
    """Who may attend to whom: the `local` latest steps, and those 1, 2, 4, 8... before them."""
    back = torch.arange(steps)[:, None] - torch.arange(steps)
    beyond = (back - local + 1).clamp(min=0)
    return (back >= 0) & (beyond & (beyond - 1) == 0)


class LogSparseLayer(nn.Module):
    """Queries and keys come from a causal convolution, so they match shapes and not points."""

    def __init__(
        self, steps: int, width: int, heads: int, inner: int, kernel: int, local: int = 1
    ) -> None:
        super().__init__()
        self.heads, self.allowed = heads, nn.Buffer(log_sparse(steps, local))
        self.shapes = nn.Sequential(
            nn.ZeroPad1d((kernel - 1, 0)), nn.Conv1d(width, 2 * width, kernel)
        )
        self.value, self.mix = nn.Linear(width, width), nn.Linear(width, width)
        self.settle = Settle(width, inner)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        query, key, value = (
            part.unflatten(-1, (self.heads, -1)).transpose(1, 2)
            for part in (*self.shapes(x.mT).mT.chunk(2, dim=-1), self.value(x))
        )
        found = functional.scaled_dot_product_attention(query, key, value, self.allowed)
        return self.settle(x, self.mix(found.transpose(1, 2).flatten(2)))


class LogTrans(Network):
    """LogTrans (Li et al., NeurIPS 2019): convolutional, log-sparse attention.

    A decoder over the past and a blank future, which gives the whole horizon in one pass.
    It has the paper's local attention, over log2 of the steps, but not its restart attention.
    """

    def __init__(
        self,
        h: int,
        input_size: int,
        hidden_size: int = 64,
        layers: int = 3,
        n_heads: int = 8,
        d_ff: int = 256,
        kernel: int = 3,
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, **options)
        steps = input_size + h
        sizes = steps, hidden_size, n_heads, d_ff, kernel, steps.bit_length()
        self.decoder = nn.Sequential(
            Embedding(steps, hidden_size),
            *(LogSparseLayer(*sizes) for _ in range(layers)),
            nn.Linear(hidden_size, self.loss.outputsize_multiplier),
        )

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        return self.decoder(with_blank_future(windows_batch["insample_y"], self.h))[:, -self.h :]


def pyramid(sizes: list[int], children: int, neighbours: int) -> torch.Tensor:
    """Who may attend to whom: the `neighbours` nearest on a scale, its children and its parent.

    Nodes are numbered from the finest scale up. A scale's last node adopts any left over.
    """
    scale = torch.cat([torch.full((size,), depth) for depth, size in enumerate(sizes)])
    place = torch.cat([torch.arange(size) for size in sizes])
    parent = torch.minimum(place // children, torch.tensor([*sizes[1:], 0])[scale] - 1)
    near = (scale[:, None] == scale) & ((place[:, None] - place).abs() <= neighbours // 2)
    up = (scale[:, None] + 1 == scale) & (parent[:, None] == place)
    return near | up | up.T


class Pyraformer(Network):
    """Pyraformer (Liu et al., ICLR 2022), with its fully connected prediction module.

    Builds coarser scales by convolution, and attends only along the edges of that tree.
    The tree is a mask on ordinary attention: the same result, without the paper's linear cost.
    """

    def __init__(
        self,
        h: int,
        input_size: int,
        hidden_size: int = 128,
        layers: int = 4,
        n_heads: int = 4,
        d_ff: int = 512,
        scales: int = 4,
        children: int = 4,
        neighbours: int = 3,
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, **options)
        sizes = [size for depth in range(scales) if (size := input_size // children**depth)]
        narrow = max(hidden_size // 4, 1)
        self.embed, self.norm = Embedding(input_size, hidden_size), nn.LayerNorm(hidden_size)
        self.down, self.up = nn.Linear(hidden_size, narrow), nn.Linear(narrow, hidden_size)
        self.coarsen = nn.ModuleList(
            nn.Sequential(nn.Conv1d(narrow, narrow, children, children), nn.ELU())
            for _ in sizes[1:]
        )
        self.forbidden = nn.Buffer(~pyramid(sizes, children, neighbours))
        self.latest = nn.Buffer(torch.tensor(sizes).cumsum(0) - 1)
        self.attentions = nn.ModuleList(
            nn.MultiheadAttention(hidden_size, n_heads, batch_first=True) for _ in range(layers)
        )
        self.settles = nn.ModuleList(Settle(hidden_size, d_ff) for _ in range(layers))
        self.head = nn.Linear(len(sizes) * hidden_size, h * self.loss.outputsize_multiplier)

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        finest = self.embed(windows_batch["insample_y"])
        scales, x = [finest], self.down(finest).mT
        for coarsen in self.coarsen:
            x = coarsen(x)
            scales.append(self.up(x.mT))
        x = self.norm(torch.cat(scales, dim=1))
        for attention, settle in zip(self.attentions, self.settles):
            x = settle(x, attention(x, x, x, attn_mask=self.forbidden, need_weights=False)[0])
        return self.head(x[:, self.latest].flatten(1)).unflatten(1, (self.h, -1))


def buckets_of(vectors: torch.Tensor, rotations: torch.Tensor) -> torch.Tensor:
    """The angular hash [..., round, step] of vectors[..., step, size].

    rotations is [round, size, half the number of buckets].
    """
    turned = vectors.unsqueeze(-3) @ rotations
    return torch.cat([turned, -turned], dim=-1).argmax(-1)


def hashed_pairs(buckets: torch.Tensor, chunk: int) -> torch.Tensor:
    """Who may attend to whom, [..., step, step].

    Steps are sorted by bucket and cut into chunks. A pair is allowed if, in any round, it shares
    a bucket and the key is in the query's chunk or the one before.
    """
    chunks = buckets.argsort(stable=True).argsort() // chunk
    behind = chunks[..., None] - chunks[..., None, :]
    return ((buckets[..., None] == buckets[..., None, :]) & (behind >= 0) & (behind <= 1)).any(-3)


class HashedAttention(nn.Module):
    """Keys are the queries, normalised. A step attends to itself only if it has no other."""

    def __init__(self, width: int, heads: int, buckets: int, rounds: int, chunk: int) -> None:
        super().__init__()
        self.heads, self.chunk, self.norm = heads, chunk, nn.LayerNorm(width)
        self.project, self.mix = nn.Linear(width, 2 * width, bias=False), nn.Linear(width, width)
        self.rotations = nn.Buffer(torch.randn(rounds, width // heads, buckets // 2))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        parts = self.project(self.norm(x)).unflatten(-1, (2, self.heads, -1))
        query, value = parts.permute(2, 0, 3, 1, 4)
        # New hashes in each training step, and fixed ones for forecasts that repeat.
        rotations = torch.randn_like(self.rotations) if self.training else self.rotations
        itself = torch.eye(x.shape[1], dtype=torch.bool, device=x.device)
        others = hashed_pairs(buckets_of(query, rotations), self.chunk) & ~itself
        allowed = others | (itself & ~others.any(-1, keepdim=True))
        key = functional.normalize(query, dim=-1)
        found = functional.scaled_dot_product_attention(query, key, value, allowed)
        return self.mix(found.transpose(1, 2).flatten(2))


class Reversible(nn.Module):
    """Two streams, each updated from the other, so that the input follows from the output."""

    def __init__(self, attention: nn.Module, width: int, inner: int) -> None:
        super().__init__()
        self.attention = attention
        self.feed = nn.Sequential(nn.LayerNorm(width), feed_forward(width, inner))

    def forward(self, streams: torch.Tensor) -> torch.Tensor:
        first, second = streams.chunk(2, dim=-1)
        first = first + self.attention(second)
        return torch.cat([first, second + self.feed(first)], dim=-1)


class Reformer(Network):
    """Reformer (Kitaev et al., ICLR 2020): attention within hash buckets, in reversible layers.

    An encoder over the past and a blank future.
    The buckets are a mask on ordinary attention, and activations are stored: the same result,
    without the paper's savings, which begin at thousands of steps.
    """

    def __init__(
        self,
        h: int,
        input_size: int,
        hidden_size: int = 64,
        layers: int = 2,
        n_heads: int = 4,
        d_ff: int = 256,
        bucket_size: int = 4,
        rounds: int = 4,
        **options: Any,
    ) -> None:
        super().__init__(h, input_size, **options)
        steps = input_size + h
        hashing = (max(steps // bucket_size, 2), rounds, 2 * bucket_size)
        self.embed = Embedding(steps, hidden_size)
        self.encoder = nn.Sequential(
            *(
                Reversible(HashedAttention(hidden_size, n_heads, *hashing), hidden_size, d_ff)
                for _ in range(layers)
            ),
            nn.LayerNorm(2 * hidden_size),
            nn.Linear(2 * hidden_size, self.loss.outputsize_multiplier),
        )

    def forward(self, windows_batch: dict[str, torch.Tensor]) -> torch.Tensor:
        x = self.embed(with_blank_future(windows_batch["insample_y"], self.h))
        return self.encoder(x.repeat(1, 1, 2))[:, -self.h :]
