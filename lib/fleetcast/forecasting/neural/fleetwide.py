"""One network that gives quantiles for every series of a fleet, and its training."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.neural.architectures import deepar
from fleetcast.forecasting.neural.architectures.by_name import build, forward, outputs_for
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.tensors import Units, pinball_loss
from fleetcast.forecasting.neural.trainer import device, seeded, train
from fleetcast.forecasting.quantiles import pinball

CHECKS = 10  # of the validation loss, evenly spread over training
VALIDATION_STEPS = 8192  # forecast at each check, about
PATHS, PATHS_IN_A_CHECK = 200, 30  # that DeepAR draws
FLOOR = 0.05  # of a window's spread, in its mean: a flat window says little about its next burst
FARTHEST = 1e6  # spreads. A burst after an idle window has no end of them, and would overflow


def _units(contexts: torch.Tensor) -> Units:
    centre, deviation = Units.of(contexts)
    return Units(centre, deviation + FLOOR * centre.abs() + 1e-12)


@dataclass(eq=False)
class QuantileNetwork:
    network: Any
    task: Task
    draws: bool  # it gives one step's distribution, and is sampled
    paths: int = PATHS

    def quantiles(self, scaled: torch.Tensor, paths: int) -> torch.Tensor:
        """[window, horizon, level] from scaled[window, step]."""
        if not self.draws:
            found = forward(self.network, scaled[..., None])
            return found.reshape(len(scaled), self.task.horizon, -1)
        drawn = deepar.paths(self.network, scaled, self.task.horizon, paths, self.task.season)
        return drawn.quantile(scaled.new_tensor(self.task.levels), dim=0).permute(1, 2, 0)

    def predict(self, contexts: np.ndarray, paths: int | None = None) -> np.ndarray:
        """In the series' own units. A short context is padded with its mean."""
        found = []
        for batch in torch.tensor(contexts[:, -self.task.context :]).split(64):
            units = _units(batch)
            padding = (self.task.context - batch.shape[1], 0)
            scaled = torch.nn.functional.pad(units.scale(batch), padding)
            with torch.no_grad():
                quantiles = self.quantiles(scaled.float().to(device()), paths or self.paths)
            found.append(units.restore(quantiles.cpu().sort().values.flatten(1)).view_as(quantiles))
        return torch.cat(found).numpy()

    def loss(self, windows: torch.Tensor, sizes: torch.Tensor) -> torch.Tensor:
        """On windows[window, context + horizon], whose unknown targets are NaN.

        The pinball loss is counted in each series' `sizes`. In a window's own spread, a burst after
        a flat stretch would outweigh everything else.
        """
        context = self.task.context
        units = _units(windows[:, :context])
        scaled = units.scale(windows).float().to(device())
        known, scaled = scaled[:, context:].isfinite(), scaled.nan_to_num()
        if self.draws:
            scaled = scaled.clamp(-FARTHEST, FARTHEST)
            likelihood = deepar.log_likelihood(self.network, scaled, self.task.season)
            return -likelihood[:, context - 1 :][known].mean()
        errors = scaled[:, context:, None] - self.quantiles(scaled[:, :context], 0)
        losses = pinball_loss(errors, scaled.new_tensor(self.task.levels))
        return (losses * (units.spread / sizes).to(losses))[known].mean()


def _network(name: str, task: Task, options: Mapping[str, Any]) -> QuantileNetwork:
    usual = outputs_for(name, task.levels)
    if name == "DeepAR":
        usual["futr_exog_list"] = ["a season earlier"]
    if name == "PatchTST":  # windows arrive scaled; its own scaling takes points only
        usual |= {"revin": False, "n_heads": 4, "stride": options["patch_len"]}
    network = build(name, task.horizon, task.context, 1, usual | dict(options)).to(device())
    return QuantileNetwork(
        network, task, name == "DeepAR", options.get("trajectory_samples", PATHS)
    )


def _windows(history: np.ndarray, task: Task) -> torch.Tensor:
    """A view [series, first step, step] of every window with a known target. The rest are NaN."""
    padded = np.pad(history, ((0, 0), (0, task.horizon - 1)), constant_values=np.nan)
    return torch.tensor(padded).unfold(1, task.context + task.horizon, 1)


def fit_fleet(
    name: str,
    history: np.ndarray,
    task: Task,
    options: Mapping[str, Any],
    steps: int,
    batch_size: int,
    seed: int,
) -> tuple[QuantileNetwork, LearningCurve]:
    """Train on history[series, step]. Its last tenth, or horizon, picks the weights to keep."""
    options, length, rng = dict(options), history.shape[1], np.random.default_rng(seed)
    weight_decay = options.pop("weight_decay", 0.0)
    held_out = min(max(task.horizon, length // 10), (length - task.context) // 2)
    training = _windows(history[:, : length - held_out], task)
    sizes = _units(torch.tensor(history)).spread

    later = _windows(history, task)[:, -max(held_out, 1) :]
    count = math.ceil(VALIDATION_STEPS / task.horizon)
    series = np.resize(rng.permutation(len(history)), count)
    checked = later[series, rng.integers(later.shape[1], size=count)].numpy()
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
            yield model.loss(training[rows, firsts], sizes[rows])

    checks = min(CHECKS, math.ceil(steps / 10))
    batches = math.ceil(steps / checks)
    with seeded(seed):
        model = _network(name, task, {"random_seed": seed, **options})
        curve = train(
            model.network,
            losses,
            validate,
            epochs=checks,
            patience=checks,
            learning_rate=options.get("learning_rate", 1e-3),
            weight_decay=weight_decay,
            one_cycle=checks * batches,
        )
    return model, replace(curve, naive=score(SeasonalNaive().predict(contexts, task)))
