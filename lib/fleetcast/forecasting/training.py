"""The training loop that our own torch models share."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy

import torch
from torch import nn

from fleetcast.errors import InputError


def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch inside the block, and leave the caller's random state as it was."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        yield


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
) -> list[float]:
    """AdamW with cosine decay. `losses` yields one epoch's batch losses.

    Stops after `patience` epochs without a better validation score, and restores the best
    weights. Returns the scores, the initial one first. That one is infinite without
    `keep_initial`, so that random weights are never the ones kept.
    """
    fused = not any(weight.is_complex() for weight in network.parameters())  # as FEDformer's are
    optimiser = torch.optim.AdamW(
        network.parameters(), learning_rate, weight_decay=weight_decay, fused=fused
    )
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, epochs)
    scores: list[float] = []
    best, best_epoch, weights = math.inf, 0, None
    for epoch in range(epochs + 1):
        if epoch:
            network.train()
            for loss in losses():
                optimiser.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
                optimiser.step()
            schedule.step()
        network.eval()
        with torch.no_grad():
            scores.append(float(validate()) if epoch or keep_initial else math.inf)
        if scores[-1] < best:
            best, best_epoch, weights = scores[-1], epoch, deepcopy(network.state_dict())
        elif epoch - best_epoch >= patience:
            break
    if weights is None:
        raise InputError("Training never gave a finite score. Check the data's scale for outliers.")
    network.load_state_dict(weights)
    return scores
