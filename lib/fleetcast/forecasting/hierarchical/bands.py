"""Blend's paths, spread as widely as its errors on the hierarchy's own past ask."""

import numpy as np

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.blend.model import Blend
from fleetcast.forecasting.hierarchical.study import quantiles_of, summed
from fleetcast.forecasting.margins import widening
from fleetcast.forecasting.windows import windows_from

BAND = np.array([0.05, 0.5, 0.95])
ORIGINS = (4, 12)  # that are checked: twelve steps' worth, within these limits
SAMPLES = 200  # paths from each
WIDEST = 1.75  # beyond this, one wild stretch has set the factor


def calibrated(blend: Blend, hierarchy: Hierarchy, paths: np.ndarray, seed: int) -> np.ndarray:
    """paths[sample, series, step], further from their means. Those stay, and all still add up."""
    now, horizon = hierarchy.as_now(), paths.shape[2]
    # Blend has trained on the origins that are checked, which flatters it most on a short history.
    optimism = 1 + horizon / now.bottom.shape[1]
    factor = min(optimism * _needed(blend, now, horizon, seed), WIDEST)
    bottom = paths[:, -len(now.bottom) :]
    mean = bottom.mean(axis=0)
    wider = mean + factor * (bottom - mean)
    if now.bottom.to_numpy().min() >= 0:
        wider = wider.clip(0)
        wider *= mean / wider.mean(axis=0).clip(1e-300)  # the floor has raised the mean
    return summed(now, wider)


def _needed(blend: Blend, hierarchy: Hierarchy, horizon: int, seed: int) -> float:
    """The factor at which recent 90% bands would have held: the geometric mean over the levels."""
    end = hierarchy.bottom.shape[1]
    latest = end - (horizon if end >= 3 * horizon else min(horizon // 2, end // 3))
    gap = np.clip(end // 12, 1, horizon)
    origins = range(latest, end // 2, -gap)[: np.clip(ORIGINS[1] // horizon, *ORIGINS)]
    actual = windows_from(hierarchy.values, 0, horizon)[:, origins].swapaxes(0, 1)
    paths = (blend.sample(hierarchy.until(origin), horizon, SAMPLES, seed) for origin in origins)
    bands = [quantiles_of(each, BAND) for each in paths]

    factors = []
    for names in hierarchy.levels.values():
        rows = hierarchy.summing.index.get_indexer(names)
        seen, said = (np.concatenate([each[rows] for each in part]) for part in (actual, bands))
        factors.append(widening(seen, said, BAND)[0])
    return float(np.exp(np.log(factors).mean()))
