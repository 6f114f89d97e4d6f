"""fracast: an 85,001-parameter convolutional model whose weights ship inside its package."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.zero_shot.pretrained import Quantiles, Tunable, Tuning

CHECKS = 10  # of the validation loss, evenly spread over fine-tuning
SHORTEST = 8  # context that the package accepts
WINDOWS = 2048  # at most, since each one's encoding takes half a megabyte
PASSES = 8  # over each window, while that limit is not reached


@dataclass
class Fracast(Tunable):
    """Fine-tuning trains the output head. The encoder stays as it is."""

    batch_size: int = 2  # larger batches fall out of the CPU's cache and run slower
    PACKAGE = EXTRA = "fracast"
    HUB_ID = None
    CONTEXT, LEARNING_RATE = 2048, 3e-4

    @staticmethod
    def load(folder: Path | None, device: str) -> Any:
        from fracast import FracastModel

        return FracastModel.from_pretrained(folder, weights="fp32", device=device)

    def quantiles(self, model: Any, context: np.ndarray, task: Task) -> Quantiles:
        return model.forecast_batch(context, horizon=task.horizon), model.quantiles

    def tune(self, model: Any, history: np.ndarray, task: Task, tuning: Tuning) -> Any:
        """The last fifth of the history validates. If tuning never helps there, it is undone."""
        import torch

        from fleetcast.forecasting.neural.trainer import train

        steps = history.shape[1]
        cut, horizon = steps - steps // 5, min(task.horizon, model.horizon, steps // 5)
        # A short history gives up some context, so that windows can start at many hours.
        context = min(task.context, (cut - horizon) * 3 // 4)
        if context < SHORTEST:
            raise InputError(f"Fine-tuning needs more than {steps} steps of history and context.")
        count = int(np.clip(tuning.steps * tuning.batch_size // PASSES, 4, WINDOWS))
        rng = np.random.default_rng(self.seed)

        def encoded(origins: range, size: int) -> list[torch.Tensor]:
            places = zip(rng.integers(len(history), size=size), rng.choice(origins, size))
            windows = np.stack([history[row, o - context : o + horizon] for row, o in places])
            return _encode(model, windows, context, self.batch_size)

        training = encoded(range(context, cut - horizon + 1), count)
        validation = encoded(range(cut, steps - horizon + 1), count // 4)
        levels = torch.tensor(model.quantiles, device=model.device)

        def loss(parts: list[torch.Tensor], rows: torch.Tensor) -> torch.Tensor:
            hidden, past, known, low, span, future = (part[rows] for part in parts)
            found = model.head.forward_horizon(hidden, past[:, -1:], ctx=past, ctx_mask=known)
            miss = future[..., None] - (found[:, :horizon] * span + low)
            return torch.maximum(levels * miss, (levels - 1) * miss).mean(dim=(1, 2))  # pinball

        def losses() -> Iterator[torch.Tensor]:
            for _ in range(-(-tuning.steps // checks)):
                yield loss(training, torch.randint(count, (tuning.batch_size,))).mean()

        def validate() -> float:
            batches = torch.arange(count // 4).split(tuning.batch_size)
            return float(torch.cat([loss(validation, rows) for rows in batches]).mean())

        checks = min(CHECKS, tuning.steps)
        self.curve = train(
            model.head,
            losses,
            validate,
            epochs=checks,
            patience=checks,
            learning_rate=tuning.learning_rate,
            keep_initial=True,
        )
        return model


def _encode(model: Any, windows: np.ndarray, context: int, batch_size: int) -> list[Any]:
    """What the head needs for each window. The encoder is most of the work, so it runs once.

    The package has no call for this, so its own forecast is run and overheard.
    """
    import torch

    heard = []

    def note(core: Any, inputs: tuple, hidden: torch.Tensor) -> None:
        heard.append((hidden, inputs[0][:, 0], inputs[1][:, 0]))

    past = windows[:, :context]
    with model.core.register_forward_hook(note):
        for first in range(0, len(past), batch_size):
            model.forecast_batch(past[first : first + batch_size])
    seen = past[:, -model.context_length :, None]  # the package scales these to [0, 1]
    rest = (
        seen.min(axis=1, keepdims=True),
        np.ptp(seen, axis=1, keepdims=True),
        windows[:, context:],
    )
    return [*map(torch.cat, zip(*heard)), *(torch.tensor(x, device=model.device) for x in rest)]
