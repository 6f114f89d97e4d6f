"""Forecasting from origins in the past, with only what was known at each."""

import re
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetcast.errors import InputError
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.gaps import Gapless, filled, lengths
from fleetcast.forecasting.interface import Forecaster, Task, Unusable
from fleetcast.forecasting.quantiles import at_levels
from fleetcast_readers.progress import has_a_viewer, progress_bar


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecasts of one model, from several origins."""

    quantiles: np.ndarray  # [origin, series, horizon, level], never crossing
    levels: tuple[float, ...]
    origins: tuple[int, ...]  # the first step that each forecast covers
    fell_back: np.ndarray  # [origin, series]: the model failed, and seasonal naive stood in
    failures: dict[str, int]  # reason: how many forecasts
    curve: Any = None  # the LearningCurve of a model that trained on all series at once
    points: bool = False  # the model gave one value a step, which stands at every level

    def at(self, level: ArrayLike) -> np.ndarray:
        """[origin, series, horizon] at one level; several levels add a last axis."""
        return at_levels(self.quantiles, self.levels, level)


def backtest(
    model: Forecaster,
    values: ArrayLike,
    origins: Sequence[int],
    task: Task,
    *,
    gaps: bool = False,
    covariates: np.ndarray | None = None,
    progress: bool = False,
) -> Backtest:
    """Fit a copy of `model` on values[series, step] before the first origin, then roll forward.

    An origin equal to the length of the series forecasts the real future. With `gaps`, values may
    be NaN. covariates[series, covariate, step] are known in advance, up to the last horizon's end.

    >>> model, values = fleetcast.forecasting.forecaster("SeasonalNaive"), np.tile([[1.0, 5.0]], 9)
    >>> backtest(model, values, [16], Task(horizon=2, context=8, season=2)).at(0.5).tolist()
    [[[1.0, 5.0]]]
    """
    values = np.asarray(values, dtype=float)
    origins = tuple(int(origin) for origin in origins)
    if values.ndim != 2 or not values.size or not (gaps or np.isfinite(values).all()):
        raise InputError("values must be [series, step] without gaps: see fleetcast.data.clean.")
    if not origins or min(origins) < 1 or max(origins) > values.shape[1]:
        raise InputError(f"origins must lie between 1 and {values.shape[1]}; got {origins}.")
    if not lengths(values[:, : min(origins)]).all():
        raise InputError("Every series needs a reading before the first origin. Drop the others.")

    quantiles = np.full((len(origins), len(values), task.horizon, len(task.levels)), np.nan)
    failures: Counter[str] = Counter()
    points = True
    contexts = [_context(values[:, :origin], task.context) for origin in origins]
    groups = [slice(None)] if model.pooled else [slice(i, i + 1) for i in range(len(values))]
    shown = progress and has_a_viewer()
    with progress_bar("forecasts", len(origins) * len(values), shown=shown) as bar:
        for rows in groups:
            fitted = Gapless(deepcopy(model)) if gaps and not model.takes_gaps else deepcopy(model)
            try:
                fitted.fit(values[rows, : min(origins)].copy(), task)
            except Exception as error:
                if model.pooled or is_fatal(error):
                    raise
                failures[_reason(error)] += len(origins)
                continue
            for forecast, context, origin in zip(quantiles, contexts, origins):
                span = slice(origin - context.shape[1], origin + task.horizon)
                known = [] if covariates is None else [covariates[rows, :, span]]
                found = _predict(fitted, task, failures, context[rows], *known)
                forecast[rows], points = np.atleast_3d(found), points and found.ndim == 2
                bar.update(len(forecast[rows]))

    fell_back = ~np.isfinite(quantiles).all(axis=(2, 3))
    if silent := int(fell_back.sum()) - failures.total():
        failures["the forecast was not finite"] = silent
    if fell_back.all():
        raise InputError(f"{model} failed on every series: {failures.most_common(1)[0][0]}")
    for forecast, context, failed in zip(quantiles, contexts, fell_back):
        if failed.any():
            forecast[failed] = Gapless(SeasonalNaive()).predict(context[failed], task)
    quantiles.sort(axis=-1)
    curve = getattr(fitted, "curve", None) if model.pooled else None
    return Backtest(quantiles, task.levels, origins, fell_back, dict(failures), curve, points)


def _context(past: np.ndarray, steps: int) -> np.ndarray:
    """The last steps. A series that has no reading in them ends with its latest one."""
    context = past[:, -steps:]
    if (empty := np.isnan(context).all(axis=1)).any():
        context = context.copy()
        context[empty, -1] = filled(past[empty])[:, -1]
    return context


def _predict(
    model: Forecaster, task: Task, failures: Counter, context: np.ndarray, *known: np.ndarray
) -> np.ndarray:
    """The model's quantiles, or its points, with NaN for the series on which it raises."""
    shape = (len(context), task.horizon, len(task.levels))
    try:
        forecast = np.asarray(model.predict(context.copy(), task, *known), dtype=float)
    except Exception as error:
        if is_fatal(error):
            raise
        if len(context) > 1:  # find the series to blame
            rows = zip(*(array[:, None] for array in (context, *known)))
            each = [_predict(model, task, failures, *row) for row in rows]
            if any(one.ndim == 3 for one in each):
                each = [np.broadcast_to(np.atleast_3d(one), (1, *shape[1:])) for one in each]
            return np.concatenate(each)
        failures[_reason(error)] += 1
        return np.full(shape[:2], np.nan)
    if forecast.shape not in (shape, shape[:2]):
        kind = type(model.inner if isinstance(model, Gapless) else model)
        raise Unusable(
            f"{kind.__name__}.predict returned the shape {forecast.shape}. "
            f"Return quantiles {shape}, or points {shape[:2]}."
        )
    return forecast


def is_fatal(error: Exception) -> bool:
    """A lack of memory says nothing about the series, so no fallback may hide it."""
    exhausted = re.search(r"out of memory|can't allocate memory", str(error))  # torch's wording
    return isinstance(error, Unusable | MemoryError) or bool(exhausted)


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]
