"""torch's transformer in fewer steps. At a width of 32, each step costs more than its sums."""

from typing import Any

import torch
from torch import Tensor, nn

from fleetcast.forecasting.neural.trainer import Dropout


class Transformer(nn.Transformer):
    """Inside, a batch's steps are the rows of one matrix x[batch * step, width]."""

    def __init__(self, width: int, heads: int, depths: tuple[int, int], dropout: float) -> None:
        super().__init__(width, heads, *depths, 4 * width, 0, "gelu", batch_first=True)
        self.drop = Dropout(dropout)

    def encode(self, tokens: Tensor) -> list[Tensor]:
        """The keys and values of tokens[batch, step, width], for each layer of the decoder."""
        batch, x = len(tokens), tokens.flatten(0, 1)
        for layer in self.encoder.layers:
            own = layer.self_attn
            x = layer.norm1(x + self._attend(own, *self._project(own, x, batch)))
            x = layer.norm2(x + self._feed(layer, x))
        x = self.encoder.norm(x)
        return [self._project(layer.multihead_attn, x, batch)[1:] for layer in self.decoder.layers]

    def decode(self, tokens: Tensor, memory: list[Tensor], earlier: dict) -> Tensor:
        """All steps at once, or the next step of many paths from one context.

        `earlier` keeps each layer's keys and values from call to call.
        """
        (batch, steps, _), x = tokens.shape, tokens.flatten(0, 1)
        no_later = x.new_full((steps, steps), -torch.inf).tril(-1)
        for layer, (key, value) in zip(self.decoder.layers, memory):
            own, cross = layer.self_attn, layer.multihead_attn
            query, *seen = self._project(own, x, batch)
            if layer in earlier:
                seen = [torch.cat(pair, dim=1) for pair in zip(earlier[layer], seen)]
            earlier[layer] = seen
            x = layer.norm1(x + self._attend(own, query, *seen, mask=no_later))
            query = self._project(cross, x, len(key) // self.nhead)[0]
            x = layer.norm2(x + self._attend(cross, query, key, value))
            x = layer.norm3(x + self._feed(layer, x))
        return self.decoder.norm(x).view(tokens.shape)

    def _project(self, attention: Any, x: Tensor, batch: int) -> Any:
        """Queries, keys and values, each [batch * head, step, width of a head]."""
        found = nn.functional.linear(x, attention.in_proj_weight, attention.in_proj_bias)
        by_head = found.view(batch, -1, 3, self.nhead, attention.head_dim).permute(2, 0, 3, 1, 4)
        return by_head.flatten(1, 2).unbind()

    def _attend(self, attention: Any, *parts: Tensor, mask: Tensor | None = None) -> Tensor:
        query, key, value = parts
        mask = query.new_zeros(1) if mask is None else mask
        scores = mask.baddbmm(key, query.mT, alpha=attention.head_dim**-0.5)  # [..., key, query]
        mixed = self.drop(scores.softmax(dim=1)).mT.bmm(value)
        joined = mixed.unflatten(0, (-1, self.nhead)).transpose(1, 2).reshape(-1, self.d_model)
        return self.drop(attention.out_proj(joined))

    def _feed(self, layer: Any, x: Tensor) -> Tensor:
        return self.drop(layer.linear2(self.drop(layer.activation(layer.linear1(x)))))
