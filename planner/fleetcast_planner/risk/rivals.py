"""What the planner is compared with: simple rules, and a plan that knows the future."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numba import njit

from fleetcast.forecasting.backtests import backtest
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.metrics.replay import host_load
from fleetcast.packing.demand import TOLERANCE
from fleetcast.packing.placement import pack
from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import FULL, Standard

RULES = {"history p95": 0.95, "history peak": 1.0}  # packed by FFD
BALANCED, HINDSIGHT = "balanced p95", "hindsight"
ALL_HISTORY, WITH_MARGIN = f"{BALANCED}, all history", f"{BALANCED}, with the margin"


def violations(host_of: np.ndarray, shares: np.ndarray) -> int:
    """The host-hours in which any resource of shares[resource, vm, hour] is above capacity."""
    loads = [host_load(host_of, each) for each in shares]
    return int((np.max(loads, axis=0) > 1 + TOLERANCE).sum())


@njit(cache=True)
def to_least_loaded(sizes: np.ndarray, order: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    host_of, load, fill = order.copy(), np.zeros(capacity.shape), np.zeros(len(capacity))
    for vm in order:
        host = host_of[vm] = fill.argmin()
        load[host] += sizes[vm]
        fill[host] = (load[host] / capacity[host]).max()
    return host_of


def balancings(
    planner: Planner, expected: Outlook, history: np.ndarray
) -> Iterator[tuple[np.ndarray, Hosts]]:
    """On ever more hosts: each VM at its 95th percentile, largest first, on the least loaded."""
    sizes = np.quantile(history, 0.95, axis=2).astype(float)
    order = np.argsort(-sizes.max(axis=1), kind="stable")
    for count in planner.counts(expected):
        hosts = planner.first(count)
        yield to_least_loaded(sizes, order, hosts.capacity), hosts


def balanced(
    planner: Planner, expected: Outlook, risk: np.ndarray, all_history: bool = False
) -> np.ndarray:
    """The strongest simple rule, on the fewest hosts on which the last 14 days held the risk."""
    history = expected.history.clip(max=1) if all_history else expected.recent
    for host_of, hosts in balancings(planner, expected, history):
        if ((hosts.loads(host_of, history) > FULL).mean(axis=(0, 2)) <= risk).all():
            break
    return host_of


def balanced_to(planner: Planner, expected: Outlook, standard: Standard) -> np.ndarray:
    """The same rule on all the history, held to the planner's own standard."""
    for host_of, hosts in balancings(planner, expected, expected.history):
        if expected.holds(host_of, hosts, standard):
            break
    return host_of


def hindsight(planner: Planner, origin: int, risk: np.ndarray, near: int = 0) -> np.ndarray:
    """The planner's own placement, had it known what followed `origin`."""
    expected, _, actual = planner.past(origin)
    known = Outlook(actual[:, :, None], expected.fallback)
    return planner.place(known, planner.fewest(known, Standard(risk), near))


def rival_backtest(
    planner: Planner,
    origins: Sequence[int],
    levels: Sequence[float],
    model: Forecaster | None = None,
) -> pd.DataFrame:
    """Hosts and violations by level and origin, for quantiles of recent history or of `model`."""
    rows = {}
    for origin in origins:
        _, history, actual = planner.past(origin)
        if model is None:
            plans = np.quantile(history, levels, axis=2).transpose(0, 2, 1)
        else:
            task = Task(planner.horizon, history.shape[2], 24, tuple(levels))
            each = [backtest(model, own, [task.context], task).quantiles[0] for own in history]
            plans = np.concatenate(each, axis=1).transpose(2, 0, 1).clip(0)
        for level, plan in zip(levels, plans):
            packing = pack(plan, 1)
            rows[level, origin] = packing.hosts, violations(packing.host_of, actual)
    index = pd.MultiIndex.from_tuples(rows, names=["level", "origin"])
    return pd.DataFrame(rows.values(), index, ["hosts", "violations"]).sort_index()
