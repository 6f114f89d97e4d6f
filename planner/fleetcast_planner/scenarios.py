"""Joint scenarios of the coming hours, from forecasts, their past errors, and recent days."""

import math

import numpy as np

DAYS = 14  # of history that scenarios draw on
ERROR_DAYS = 7
FADE = 0.75  # of a day's weight in the forecast, for each day of age
LEVEL_HOURS = 6  # over which a VM's present level is read


def _forecast(history: np.ndarray, horizon: int) -> np.ndarray:
    """Each VM's recent daily shape, moved part of the way to the level that it has now."""
    days = min(history.shape[1] // 24, ERROR_DAYS)
    recent = history[:, -24 * days :].reshape(len(history), days, 24)
    shape = np.average(recent, axis=1, weights=FADE ** np.arange(days)[::-1])
    shift = np.median((history[:, -24:] - shape)[:, -LEVEL_HOURS:], axis=1, keepdims=True)
    ahead = np.arange(horizon)
    return shape[:, ahead % 24] + shift * (0.3 + 0.5 * 0.85**ahead)


def day_starts(hours: int, horizon: int) -> range:
    """Where the stretches of history begin that end the list of scenarios, the latest first."""
    return range(hours - 24 * math.ceil(horizon / 24), -1, -24)


def joint_scenarios(history: np.ndarray, horizon: int) -> np.ndarray:
    """[vm, scenario, hour] from history[vm, hour], which has no gaps and at least a day.

    A scenario takes every VM's figures from the same past hours, which keeps their correlation.
    """
    history = history[:, -24 * DAYS :]
    starts = day_starts(history.shape[1], horizon)
    days = [history[:, start : start + horizon] for start in starts]
    forecast = _forecast(history, horizon)
    errors = [
        day - _forecast(history[:, :start], horizon)
        for start, day in zip(starts[:ERROR_DAYS], days)
        if start >= 24
    ]
    return np.stack([forecast, *(forecast + error for error in errors), *days], axis=1).clip(0)
