"""The networks' work, as jobs. Each takes a `model`: a network's name and its settings."""

from typing import Any

import numpy as np

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.data.sets.simulators import simulate_growth
from fleetcast.forecasting.hierarchical import fit_blend
from fleetcast.forecasting.hierarchical.pooling import pooled
from fleetcast.forecasting.hierarchical.study import quantiles_of
from fleetcast.forecasting.neural.trainer import size
from fleetcast.metrics.cost import timed
from fleetcast_notebooks.frt_hierarchy.networks import fit_network


def fit(model: tuple[str, dict], past: Hierarchy, horizon: int, seed: int) -> Any:
    name, settings = model
    return fit_network(name, past, horizon, settings, seed)


def summary(network: Any, paths: np.ndarray, training: float, sampling: float) -> dict[str, Any]:
    """What is kept of a network and its paths: quantiles, mean, learning curve and costs."""
    found = {"quantiles": quantiles_of(paths), "point": paths.mean(axis=0), "curve": network.curve}
    cost = {"training seconds": training, "sampling seconds": sampling, "MB": 4e-6 * size(network)}
    return found | cost


def time_blend(series: int, seed: int, partner: Any = None) -> dict[str, float]:
    """CPU seconds for a year's forecast of a simulated hierarchy of about that size."""
    hierarchy = simulate_growth(bottoms=round(series / 1.24), months=216, seed=seed)
    paths, blend = timed(lambda: fit_blend(hierarchy, 12, progress=False).sample(hierarchy, 12))
    seconds = blend + (timed(pooled, partner.model, hierarchy, paths)[1] if partner else 0)
    each = seconds / len(hierarchy.summing)
    return {"seconds": seconds, "of which Blend": blend, "seconds a series": each}
