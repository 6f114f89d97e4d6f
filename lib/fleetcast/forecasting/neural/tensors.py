"""What networks do on either side of their forward pass: scale a window, and score a forecast."""

from typing import NamedTuple, Self

import torch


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


def pinball_loss(errors: torch.Tensor, levels: torch.Tensor) -> torch.Tensor:
    """Of errors[..., level], each the actual value less a quantile. The mean over the levels."""
    return torch.maximum(levels * errors, (levels - 1) * errors).mean(dim=-1)


def crps_loss(errors: torch.Tensor, dim: int) -> torch.Tensor:
    """From the errors of draws along `dim`. Neighbours are independent, so it has no bias."""
    return (errors.abs() - 0.5 * (errors - errors.roll(1, dims=dim)).abs()).mean(dim=dim)
