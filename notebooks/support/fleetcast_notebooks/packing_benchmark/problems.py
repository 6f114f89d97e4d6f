"""The packing problems that notebook 07 cuts from its fleets, and a sample of the others."""

import numpy as np
import pandas as pd

from fleetcast.data.sets.vector_packing import Instance
from fleetcast.packing import pack
from fleetcast_notebooks.harness import Run, cases


def telling_capacity(demand: np.ndarray, seed: int) -> float:
    """The largest host, from those that the load fills 3.5 to 6 of, on which the methods differ."""
    for hosts_filled in np.arange(3.5, 6, 0.02):
        capacity = max(demand.sum(axis=0).max() / hosts_filled, demand.max())
        if pack(demand, capacity, "ffd").hosts > pack(demand, capacity, "search", seed).hosts:
            break
    return capacity


def benchmark(run: Run, sets: list[str]) -> pd.Series:
    return cases(run.instances(sets), "set", "instance")


def sample(instances: pd.Series, each_set: int, seed: int) -> pd.Series:
    shuffled = instances.sample(frac=1, random_state=seed)
    return shuffled.groupby("set").head(each_set).sort_index()


def days(usage: dict[str, np.ndarray], capacity: dict[str, float], scenarios: int) -> pd.Series:
    """Days of each fleet's usage[vm, hour] that start an hour apart, and end before its last."""
    found = {}
    for fleet, values in usage.items():
        for scenario in range(scenarios):
            end = values.shape[1] - 24 - scenarios + 1 + scenario
            found[fleet, scenario] = Instance(
                values[:, end - 24 : end], np.asarray(capacity[fleet])
            )
    return cases(found, "fleet", "scenario")


def spread_over(days: pd.Series, count: int) -> pd.Series:
    """`count` of each fleet's days, evenly spaced."""
    chosen = np.linspace(0, days.index.get_level_values("scenario").max(), count).round()
    return days[days.index.isin(chosen, level="scenario")]
