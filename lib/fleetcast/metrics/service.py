"""How well capacity serves demand: an upper bound, an autoscaler's pods, or bought servers."""

import numpy as np
import pandas as pd

from fleetcast.forecasting.quantiles import pinball


def service_level(actual: np.ndarray, bound: np.ndarray, level: float) -> dict[str, float]:
    """Rossi et al.'s scores of one series' upper bounds. All but `ql` are percentages.

    sr:  the share of steps at which demand stayed within the bound.
    op:  what was reserved and not used, over all demand.
    up:  the demand that was not met, over all demand.
    tpr: all that was reserved, over all demand; it equals 100 + op - up.
    ql:  the mean quantile loss at `level`.
    """
    slack, total = bound - actual, actual.sum()
    return {
        "sr": 100 * (slack >= 0).mean(),
        "op": 100 * slack.clip(0).sum() / total,
        "up": 100 * (-slack).clip(0).sum() / total,
        "tpr": 100 * bound.sum() / total,
        "ql": pinball(actual, bound, level).mean(),
    }


def margin_for(actual: np.ndarray, point: np.ndarray, share: float) -> float:
    """The least constant to add to `point` so that it covers `share` of `actual`."""
    errors = np.sort(actual - point)
    covered = int(np.ceil(share * len(errors) - 1e-9))
    return float(errors[max(covered, 1) - 1] + 1e-12)


def autoscaling(target: np.ndarray, load: np.ndarray, pod_capacity: float) -> dict[str, float]:
    """Run enough pods for target[series, step], and at least one, against load[series, step].

    pod steps: all the pods of all the steps.
    short:     the share of series-steps in which load exceeded the pods.
    unserved:  the share of all load that did.
    """
    pods = np.ceil(target / pod_capacity - 1e-9).clip(1)
    excess = (load - pods * pod_capacity).clip(0)
    return {
        "pod steps": float(pods.sum()),
        "short": float((excess > 1e-9 * pod_capacity).mean()),
        "unserved": float(excess.sum() / load.sum()),
    }


def supply_use(
    layouts: pd.DataFrame, instances: pd.DataFrame, servers: pd.DataFrame
) -> dict[str, float]:
    """Percentages, each a mean over CPU and memory.

    density:  demand over supply.
    fragment: the free room on servers that can take no further instance, over supply.
    """
    sizes = instances.set_index("name")[["cpu", "memory"]]
    room = servers.set_index("name").loc[layouts.server, ["cpu", "memory"]].to_numpy(float)
    free = room - layouts[sizes.index].to_numpy(float) @ sizes.to_numpy(float)
    stranded = ~(sizes.to_numpy(float) <= free[:, None] + 1e-9).all(axis=2).any(axis=1)
    copies = layouts["count"].to_numpy(float)
    supply = copies @ room
    return {
        "density": 100 * float((1 - copies @ free / supply).mean()),
        "fragment": 100 * float(((copies * stranded) @ free / supply).mean()),
    }


def coverage_of(supplied: np.ndarray, demand: np.ndarray) -> dict[str, float]:
    """How supplied[purchase] served demand[purchase, day], in percent.

    days covered: of all days, each counting by its demand.
    idle:         of the supply.
    shortfall:    of the demand.
    """
    gap = supplied[:, None] - demand
    return {
        "days covered (%)": 100 * float(((gap >= -1e-9) * demand).sum() / demand.sum()),
        "idle (%)": 100 * float(gap.clip(0).mean(axis=1).sum() / supplied.sum()),
        "shortfall (%)": 100 * float((-gap).clip(0).sum() / demand.sum()),
    }
