"""First fit for VMs whose safety margins are pooled on their host, and not added up."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleetcast.errors import InputError
from fleetcast.metrics.replay import consolidation
from fleetcast.packing.demand import TOLERANCE, checked_demand
from fleetcast.packing.validation import validate


def pack_pooled(demand: ArrayLike, margin: ArrayLike, capacity: float) -> np.ndarray:
    """Each VM's host, such that sum(demand) + sqrt(sum(margin ** 2)) fits at every step.

    Both are [vm, step]. That is how margins combine if the VMs' errors are independent. The largest
    VM goes first, and one that fits nowhere gets a host to itself.
    """
    demand, margin = checked_demand(demand), checked_demand(margin, "margin")
    if margin.shape != demand.shape:
        raise InputError(f"margin must have demand's shape, {demand.shape}; got {margin.shape}.")
    load, variance = np.zeros_like(demand), np.zeros_like(demand)  # [host, step]
    host_of, hosts = np.empty(len(demand), np.int64), 0
    for vm in np.argsort(-(demand + margin).mean(axis=1), kind="stable"):
        needed = load[:hosts] + demand[vm] + np.sqrt(variance[:hosts] + margin[vm] ** 2)
        fitting = np.flatnonzero(needed.max(axis=1) <= capacity * (1 + TOLERANCE))
        host = host_of[vm] = fitting[0] if len(fitting) else hosts
        hosts = max(hosts, host + 1)
        load[host] += demand[vm]
        variance[host] += margin[vm] ** 2
    return host_of


def decide_pooled(
    actuals: np.ndarray, size: float, medians: np.ndarray, margins: np.ndarray
) -> pd.DataFrame:
    """The hosts and VR of `pack_pooled` in each scenario. The arrays are [scenario, vm, hour]."""
    rows = []
    for scenario, (actual, median, margin) in enumerate(zip(actuals, medians, margins)):
        host_of = pack_pooled(median, margin, size)
        vr = consolidation(host_of, actual, size)["vr"]
        rows.append({"scenario": scenario, "hosts": validate(host_of, median, size), "vr": vr})
    return pd.DataFrame(rows)
