"""Quantiles for a model that gives points, from its errors in a backtest."""

from dataclasses import replace

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import Backtest, backtest
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.gaps import lengths
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.margins import margins
from fleetcast.forecasting.windows import windows_from

PERIODS = 10  # seasons or horizons, whichever is longer, that are backtested
ERRORS = 240  # wanted of each series
ORIGINS = (10, 60)  # that may be spent on those
FEWEST = 5  # errors, without which a series takes seasonal naive's margins


def with_margins(
    result: Backtest,
    model: Forecaster,
    values: np.ndarray,
    task: Task,
    covariates: np.ndarray | None = None,
) -> Backtest:
    """The points stay at 0.5. Each series' margins come from its errors before the first origin.

    A backtest that has quantiles already is returned as it is.
    """
    if not result.points or task.levels == (0.5,):
        return result
    past, period = values[:, : min(result.origins)], max(task.season, 7)
    span = min(PERIODS * max(task.horizon, period), int(np.median(lengths(past))) // 2)
    added = np.empty(result.quantiles.shape[1:])
    errors = _errors(model, past, span, task, covariates)
    for row, own in enumerate(errors):
        if np.isfinite(own).sum() >= FEWEST:
            added[row] = margins(own, span, period, task.levels)
        else:
            added[row] = _naive_margins(past[row], task)
    kept = ~result.fell_back[..., None, None]  # a stand-in has its own quantiles
    return replace(result, quantiles=result.quantiles + kept * added, points=False)


def _errors(
    model: Forecaster, past: np.ndarray, span: int, task: Task, covariates: np.ndarray | None
) -> np.ndarray:
    """[series, origin, step] over the last `span` steps, of a copy that was fitted before them."""
    start, end = past.shape[1] - span, past.shape[1]
    count = np.clip(ERRORS // task.horizon, *ORIGINS)
    origins = np.unique(
        np.linspace(start, end - min(task.horizon, span // 2 + 1), count).astype(int)
    )
    errors = np.full((len(past), len(origins), task.horizon), np.nan)
    if span * task.horizon < FEWEST or span < 2:
        return errors
    rows = lengths(past) > span
    known = None if covariates is None else covariates[rows]
    try:
        found = backtest(
            model, past[rows], [*origins], replace(task, levels=(0.5,)), gaps=True, covariates=known
        )
    except InputError as error:
        raise InputError(
            f"This model gives points, and its other levels need a backtest on the last {span} "
            f"steps, which failed. Supply more history, or ask for the level 0.5 alone. {error}"
        ) from error
    points = np.where(found.fell_back[..., None], np.nan, found.quantiles[..., 0])
    errors[rows] = windows_from(past[rows], 0, task.horizon)[:, origins] - points.swapaxes(0, 1)
    return errors


def _naive_margins(series: np.ndarray, task: Task) -> np.ndarray:
    readings = series[np.isfinite(series)][None]
    median = SeasonalNaive().predict(readings, replace(task, levels=(0.5,)))
    return (SeasonalNaive().predict(readings, task) - median)[0]
