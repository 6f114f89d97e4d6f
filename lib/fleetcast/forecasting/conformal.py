"""Online conformal calibration: bounds set by the errors that were known at the time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numba import njit

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import Backtest


@njit(cache=True)
def _thresholds(
    scores: np.ndarray, known: np.ndarray, levels: np.ndarray, memory: int, rate: float
) -> np.ndarray:
    """[time, level]. At time t only scores[: known[t]] have been seen."""
    found = np.full((len(scores), len(levels)), np.nan)
    aim, recent, count, seen = levels.copy(), np.empty(memory + 1), 0, 0
    for time in range(len(scores)):
        while seen < known[time]:
            for k, level in enumerate(levels):
                if not np.isnan(found[seen, k]):  # aim higher after a miss, and lower after a hit
                    step = rate * 2 * np.sqrt(level * (1 - level))
                    aim[k] += step * (level - (scores[seen] <= found[seen, k]))
            place = count
            while place and recent[place - 1] > scores[seen]:  # `recent` stays sorted
                recent[place] = recent[place - 1]
                place -= 1
            recent[place] = scores[seen]
            if seen >= memory:
                for place in range(np.searchsorted(recent[:count], scores[seen - memory]), count):
                    recent[place] = recent[place + 1]
            count, seen = min(count + 1, memory), seen + 1
        for k in range(len(levels) if count else 0):
            rank = int(np.ceil(aim[k] * (count + 1) - 1e-9))
            found[time, k] = recent[min(max(rank, 1), count) - 1]
    return found


def conformal_bounds(
    actual: np.ndarray,
    centre: np.ndarray,
    spread: np.ndarray,
    levels: Sequence[float],
    known: np.ndarray,
    memory: int = 576,
    rate: float = 0.01,
) -> np.ndarray:
    """Quantiles [time, level] for one series' forecasts, NaN until an error is known.

    Each is the centre plus the spread times a quantile of the last `memory` standardised errors.
    known[t] counts the forecasts whose outcome had been seen when forecast t was made.
    The quantile's level adapts at `rate` to past misses (Gibbs and Candes, 2021); 0 fixes it.
    """
    if (known > np.arange(len(actual))).any() or (np.diff(known) < 0).any() or memory < 1:
        raise InputError("known must never fall nor exceed the forecast's own position.")
    spread = np.where(spread > 0, spread, 1.0)  # a point forecast
    scores = (actual - centre) / spread
    if not np.isfinite(scores[: known[-1]]).all():
        raise InputError("Past forecasts and outcomes must be finite. Fill the gaps first.")
    found = _thresholds(scores, known, np.asarray(levels, float), memory, rate)
    return centre[:, None] + spread[:, None] * found


def calibrate(
    result: Backtest, values: np.ndarray, memory: int = 576, rate: float = 0.01
) -> Backtest:
    """Any forecaster's backtest on values[series, step], with conformal quantiles.

    Each series and lead is calibrated by itself. Until an error is known, the model's own stand.
    """
    origins = np.array(result.origins)
    if (np.diff(origins) <= 0).any():
        raise InputError("Calibration needs a backtest whose origins rise.")
    centre, spread = result.at(0.5), result.at(0.84) - result.at(0.16)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, 0)
    quantiles = result.quantiles.copy()
    padded = np.pad(
        np.asarray(values, float), ((0, 0), (0, centre.shape[2])), constant_values=np.nan
    )
    for series, lead in np.ndindex(centre.shape[1:]):
        known = np.searchsorted(origins + lead, origins)
        parts = padded[series, origins + lead], centre[:, series, lead], spread[:, series, lead]
        bounds = conformal_bounds(*parts, result.levels, known, memory, rate)
        quantiles[known > 0, series, lead] = bounds[known > 0]
    return replace(result, quantiles=np.sort(quantiles, axis=-1), points=False)
