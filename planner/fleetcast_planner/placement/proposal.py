"""Today's proposal: how many hosts the evidence asks for, and a layout of the cluster on them."""

from dataclasses import dataclass, replace

import numpy as np

from fleetcast.packing.placement import pack
from fleetcast_planner.placement.cheapest_hosts import Floor, floor_for, select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.layouts import Layout, Problem
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.evidence import Evidence
from fleetcast_planner.risk.rivals import BALANCED, balanced
from fleetcast_planner.risk.scenarios import Outlook

LASTING = 72  # hours for which fewer hosts must have been enough, before one is closed


@dataclass(frozen=True, eq=False)
class Proposal:
    cluster: Cluster
    expected: Outlook
    problem: Problem
    item_of: np.ndarray  # [vm]
    layout: Layout
    floor: Floor
    free: np.ndarray  # a placement that heeds load alone, on the planner's first hosts
    free_risk: float  # its risk in the scenarios
    method: str

    @property
    def host_of(self) -> np.ndarray:
        return self.layout.host_of[self.item_of]


def planner_for(shares: np.ndarray, horizon: int, seed: int, cluster: Cluster) -> Planner:
    """It takes the best hosts first, and is never short of them."""
    if cluster.inventory is None:
        return Planner(shares, horizon, seed)
    hosts = cluster.hosts.take(cluster.hosts.by_value())
    largest = int(hosts.size.argmax())
    return Planner(shares, horizon, seed, hosts.with_copies(largest, shares.shape[1]))


def free_placement(
    planner: Planner, evidence: Evidence, expected: Outlook, rule_may_win: bool = True
) -> tuple[np.ndarray, str]:
    """With no constraints, and the method that gave it."""
    if rule_may_win and evidence.rule_wins:
        return balanced(planner, expected, evidence.standard.risk), BALANCED
    count = planner.fewest(expected, evidence.standard)
    if evidence.doubt:
        too_few = np.searchsorted(planner.hosts.size.cumsum(), _for_peaks(planner, expected) - 1e-9)
        count = min(max(count, int(too_few) + 1), len(planner.hosts))
    return planner.place(expected, count), "planner"


def _for_peaks(planner: Planner, expected: Outlook) -> float:
    """The sum of host sizes that reserves every VM's peak."""
    peaks = expected.scenarios.max(axis=(2, 3)).T
    return pack(peaks, 1).hosts if (planner.hosts.capacity == 1).all() else peaks.sum(axis=0).max()


def propose(planner: Planner, evidence: Evidence, expected: Outlook, cluster: Cluster) -> Proposal:
    problem, item_of = cluster.problem(expected, evidence.standard, planner.seed)
    unbound = not (cluster.constrained or cluster.vms.host.any() or cluster.inventory)
    free, method = free_placement(planner, evidence, expected, rule_may_win=unbound)
    least = _for_peaks(planner, expected) if evidence.doubt else _kept(planner, evidence, problem)
    floor = replace(floor_for(planner, free.max() + 1), least=least)
    free_risk = expected.risk_of(free, planner.first(free.max() + 1))
    if evidence.scores:  # the backtest is of free placements, so stay close enough to one
        slack = max(evidence.standard.risk - evidence.scores["planner"].vr, 0)
        problem = replace(problem, aim=free_risk + slack)
    layout = Layout(np.unique(free), free, 0, 0) if unbound else select(problem, floor)
    return Proposal(cluster, expected, problem, item_of, layout, floor, free, free_risk, method)


def _kept(planner: Planner, evidence: Evidence, problem: Problem) -> float:
    """As much of what is on today as any of the last days needed."""
    running = problem.hosts.size[(problem.tenants > 0) & ~problem.hosts.drained]
    today = running.sum() - problem.spare * running.max(initial=0)
    placements = evidence.placements["planner"]
    recent = [each for past, each in placements.items() if past > max(placements) - LASTING]
    return min(today, floor_for(planner, max(each.max() for each in recent) + 1).likely)
