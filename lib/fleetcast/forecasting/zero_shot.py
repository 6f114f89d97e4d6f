"""Pretrained models, used without training."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.quantiles import DECILES, at_levels


@cache
def _fracast() -> Any:
    from fracast import FracastModel

    return FracastModel.from_pretrained(weights="fp32")


@dataclass
class Fracast(Forecaster):
    """An 85,001-parameter convolutional model whose weights ship inside its package."""

    batch_size: int = 2  # larger batches fall out of the CPU's cache and run slower
    family = "zero-shot"

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        batches = np.split(context, range(self.batch_size, len(context), self.batch_size))
        deciles = np.concatenate(
            [_fracast().forecast_batch(batch, horizon=task.horizon) for batch in batches]
        )
        return at_levels(np.sort(deciles, axis=-1), DECILES, task.levels)  # they can cross
