"""From past errors to levels that hold: margins for a point forecast, and wider quantiles."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import Backtest, backtest
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast.forecasting.gaps import lengths
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.windows import windows_from

FEWEST_CASES = 3  # with fewer, Student's allowance would be absurdly large
WIDEST = 10  # times a model's own band
DOUBT = 8  # forecasts' worth of trust in that band, so that a few cannot move it far
PERIODS = 10  # seasons or horizons, whichever is longer, that are backtested
ERRORS = 240  # wanted of each series
ORIGINS = (10, 60)  # that may be spent on those
FEWEST = 5  # errors, without which a series takes seasonal naive's margins


def widening(actual: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[level]: how many times further from the median each quantile should lie, 1 or more.

    It is the least at which quantiles[case, step, level] would have held for actual[case, step].
    `levels` are symmetric about 0.5. Both ends of a band take the larger factor, since a fleet
    that surprised downwards one day may do so upwards the next.
    """
    known = np.isfinite(actual) & np.isfinite(quantiles).all(axis=-1)
    if not (cases := np.count_nonzero(known.any(axis=1))):
        return np.ones(len(levels))
    median = quantiles[known][:, [len(levels) // 2]]
    missed = np.sign(levels - 0.5) * (actual[known][:, None] - median)
    scores = missed / np.abs(quantiles[known] - median).clip(1e-100)
    far = np.maximum(levels, 1 - levels)
    needed = np.array([np.quantile(*each, method="weibull") for each in zip(scores.T, far)])
    return np.maximum(needed, needed[::-1]).clip(1, WIDEST) ** (cases / (cases + DOUBT))


def margins(
    errors: np.ndarray, span: int, period: int, levels: ArrayLike, *, either_way: bool = False
) -> np.ndarray:
    """[step, level]: what to add to the next forecast. It rises with the level, and is 0 at 0.5.

    errors:     [origin, step], actual less forecast, and NaN where that is not known.
    span:       the steps from the first origin to the end of the data.
    period:     so many steps ahead share a spread, which is their mean absolute error.
    either_way: errors of one sign may be followed by the other, so a miss either way counts.
    """
    levels, ahead = np.asarray(levels, float), np.arange(1, errors.shape[1] + 1)
    spread = _spread(errors, max(span // 2, 1), period)  # few origins see further than that
    if not spread.all():
        return np.zeros((len(ahead), len(levels)))
    scores = (errors / spread)[np.isfinite(errors)]
    side, far = np.sign(levels - 0.5), np.maximum(levels, 1 - levels)
    reach = (side * np.quantile(scores, levels, method="weibull")).clip(0)
    if either_way:
        reach = np.maximum(reach, np.quantile(np.abs(scores), 2 * far - 1, method="weibull"))

    # Noise shows in every period, but a drift over many steps has been seen only a few times.
    length = np.maximum(ahead, min(period, len(ahead)))
    cases = np.minimum(span / length, len(errors)).clip(FEWEST_CASES)
    doubt = _student(cases, far)
    drift = np.sqrt(np.abs(spread**2 - spread[0] ** 2))[:, None]
    return side * reach * np.hypot(doubt[0] * spread[0], doubt * drift)


def _spread(errors: np.ndarray, steps: int, period: int) -> np.ndarray:
    """[step]: never falling. Beyond the first `steps` it grows by the power that fits those."""
    periods = np.arange(errors.shape[1]) // period
    sizes = np.abs(errors[:, :steps])
    total = np.bincount(periods[:steps], np.nansum(sizes, axis=0))
    means = total / np.bincount(periods[:steps], np.isfinite(sizes).sum(axis=0)).clip(1)
    means = np.maximum.accumulate(means).clip(0.01 * means.max())

    power, middles = 0.5, np.arange(len(means)) + 0.5  # a random walk's, if too few were seen
    if len(means) > 2 and means.all() and periods[-1] >= len(means):
        power = np.polyfit(np.log(middles), np.log(means), 1)[0].clip(0, 0.5)
    seen = np.minimum(periods, len(means) - 1)
    return means[seen] * ((periods + 0.5) / middles[seen]) ** power


def _student(cases: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[step, level]: the allowance for a spread that was measured on so few `cases`."""
    counts, place = np.unique(cases.round(), return_inverse=True)
    counts, levels = counts[:, None], levels.clip(0.51)  # both quantiles are 0 at 0.5
    return (stdtrit(counts, levels) / ndtri(levels) * np.sqrt(1 + 1 / counts))[place]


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
