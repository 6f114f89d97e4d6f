"""Blend from end to end: a few networks fitted to a hierarchy's past, and paths from their mean."""

from typing import Any

import numpy as np
import torch
from torch import nn

from fleetcast.arguments import check
from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.blend.network import BlendNetwork, Distribution, ancestors
from fleetcast.forecasting.hierarchical.blend.training import (
    CHECKS,
    MEMBERS,
    Examples,
    batch,
    error_persistence,
    held_out_stretches,
    mirrored_noise,
    train_member,
    training_origins,
)
from fleetcast.forecasting.hierarchical.study import summed
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded
from fleetcast_readers.progress import has_a_viewer, progress_bar

STEPS = 280  # batches for each network
FEWEST_STEPS = 6  # of history


class Blend(nn.Module):
    def __init__(
        self, members: list[BlendNetwork], examples: Examples, curve: LearningCurve
    ) -> None:
        super().__init__()
        self.members: Any = nn.ModuleList(members)
        self.lookback, self.curve = examples.lookback, curve  # the members' mean
        self.unit = nn.Buffer(torch.tensor(examples.unit, dtype=torch.float64))
        # [series]: the correlation of its noise from one step to the next
        self.persistence = nn.Buffer(error_persistence(members[0], examples))

    def sample(
        self, hierarchy: Hierarchy, horizon: int, samples: int = 500, seed: int = 0
    ) -> np.ndarray:
        """Coherent paths [sample, series, step] that continue the hierarchy's data.

        That may be newer than the data it was trained on.
        """
        check(samples=samples)
        hierarchy, unit = hierarchy.as_now(), self.unit.item()
        made = batch([self.lookback._replace(horizon=horizon).read(hierarchy.values / unit)])
        with torch.no_grad(), seeded(seed):
            each = [member(made) for member in self.members]
            noise = mirrored_noise(len(hierarchy.summing), 1, horizon, samples)
        kept = self.persistence[:, None, None]
        for step in range(1, horizon):
            fresh = (1 - kept**2).sqrt() * noise[:, :, step]
            noise[:, :, step] = kept * noise[:, :, step - 1] + fresh
        pooled = Distribution(*(torch.stack(part).mean(dim=0) for part in zip(*each)))
        bottom = pooled.draw(noise, self.members[0].ancestors)[:, 0].permute(2, 0, 1)
        return summed(hierarchy, unit * bottom.cpu().double().numpy())


def fit_blend(
    hierarchy: Hierarchy, horizon: int, seed: int = 0, steps: int = STEPS, progress: bool = True
) -> Blend:
    """Blend, with its learning curve. Each member trains for `steps` batches."""
    check_input(hierarchy, horizon, seed)
    hierarchy = hierarchy.as_now()
    origins, layers = training_origins(hierarchy), torch.tensor(ancestors(hierarchy))
    batches = -(-steps // CHECKS)
    work = len(origins) + MEMBERS * CHECKS * batches
    networks, curves = [], []
    with progress_bar("Blend", work, shown=progress and has_a_viewer()) as bar, seeded(seed):
        examples = Examples(hierarchy, horizon, origins, bar.update)
        for held_out in held_out_stretches(examples):
            networks.append(BlendNetwork(layers, examples.at([0])).to(device()))
            curves.append(train_member(networks[-1], examples, held_out, batches, bar.update))
    training, validation = np.mean([(c.training, c.validation) for c in curves], axis=0).tolist()
    return Blend(networks, examples, LearningCurve(tuple(training), tuple(validation)))


def check_input(hierarchy: Hierarchy, horizon: int, seed: int) -> None:
    if not isinstance(hierarchy, Hierarchy):
        raise InputError("Pass a Hierarchy. Hierarchy.from_labels makes one from a table.")
    check(horizon=horizon, seed=seed)
    if (steps := hierarchy.bottom.shape[1]) < FEWEST_STEPS:
        raise InputError(f"{steps} steps are too few to learn from. Supply {FEWEST_STEPS} or more.")
    if not (finite := np.isfinite(hierarchy.bottom).all(axis=1)).all():
        raise InputError(f"{finite.idxmin()!r} has a value that is not finite. Correct or fill it.")
