"""The training loop that our own torch models share."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from copy import deepcopy

import numpy as np
import torch
from torch import nn
from torch.optim.lr_scheduler import CosineAnnealingLR, LambdaLR, LRScheduler, OneCycleLR

from fleetcast.errors import InputError
from fleetcast.forecasting.neural.curves import LearningCurve

OFFSETS = 2**16  # at which a mask of dropout may begin


class Dropout(nn.Dropout):
    """Drawing masks is slow on a CPU, so each is a random stretch of one that was drawn before."""

    drawn = torch.empty(0)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if not (self.training and self.p and x.is_cpu):
            return super().forward(x)
        if len(self.drawn) < x.numel() + OFFSETS:
            self.drawn = super().forward(x.new_ones(x.numel() + OFFSETS))
        first = int(torch.randint(OFFSETS, ()))
        return x * self.drawn[first : first + x.numel()].view(x.shape)


def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def tensor(values: np.ndarray) -> torch.Tensor:
    return torch.tensor(values, dtype=torch.float32, device=device())


def size(network: nn.Module) -> int:
    return sum(weights.numel() for weights in network.parameters() if weights.requires_grad)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch inside the block, and leave the caller's random state as it was."""
    with torch.random.fork_rng(), _repeatable() if device().type == "cuda" else nullcontext():
        torch.manual_seed(seed)
        yield


@contextmanager
def _repeatable() -> Iterator[None]:
    """Left alone, a GPU adds in any order, and training magnifies the difference."""
    before = torch.get_deterministic_debug_mode()
    torch.set_deterministic_debug_mode(before or "warn")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*deterministic")  # a few layers have no such form
            yield
    finally:
        torch.set_deterministic_debug_mode(before)


def train(
    network: nn.Module,
    losses: Callable[[], Iterable[torch.Tensor]],
    validate: Callable[[], float],
    *,
    epochs: int,
    patience: int,
    learning_rate: float,
    weight_decay: float = 0.0,
    keep_initial: bool = False,
    one_cycle: int | None = None,
    decay: float | None = None,
    rmsprop: bool = False,
) -> LearningCurve:
    """AdamW or RMSprop. `losses` yields one epoch's batch losses, and `validate` follows each.

    Stops after `patience` epochs without a better check, and restores the best weights. The
    starting weights compete only with `keep_initial`, so that random ones are never kept.
    The rate falls along a cosine by epoch, or rises and falls over `one_cycle` batches, or is
    divided by 1 + `decay` * batches, as in Keras.
    """
    parameters = list(network.parameters())
    fused = not any(weight.is_complex() for weight in parameters)  # as FEDformer's are
    optimiser: torch.optim.Optimizer = (
        torch.optim.RMSprop(parameters, learning_rate, 0.9, 1e-7, foreach=True)
        if rmsprop
        else torch.optim.AdamW(parameters, learning_rate, weight_decay=weight_decay, fused=fused)
    )
    if one_cycle:
        schedule: LRScheduler = OneCycleLR(optimiser, learning_rate, one_cycle + 1)
    elif decay:
        schedule = LambdaLR(optimiser, lambda batches: 1 / (1 + decay * batches))
    else:
        schedule = CosineAnnealingLR(optimiser, epochs)

    def train_one_epoch() -> float:
        network.train()
        seen = []
        for loss in losses():
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(parameters, 1.0, foreach=True)
            optimiser.step()
            seen.append(loss.detach())
            if one_cycle or decay:
                schedule.step()
        if not (one_cycle or decay):
            schedule.step()
        return float(torch.stack(seen).mean())

    training, validation = [], []
    best, best_epoch, weights = math.inf, 0, None
    for epoch in range(epochs + 1):
        training.append(train_one_epoch() if epoch else math.nan)
        network.eval()
        with torch.no_grad():
            validation.append(float(validate()) if epoch or keep_initial else math.inf)
        if validation[-1] < best:
            best, best_epoch, weights = validation[-1], epoch, deepcopy(network.state_dict())
        elif epoch - best_epoch >= patience:
            break
    if weights is None:
        raise InputError("Training never gave a finite score. Check the data's scale for outliers.")
    network.load_state_dict(weights)
    return LearningCurve(tuple(training), tuple(validation))
