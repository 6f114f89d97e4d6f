"""The report's tables of how the planner and its rivals would have done on the user's own past."""

import numpy as np
import pandas as pd

from fleetcast_planner.placement.cheapest_hosts import floor_for, select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.failover import after_each_loss
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.evidence import Evidence, fine_overloads
from fleetcast_planner.risk.rivals import HINDSIGHT, RULES, hindsight, rival_backtest, totals
from fleetcast_planner.risk.standard import FULL

CONSTRAINED = "with your constraints"
AFTER_A_LOSS, WORST_LOSS = "after losing a host", "after the worst loss"
Scores = dict[str, dict[str, float]]  # by method


def backtest(
    planner: Planner, evidence: Evidence, cluster: Cluster, fine: np.ndarray | None
) -> Scores:
    """Every method's mean hosts and VR. With `fine` readings, also the VR of those."""
    if not evidence.scores:
        return {}
    trials, risk = list(evidence.placements["planner"]), evidence.standard.risk
    scores = {name: row.to_dict() for name, row in evidence.scores.items()}
    if fine is not None:
        for name, placements in evidence.placements.items():
            over = [fine_overloads(planner, fine, *each) for each in placements.items()]
            host_hours = planner.horizon * len(trials) * scores[name]["hosts"]
            scores[name]["five_minute_vr"] = sum(over) / host_hours
    if (planner.hosts.capacity == 1).all():  # FFD takes hosts of one size
        rivals = rival_backtest(planner, trials, list(RULES.values()))
        for name, level in RULES.items():
            scores[name] = totals(rivals.loc[level], planner.horizon).to_dict()
    known = planner.replay({past: hindsight(planner, past, risk) for past in trials})
    scores[HINDSIGHT] = totals(known, planner.horizon).to_dict()
    return scores | (_with_constraints(planner, evidence, cluster) if cluster.constrained else {})


def frontier(planner: Planner, evidence: Evidence, count: int) -> pd.DataFrame:
    """Today's host count and some near it, with the VR of the backtest when it is moved as far."""
    trials, rows = list(evidence.placements.get("planner", ())), []
    for step in (-3, -2, -1, 0, 1, 2) if trials else ():
        extra = step * max(1, round(0.04 * count))
        if 0 < count + extra <= len(planner.hosts):
            replayed = planner.replay(planner.placements(trials, evidence.standard, extra))
            rows.append((count + extra, totals(replayed, planner.horizon).vr))
    return pd.DataFrame(rows, columns=["hosts", "vr"])


def _with_constraints(planner: Planner, evidence: Evidence, cluster: Cluster) -> Scores:
    """Plans that keep the groups, limits and spare, replayed with the loss of each host."""
    rows: dict[str, list[tuple[int, float]]] = {}
    for past, free in evidence.placements["planner"].items():
        part = cluster.unplaced(planner.judged(past))
        problem, item_of = part.problem(planner.past(past)[0], evidence.standard, planner.seed)
        layout = select(problem, floor_for(planner, free.max() + 1), trades=0)
        hosts, use = problem.hosts.take(layout.on), planner.outcome(past)
        host_of = np.searchsorted(layout.on, layout.host_of[item_of])
        vr = (hosts.shares(host_of, use) > FULL).mean()
        rows.setdefault(CONSTRAINED, []).append((len(hosts), vr))
        if layout.restart_on is not None:
            to = np.searchsorted(layout.on, layout.restart_on[item_of])
            rates = after_each_loss(host_of, to, use, hosts, lambda load, _: (load > FULL).mean(1))
            rows.setdefault(AFTER_A_LOSS, []).append((len(hosts) - 1, rates.mean()))
            rows.setdefault(WORST_LOSS, []).append((len(hosts) - 1, rates.max()))
    return {name: _pooled(*np.array(days).T) for name, days in rows.items()}


def _pooled(hosts: np.ndarray, rates: np.ndarray) -> dict[str, float]:
    return {"hosts": float(hosts.mean()), "vr": float(np.average(rates, weights=hosts))}
