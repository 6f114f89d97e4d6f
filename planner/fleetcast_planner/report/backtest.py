"""The report's tables of how the planner and its rivals would have done on the user's own past."""

import numpy as np
import pandas as pd

from fleetcast_planner.placement.cheapest_hosts import floor_for, select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.failover import after_each_loss, overloaded
from fleetcast_planner.risk.evidence import Evidence, fine_overloads, in_hindsight
from fleetcast_planner.risk.rivals import (
    BALANCED,
    HINDSIGHT,
    RULES,
    balanced,
    hindsight,
    rival_backtest,
    totals,
)
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import FULL

CONSTRAINED = "with your constraints"
AFTER_A_LOSS, WORST_LOSS = "after losing a host", "after the worst loss"
Scores = dict[str, dict[str, float]]  # by method


def backtest(
    evidence: Evidence, today: Outlook, cluster: Cluster, fine: np.ndarray | None
) -> Scores:
    """Every method's mean hosts and VR. With `fine` readings, also the VR of those."""
    planner, standard, trials = evidence.trials, evidence.standard, evidence.origins
    if not trials:
        return {}
    plans: dict[str, dict[int, np.ndarray]] = {"planner": {}, BALANCED: {}, HINDSIGHT: {}}
    for past in trials:
        expected = in_hindsight(planner, past, today).aimed_at(evidence.standard)
        count = planner.fewest(expected, standard, past)
        plans["planner"][past] = planner.place(expected, count, past)
        plans[BALANCED][past] = balanced(planner, expected, standard.risk)
        plans[HINDSIGHT][past] = hindsight(planner, past, standard.risk)
    scores = {
        by: totals(planner.replay(own), planner.horizon).to_dict() for by, own in plans.items()
    }
    for name, own in plans.items():
        over = pd.Series([fine_overloads(planner, fine, *each) for each in own.items()], list(own))
        if len(over := over.dropna()):
            hosts = sum(len(np.unique(own[past])) for past in over.index)
            scores[name]["five_minute_vr"] = over.sum() / (planner.horizon * hosts)
    if (planner.hosts.capacity == 1).all():  # FFD takes hosts of one size
        rivals = rival_backtest(planner, trials, list(RULES.values()))
        for name, level in RULES.items():
            scores[name] = totals(rivals.loc[level], planner.horizon).to_dict()
    if cluster.constrained:
        scores |= _with_constraints(evidence, today, plans["planner"], cluster)
    return scores


def _with_constraints(
    evidence: Evidence, today: Outlook, free: dict[int, np.ndarray], cluster: Cluster
) -> Scores:
    """Plans that keep the groups, limits and spare, replayed with the loss of each host."""
    planner = evidence.trials
    rows: dict[str, list[tuple[int, float]]] = {}
    for past, unbound in free.items():
        part = cluster.unplaced(planner.judged(past))
        expected = in_hindsight(planner, past, today).aimed_at(evidence.standard)
        problem, item_of = part.problem(expected, evidence.standard, planner.seed)
        layout = select(problem, floor_for(planner, unbound.max() + 1), trades=0)
        hosts, use = problem.hosts.take(layout.on), planner.outcome(past)
        host_of = np.searchsorted(layout.on, layout.host_of[item_of])
        vr = (hosts.shares(host_of, use) > FULL).mean()
        rows.setdefault(CONSTRAINED, []).append((len(hosts), vr))
        if layout.restart_on is not None:
            to = np.searchsorted(layout.on, layout.restart_on[item_of])
            rates = after_each_loss(host_of, to, use, hosts.as_one(), overloaded, problem.lost)
            rows.setdefault(AFTER_A_LOSS, []).append((len(hosts) - 1, rates.mean()))
            rows.setdefault(WORST_LOSS, []).append((len(hosts) - 1, rates.max()))
    return {name: _pooled(*np.array(days).T) for name, days in rows.items()}


def _pooled(hosts: np.ndarray, rates: np.ndarray) -> dict[str, float]:
    return {"hosts": float(hosts.mean()), "vr": float(np.average(rates, weights=hosts))}
