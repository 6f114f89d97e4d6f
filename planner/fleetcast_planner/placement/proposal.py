"""Today's proposal: how many hosts the evidence asks for, and a layout of the cluster on them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fleetcast.packing.placement import pack
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement import validation
from fleetcast_planner.placement.cheapest_hosts import TRADES, Floor, floor_for, select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.hard_rules import mended
from fleetcast_planner.placement.layouts import Layout, Problem, attempt, judged
from fleetcast_planner.risk.evidence import Evidence, gather
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import REACH, Standard


@dataclass(frozen=True, eq=False)
class Proposal:
    cluster: Cluster
    expected: Outlook
    floor: Floor
    problem: Problem
    item_of: np.ndarray  # [vm]
    layout: Layout

    @property
    def host_of(self) -> np.ndarray:
        return self.layout.host_of[self.item_of]

    @property
    def placement(self) -> dict[str, str]:
        return dict(zip(self.cluster.vms.index, self.cluster.names[self.host_of]))

    @property
    def hottest(self) -> int:
        """The resource that fails the standard by most, or else the one that comes closest."""
        problem, host_of = self.problem, self.layout.host_of
        standard, hosts = problem.standard, problem.hosts
        loads = hosts.loads(host_of, problem.expected.tested)
        busy = loads[..., :-2] + REACH * standard.margin(loads, hosts.capacity)
        used = busy[np.unique(host_of)].transpose(1, 0, 2)
        fill = [np.quantile(own, 1 - allowed) for own, allowed in zip(used, standard.tolerance)]
        return int(
            np.lexsort(np.stack([fill, problem.expected.excess(host_of, hosts, standard)]))[-1]
        )

    def replanned(self, trades: int = TRADES, **changes: Any) -> "Proposal":
        """For a cluster with those `changes`."""
        cluster, problem = replace(self.cluster, **changes), self.problem
        return solve(cluster, self.expected, problem.standard, problem.seed, self.floor, trades)


def planner_for(fleet: Fleet, horizon: int, seed: int, cluster: Cluster) -> Planner:
    """It takes the best hosts first, and is never short of them."""
    hosts = None
    if cluster.inventory:
        hosts = cluster.hosts.take(cluster.hosts.by_value()).as_one()
        hosts = hosts.with_copies(int(hosts.size.argmax()), len(fleet.vms))
    ceiling = np.full((len(fleet.vms), len(fleet.kinds)), np.inf)
    if "memory" in fleet.kinds and "memory" in cluster.allocated:
        at = fleet.kinds.index("memory")
        usable = cluster.installed.memory.max() * (1 - fleet.headroom[at])
        ceiling[:, at] = cluster.allocated.memory / usable
    return Planner(fleet.shares, horizon, seed, hosts, fleet.sizes, ceiling)


def free_placement(planner: Planner, evidence: Evidence, expected: Outlook) -> np.ndarray:
    """One that heeds load alone, on the planner's first hosts."""
    count = planner.fewest(expected, evidence.standard)
    reserved = for_peaks(planner, expected.peaks)
    if count > reserved and (planner.hosts.capacity == 1).all():  # packing may beat spreading
        packed = pack(expected.peaks, 1).host_of
        if expected.holds(packed, planner.first(reserved), evidence.standard):
            return packed
    return planner.place(expected, max(count, reserved) if evidence.by_peaks else count)


def for_peaks(planner: Planner, peaks: np.ndarray) -> int:
    """The hosts that it takes to reserve peaks[vm, resource]. For mixed ones, a lower bound."""
    if (planner.hosts.capacity == 1).all():
        return pack(peaks, 1).hosts
    return planner.fewest_for(peaks.sum(axis=0))


def propose(
    planner: Planner, evidence: Evidence, expected: Outlook, cluster: Cluster, free: np.ndarray
) -> Proposal:
    floor = floor_for(planner, free.max() + 1)
    if evidence.by_peaks:
        floor = replace(floor, least=floor_for(planner, for_peaks(planner, expected.peaks)).likely)
    if cluster.constrained or cluster.vms.host.any() or cluster.inventory:
        return solve(cluster, expected, evidence.standard, planner.seed, floor)
    problem, item_of = cluster.problem(expected, evidence.standard, planner.seed)
    return Proposal(cluster, expected, floor, problem, item_of, judged(problem, free))


class Planning(NamedTuple):
    planner: Planner
    evidence: Evidence
    free: np.ndarray  # a placement that heeds load alone
    proposal: Proposal


def proposed(estate: Estate) -> Planning:
    fleet, asked, now = estate.fleet, estate.asked, len(estate.fleet.hours)
    planner = planner_for(fleet, asked.horizon, asked.seed, estate.cluster)
    evidence = gather(planner, now, fleet.risks(asked.risk))
    expected = planner.outlook(now).aimed_at(evidence.standard)
    free = free_placement(planner, evidence, expected)
    proposal = propose(planner, evidence, expected, estate.cluster, free)
    return Planning(planner, evidence, free, proposal)


def solve(
    cluster: Cluster,
    expected: Outlook,
    standard: Standard,
    seed: int,
    floor: Floor,
    trades: int = TRADES,
) -> Proposal:
    """The search usually keeps every hard rule. If not, those are settled first, by their rank."""
    problem, item_of = cluster.problem(expected, standard, seed)
    found = Proposal(cluster, expected, floor, problem, item_of, select(problem, floor, trades))
    broken = [
        each for each in validation.breaches(found.placement, cluster.terms) if not each.pinned
    ]
    if not broken and not validation.worsened(found.placement, cluster.terms):
        return found

    problem, item_of = cluster.problem(expected, standard, seed, mended(cluster))
    homes = problem.rules.home
    layouts = [select(problem, floor, trades)]
    on = np.union1d(layouts[0].on, homes[homes >= 0])
    if not layouts[0].sound:
        layouts.append(attempt(problem, on))
    layouts.sort(key=lambda layout: layout.flaws)
    for layout in layouts:
        found = Proposal(cluster, expected, floor, problem, item_of, layout)
        if not validation.worsened(found.placement, cluster.terms):
            return found
    return replace(found, layout=judged(problem, on[problem.within(on).spreader().host_of]))
