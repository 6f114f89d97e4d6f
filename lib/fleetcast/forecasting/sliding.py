"""A new forecast at every step of one series, by a model that needs no training."""

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import backtest
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.windows import windows_before


def sliding_quantiles(
    model: Forecaster, series: np.ndarray, targets: range, task: Task
) -> np.ndarray:
    """[target, level], each forecast from the context that ends `task.horizon` steps before it."""
    if getattr(model, "joint", False) or getattr(model, "channels", 1) > 1:
        raise InputError(
            "A model that learns across series would find one step's outcome in the next one's "
            "context. Remove the options cross_learning and channels."
        )
    contexts = windows_before(series[:, None], targets, task.context, task.horizon)[:, 0]
    result = backtest(model, contexts, [task.context], task)
    if result.failures:
        raise InputError(f"The model failed: {min(result.failures)}. Try another.")
    return result.quantiles[0, :, -1]
