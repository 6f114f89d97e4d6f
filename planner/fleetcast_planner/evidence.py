"""The backtest: how the planner and its rivals would have done on the user's own past."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetcast_planner.calibration import Planner
from fleetcast_planner.cluster import Cluster
from fleetcast_planner.failover import after_each_loss
from fleetcast_planner.rivals import (
    BALANCED,
    HINDSIGHT,
    RULES,
    balanced,
    hindsight,
    rival_backtest,
    totals,
)
from fleetcast_planner.selection import Floor, select
from fleetcast_planner.standard import FULL, Standard

ENOUGH_DAYS, ENOUGH_VIOLATIONS = 3, 5  # that a backtest must cover, and be allowed at the risk
CONSTRAINED, AFTER_A_LOSS, WORST_LOSS = (
    "with your constraints",
    "after losing a host",
    "after the worst loss",
)


@dataclass(frozen=True, eq=False)
class Evidence:
    standard: Standard
    placements: dict[str, dict[int, np.ndarray]]  # by method and past origin
    scores: dict[str, pd.Series]  # each method's mean hosts and VR
    doubt: str | None  # why the history cannot support the risk

    @property
    def rule_wins(self) -> bool:
        """Whether the balanced rule held the risk, on fewer hosts than the planner."""
        if self.doubt:
            return False
        rule, ours = self.scores[BALANCED], self.scores["planner"]
        return bool(rule.vr <= self.standard.risk and rule.hosts < ours.hosts)


def gather(planner: Planner, origin: int, risk: float) -> Evidence:
    if not (trials := planner.trial_origins(origin)):
        return Evidence(Standard(risk, 0), {}, {}, "there is too little of it for any backtest")
    standard = planner.calibrate(trials, risk)
    placements = {
        "planner": planner.placements(trials, standard),
        BALANCED: {past: balanced(planner, planner.past(past)[0], risk) for past in trials},
    }
    scores = {
        name: totals(planner.replay(each), planner.horizon) for name, each in placements.items()
    }

    hours, doubt = trials[-1] - trials[0] + planner.horizon, None
    tested = scores["planner"].hosts * min(hours, len(trials) * planner.horizon)
    if hours < 24 * ENOUGH_DAYS:
        doubt = f"its backtest covers only {hours} hours, and {24 * ENOUGH_DAYS} are needed"
    elif tested * risk < ENOUGH_VIOLATIONS:
        least = ENOUGH_VIOLATIONS / tested
        doubt = f"its {tested:,.0f} backtest host-hours cannot show a risk below {least:.2%}"
    elif scores["planner"].vr > risk:
        doubt = "load jumped so far on some past day that no plan held the risk"
    return Evidence(standard, placements, scores, doubt)


def backtest(
    planner: Planner, evidence: Evidence, cluster: Cluster, fine: np.ndarray | None
) -> dict[str, dict[str, float]]:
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


def fine_overloads(planner: Planner, fine: np.ndarray, origin: int, host_of: np.ndarray) -> float:
    """Overloaded host-hours after `origin`, counted on `fine`, which ends with the hourly shares.

    A gap takes its hour's mean.
    """
    first = fine.shape[2] - 12 * (planner.shares.shape[2] - origin)
    use = fine[:, planner.judged(origin), first : first + 12 * planner.horizon].transpose(1, 0, 2)
    use = np.where(np.isnan(use), planner.outcome(origin).repeat(12, axis=2), use.clip(max=1))
    hosts = planner.first(host_of.max() + 1)
    return float((hosts.shares(host_of, use) > FULL).sum() / 12)


def frontier(planner: Planner, evidence: Evidence, count: int) -> pd.DataFrame:
    """Today's host count and some near it, with the VR of the backtest when it is moved as far."""
    trials, rows = list(evidence.placements.get("planner", ())), []
    for step in (-3, -2, -1, 0, 1, 2) if trials else ():
        extra = step * max(1, round(0.04 * count))
        if 0 < count + extra <= len(planner.hosts):
            replayed = planner.replay(planner.placements(trials, evidence.standard, extra))
            rows.append((count + extra, totals(replayed, planner.horizon).vr))
    return pd.DataFrame(rows, columns=["hosts", "vr"])


def floor_for(planner: Planner, count: int) -> Floor:
    """Where load alone needs the planner's first `count` hosts."""
    return Floor(float(planner.hosts.size[: count - 1].sum()) + 1e-6)


def _with_constraints(
    planner: Planner, evidence: Evidence, cluster: Cluster
) -> dict[str, dict[str, float]]:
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
            rates = after_each_loss(
                host_of, to, use, hosts, lambda shares, _: (shares > FULL).mean(axis=1)
            )
            rows.setdefault(AFTER_A_LOSS, []).append((len(hosts) - 1, rates.mean()))
            rows.setdefault(WORST_LOSS, []).append((len(hosts) - 1, rates.max()))
    found = {}
    for name, days in rows.items():
        counts, rates = np.array(days).T
        found[name] = {
            "hosts": float(counts.mean()),
            "vr": float(np.average(rates, weights=counts)),
        }
    return found
