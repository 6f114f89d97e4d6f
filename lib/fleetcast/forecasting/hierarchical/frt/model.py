"""FRT (Wang et al., KDD 2025): a transformer over all levels conditions a flow over the bottom.

What the paper leaves open follows its predecessor, TransformerTempFlow: seasonal lags as inputs,
each window over its own mean, batch norm in the flow, and a one-cycle rate.
"""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import torch
from torch import nn

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.autoregressive import JointModel, Reader, Window
from fleetcast.forecasting.hierarchical.frt.anchors import AnchoredHead, Smoothers
from fleetcast.forecasting.hierarchical.frt.flow import BatchNorm, Coupling, Flow, Shift
from fleetcast.forecasting.hierarchical.frt.transformer import Transformer

DRAWS = 4  # for the anchored model's CRPS loss
# Noise on the training targets: a constant series has no density, and would reward an ever
# narrower one. In a series' own mean, and in its own standard deviation.
JITTER_OF_MEAN, JITTER_OF_SPREAD = 0.003, 0.2


@dataclass(frozen=True)
class Architecture:
    """The layer counts, heads and dropout are Appendix B's. The width is the predecessor's."""

    encoder_layers: int = 3
    decoder_layers: int = 3
    flow_layers: int = 3  # 0 is FRT-NaiveBU: independent Gaussians, summed
    heads: int = 8
    dropout: float = 0.1
    width: int = 32
    anchored: bool = False  # ours, FRT+: centre on a mix of smoothers, and train on CRPS


class _Paths(NamedTuple):
    memory: list[torch.Tensor]  # the encoded context
    earlier: dict  # what the decoder keeps of the steps drawn so far
    places: count  # of the steps to come
    scale: torch.Tensor  # [1, bottom series]
    smoothers: Smoothers | None


class FRT(JointModel):
    """The paper's transformer and normalising flow. `anchored` makes it our FRT+."""

    def __init__(self, hierarchy: Hierarchy, horizon: int, architecture: Architecture) -> None:
        super().__init__(hierarchy, horizon)
        width = architecture.width
        self.reader = Reader(self.series * len(self.lags), self.season, width)
        self.positions = nn.Parameter(0.02 * torch.randn(self.context + horizon, width))
        depths = architecture.encoder_layers, architecture.decoder_layers
        self.transformer = Transformer(width, architecture.heads, depths, architecture.dropout)
        layers = range(architecture.flow_layers)
        couplings = [Coupling(self.bottoms, width, width, layer % 2) for layer in layers]
        self.anchor = AnchoredHead(hierarchy, width, couplings) if architecture.anchored else None
        if not self.anchor:
            self.norm = BatchNorm(self.bottoms)
            self.flow = Flow([*couplings, Shift(self.bottoms, width), self.norm])

    def _tokens(self, lags: torch.Tensor, times: torch.Tensor, first: int) -> torch.Tensor:
        places = torch.arange(first, first + times.shape[1], device=times.device)
        return self.reader(lags, times) + self.positions[places.clamp(max=len(self.positions) - 1)]

    def conditions(self, window: Window) -> torch.Tensor:
        """The state [batch, horizon, width] from which each step after the context is forecast."""
        tokens = self._tokens(window.lags, window.times, 0)
        memory = self.transformer.encode(tokens[:, : self.context])
        return self.transformer.decode(tokens[:, self.context :], memory, {})

    def loss(self, window: Window, bottom: torch.Tensor) -> torch.Tensor:
        """The negative log-likelihood for each series, less a constant; if anchored, the CRPS."""
        condition = self.conditions(window)
        if self.anchor:
            rows = self.rows(window.times[:, self.context :], len(bottom))
            forecasts, error = self.anchor.features_at(bottom, rows)
            drawn = self.anchor.draw(condition, forecasts, error, DRAWS)
            return self.sample_crps(drawn.clamp(min=self.lowest), window)
        target = window.values[:, self.context :, -self.bottoms :]
        jitter = JITTER_OF_MEAN + JITTER_OF_SPREAD * self.norm.variance.sqrt()
        target = target + jitter * torch.randn_like(target)
        noise, log_determinant = self.flow.to_noise(target, condition)
        return (0.5 * (noise**2).sum(dim=-1) - log_determinant) / self.bottoms

    def start(self, context: Window, bottom: torch.Tensor, samples: int) -> _Paths:
        memory = self.transformer.encode(self._tokens(context.lags, context.times, 0))
        smoothers = Smoothers.after(bottom, self.season) if self.anchor else None
        scale = context.scale[0, :, -self.bottoms :]
        return _Paths(memory, {}, count(self.context), scale, smoothers)

    def step(
        self, lags: torch.Tensor, time: torch.Tensor, state: _Paths
    ) -> tuple[torch.Tensor, _Paths]:
        token = self._tokens(lags, time, next(state.places))
        condition = self.transformer.decode(token, state.memory, state.earlier)[:, 0]
        if self.anchor and state.smoothers:
            (drawn,) = self.anchor.draw(condition, *state.smoothers.features(), 1)
            state.smoothers.update(drawn)
            return drawn / state.scale, state
        noise = torch.randn(len(lags), self.bottoms, device=lags.device)
        return self.flow.to_data(noise, condition), state
