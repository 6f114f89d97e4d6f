"""One network for many items with channels, by QuitoBench's recipe or by a mended one.

neuralforecast's own trainer takes a single panel of series, so only its networks are used here.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import torch

from fleetcast.errors import InputError
from fleetcast.forecasting.neural.architectures.by_name import build, forward
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded, size, tensor, train
from fleetcast.forecasting.neural.windowed import Units
from fleetcast.forecasting.quiet import quietly
from fleetcast.forecasting.registry import forecaster
from fleetcast.forecasting.windows import Trace
from fleetcast_notebooks.quitobench.rolling import Channelwise, Predict, score_windows

VALIDATION_WINDOWS = 256  # about


@dataclass(frozen=True)
class Training:
    """How a network is trained. The defaults are QuitoBench's."""

    error: Literal["squared", "absolute"] = "squared"
    # What the error is counted in. In a flat window's own deviations, a later spike is huge.
    unit: Literal["window", "item"] = "window"
    one_cycle: bool = False  # the rate rises and then falls, instead of only falling
    rescale: bool = True  # the network sees each window in that window's own z-scores
    checks: int = 5  # of the validation error, evenly spread over `steps`
    patience: int = 5  # checks without a gain, after which training stops


AUTHORS = Training()
MENDED = Training("absolute", "item", one_cycle=True, checks=10, patience=10)


@dataclass(eq=False)
class GlobalNetwork:
    """A network as a `Predict`."""

    network: Any
    curve: LearningCurve | None = None
    rescale: bool = True

    @property
    def size(self) -> int:
        return size(self.network)

    def _forward(self, contexts: torch.Tensor) -> tuple[torch.Tensor, Units]:
        """The forecast in each context's own units, and those."""
        units = Units.of(contexts, added_variance=1e-5)
        if not self.rescale:
            units = Units(torch.zeros_like(units.centre), torch.ones_like(units.spread))
        return forward(self.network, units.scale(contexts).mT).mT, units

    def __call__(self, contexts: np.ndarray, horizon: int) -> np.ndarray:
        with torch.no_grad():
            forecast, units = self._forward(tensor(contexts))
        return units.restore(forecast).cpu().numpy()[..., :horizon]


def fit_global(
    name: str,
    traces: Mapping[str, Trace],
    context: int,
    horizon: int,
    *,
    joint: bool,
    options: Mapping[str, Any],
    steps: int,
    batch_size: int,
    learning_rate: float,
    share: float = 1.0,
    seed: int = 0,
    recipe: Training = AUTHORS,
) -> GlobalNetwork:
    """Train on a random `share` of the windows, keeping the best check by validation MAE.

    With `joint`, a network that can sees an item's channels together; otherwise one at a time.
    """
    channels = next(iter(traces.values())).values.shape[1] if joint else 1

    rng = np.random.default_rng(seed)
    windows, starts = _training_windows(traces, context + horizon)
    starts = rng.permutation(starts)[: max(1, round(share * len(starts)))]
    room = sum(trace.valid_end - trace.train_end - horizon + 1 for trace in traces.values())
    stride, batches = max(1, room // VALIDATION_WINDOWS), math.ceil(steps / recipe.checks)

    def losses() -> Iterator[torch.Tensor]:
        for _ in range(batches):
            batch = windows[rng.choice(starts, batch_size)]
            forecast, units = model._forward(batch[..., :context])
            errors = forecast - units.scale(batch[..., context:])
            errors = errors * units.spread if recipe.unit == "item" else errors
            yield (errors.abs() if recipe.error == "absolute" else errors**2).mean()

    def validation_error(predict: Predict) -> float:
        return score_windows(predict, traces, "valid", context, [horizon], stride).mae.mean()

    with seeded(seed), quietly():
        network = build(name, horizon, context, channels, {"random_seed": seed, **options})
        model = GlobalNetwork(network.to(device()), rescale=recipe.rescale)
        curve = train(
            network,
            losses,
            lambda: validation_error(model),
            epochs=recipe.checks,
            patience=recipe.patience,
            learning_rate=learning_rate,
            one_cycle=recipe.checks * batches if recipe.one_cycle else None,
        )
    model.curve = replace(curve, naive=validation_error(Channelwise(forecaster("ES"), 1)))
    return model


def _training_windows(traces: Mapping[str, Trace], length: int) -> tuple[torch.Tensor, np.ndarray]:
    """A view [start, channel, step] of the joined training parts, and the starts within one."""
    parts = [trace.values[: trace.train_end] for trace in traces.values()]
    ends = np.cumsum([len(part) for part in parts])
    starts = [np.arange(end - len(part), end - length + 1) for part, end in zip(parts, ends)]
    if not any(map(len, starts)):
        raise InputError(f"No item has the {length} training steps that a window needs.")
    return tensor(np.concatenate(parts)).unfold(0, length, 1), np.concatenate(starts)
