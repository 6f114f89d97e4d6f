"""A seeded monthly hierarchy with a trend."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from fleetcast.data.hierarchy import Hierarchy

FAN_OUT = 5  # series under each zone, and zones under each city


def _tree(values: np.ndarray) -> Hierarchy:
    pods = np.arange(len(values)).repeat(values.shape[1])
    times = pd.date_range("2000-01-01", periods=values.shape[1], freq="MS")
    labels = {"city": pods // FAN_OUT**2, "zone": pods // FAN_OUT, "pod": pods}
    table = pd.DataFrame({**labels, "ds": np.tile(times, len(values)), "y": values.ravel()})
    return Hierarchy.from_labels(table, [list(labels)])


def _wander(
    rng: np.random.Generator, shape: tuple[int, int], step: float, keep: float
) -> np.ndarray:
    return lfilter([step], [1, -keep], rng.normal(size=shape))


def simulate_growth(bottoms: int, months: int, seed: int = 0) -> Hierarchy:
    """Series that grow at their own rates, through a common business cycle and a mild season."""
    rng, time = np.random.default_rng(seed), np.arange(months)
    growth = rng.normal(0.002, 0.001, (bottoms, 1)) * time
    cycle = _wander(rng, (1, months), 4e-4, 0.9).cumsum(axis=1)
    season = (rng.normal(0, 0.02, 12) + rng.normal(0, 0.01, (bottoms, 12)))[:, time % 12]
    own = _wander(rng, (bottoms, months), 0.004, 1) + _wander(rng, (bottoms, months), 0.012, 0.5)
    return _tree(np.exp(rng.normal(4, 1, (bottoms, 1)) + growth + cycle + season + own))
