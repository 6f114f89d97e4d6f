"""One network that gives quantiles for every series of a fleet, and its training."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded, train
from fleetcast.forecasting.neural.windowed import Units, WindowNetwork
from fleetcast.forecasting.quantiles import pinball
from fleetcast.forecasting.windows import windows_from

CHECKS = 10  # of the validation loss, evenly spread over training
VALIDATION_STEPS = 8192  # forecast at each check, about
PATHS, PATHS_IN_A_CHECK = 200, 30  # that DeepAR draws
FLOOR = 0.05  # of a window's spread, in its mean: a flat window says little about its next burst
FARTHEST = 1e6  # spreads. A burst after an idle window has no end of them, and would overflow


def _units(contexts: torch.Tensor) -> Units:
    centre, deviation = Units.of(contexts)
    return Units(centre, deviation + FLOOR * centre.abs() + 1e-12)


class FleetNetwork(WindowNetwork):
    curve: LearningCurve

    def __init__(self, name: str, task: Task, options: Mapping[str, Any]) -> None:
        options = {key: each for key, each in options.items() if key != "weight_decay"}
        if name == "PatchTST":  # windows arrive scaled; its own scaling takes points only
            options = {"revin": False, "n_heads": 4, "stride": options["patch_len"], **options}
        super().__init__(name, (task.horizon, task.context, 1), task.levels, options, task.season)
        self.task, self.samples = task, options.get("trajectory_samples", PATHS)
        self.to(device())

    @torch.no_grad()
    def predict(self, contexts: np.ndarray, samples: int | None = None) -> np.ndarray:
        """In the series' own units. A short context is padded with its mean."""
        found = []
        for batch in torch.tensor(contexts[:, -self.task.context :]).split(64):
            units = _units(batch)
            padding = (self.task.context - batch.shape[1], 0)
            scaled = torch.nn.functional.pad(units.scale(batch), padding).to(self.levels)
            if self.draws:
                drawn = self.paths(scaled, self.task.horizon, samples or self.samples)
                quantiles = drawn.quantile(self.levels, dim=0).permute(1, 2, 0)
            else:
                quantiles = self.quantiles(scaled[..., None])[:, :, 0]
            found.append(units.restore(quantiles.cpu().sort().values.flatten(1)).view_as(quantiles))
        return torch.cat(found).numpy()

    def loss(self, windows: torch.Tensor, sizes: torch.Tensor) -> torch.Tensor:
        """On windows[window, context + horizon], whose unknown targets are NaN.

        The pinball loss is counted in each series' `sizes`. In a window's own spread, a burst after
        a flat stretch would outweigh everything else.
        """
        units = _units(windows[:, : self.task.context])
        scaled = units.scale(windows).to(self.levels)
        known, scaled = scaled[:, self.task.context :].isfinite(), scaled.nan_to_num()[..., None]
        if self.draws:
            return self.losses(scaled.clamp(-FARTHEST, FARTHEST))[known].mean()
        return (self.losses(scaled)[..., 0] * (units.spread / sizes).to(scaled))[known].mean()


def fit_fleet(
    name: str,
    history: np.ndarray,
    task: Task,
    options: Mapping[str, Any],
    steps: int,
    batch_size: int,
    seed: int,
) -> FleetNetwork:
    """Train on history[series, step]. Its last tenth, or horizon, picks the weights to keep."""
    length, rng = history.shape[1], np.random.default_rng(seed)
    held_out = min(max(task.horizon, length // 10), (length - task.context) // 2)
    training = windows_from(history[:, : length - held_out], task.context, task.horizon)[:, :-1]
    sizes = _units(torch.tensor(history)).spread

    later = windows_from(history, task.context, task.horizon)[:, -max(held_out, 1) - 1 : -1]
    count = math.ceil(VALIDATION_STEPS / task.horizon)
    series = np.resize(rng.permutation(len(history)), count)
    checked = later[series, rng.integers(later.shape[1], size=count)]
    contexts, actual = checked[:, : task.context], checked[:, task.context :, None]

    def score(quantiles: np.ndarray) -> float:
        losses = pinball(actual, quantiles, task.levels) / sizes.numpy()[series, None]
        return float(losses[np.isfinite(actual[..., 0])].mean())

    def validate() -> float:
        with seeded(seed):  # the same draws at each check, so that scores compare
            return score(model.predict(contexts, PATHS_IN_A_CHECK))

    def losses() -> Iterator[torch.Tensor]:
        for _ in range(batches):
            rows, firsts = (rng.integers(size, size=batch_size) for size in training.shape[:2])
            yield model.loss(torch.tensor(training[rows, firsts]), sizes[rows])

    checks = min(CHECKS, math.ceil(steps / 10))
    batches = math.ceil(steps / checks)
    with seeded(seed):
        model = FleetNetwork(name, task, {"random_seed": seed, **options})
        curve = train(
            model,
            losses,
            validate,
            epochs=checks,
            patience=checks,
            learning_rate=options.get("learning_rate", 1e-3),
            weight_decay=options.get("weight_decay", 0.0),
            one_cycle=checks * batches,
        )
    model.curve = replace(curve, naive=score(SeasonalNaive().predict(contexts, task)))
    return model
