"""A pretrained model's forecasts of every level, made to add up, and pooled with Blend's."""

import warnings

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.automatic import CONTEXT
from fleetcast.forecasting.forecasts import failures, run
from fleetcast.forecasting.hierarchical.study import floored, summed
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.registry import name_of


def pooled(model: Forecaster, hierarchy: Hierarchy, paths: np.ndarray) -> np.ndarray:
    """Blend's paths[sample, series, step], with every second one replaced by the model's."""
    return alternating(paths, reconciled(model, hierarchy, paths))


def alternating(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Paths from each in turn. Their mean would have narrow bands even where they disagree."""
    mixed = first.copy()
    mixed[1::2] = second[1::2]
    return mixed


def reconciled(model: Forecaster, hierarchy: Hierarchy, template: np.ndarray) -> np.ndarray:
    """The model's forecast as coherent paths, which move together as `template`'s do."""
    now = hierarchy.as_now()
    task = task_for(now, template.shape[2])
    result = run(model, now.values, [now.bottom.shape[1]], task, task.context, None, clip=False)
    for note in failures(name_of(model), result, now.summing.index):
        warnings.warn(note, stacklevel=4)
    return coherent(now, result.quantiles[0], template)


def task_for(hierarchy: Hierarchy, horizon: int) -> Task:
    return Task(horizon, CONTEXT, hierarchy.season)


def coherent(hierarchy: Hierarchy, quantiles: np.ndarray, template: np.ndarray) -> np.ndarray:
    return least_squares(hierarchy, floored(hierarchy, in_order_of(template, quantiles)))


def in_order_of(template: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Evenly spaced draws from quantiles[series, step, level], ranked as template[sample, ...]."""
    levels = (np.arange(len(template)) + 0.5) / len(template)
    ascending = np.moveaxis(at_levels(quantiles, Task.levels, levels), -1, 0)
    return np.take_along_axis(ascending, template.argsort(axis=0).argsort(axis=0), axis=0)


def least_squares(hierarchy: Hierarchy, paths: np.ndarray) -> np.ndarray:
    """The coherent paths nearest to paths[sample, series, step]. A wider series gives way more.

    It solves for the upper series' gaps, since that system is small and sparse.
    """
    uppers = len(hierarchy.summing) - len(hierarchy.bottom)
    bottom = paths[:, uppers:]
    if not uppers:
        return summed(hierarchy, bottom)
    spread = paths.std(axis=0).mean(axis=1)
    give = spread / (spread.max() or 1) + 1e-9
    sums = csr_array(hierarchy.summing.to_numpy()[:uppers])
    shares = diags_array(give[uppers:]) @ sums.T
    solver = splu((diags_array(give[:uppers]) + sums @ shares).tocsc())
    moves = [shares @ solver.solve(path[:uppers] - sums @ path[uppers:]) for path in paths]
    return summed(hierarchy, bottom + np.stack(moves))
