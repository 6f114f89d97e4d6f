"""Today's proposal: how many hosts the evidence asks for, and a layout of the cluster on them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.packing.placement import pack
from fleetcast_planner.inputs.cluster_files import UNKNOWN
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

WORTH = {"generation": 2, "rack": 1}  # another generation may rule out a live migration
PULLS = (100, 1, 0.1, 0.01)  # against a host's usual cost, the strongest first


@dataclass(frozen=True, eq=False)
class Proposal:
    cluster: Cluster
    expected: Outlook
    floor: Floor
    problem: Problem
    layout: Layout

    @property
    def host_of(self) -> np.ndarray:
        return self.layout.host_of[self.problem.item_of]

    @property
    def placement(self) -> dict[str, str]:
        return dict(zip(self.cluster.vms.index, self.cluster.names[self.host_of]))

    @property
    def moves(self) -> int:
        return int(((self.cluster.today >= 0) & (self.cluster.today != self.host_of)).sum())

    @cached_property
    def loads(self) -> np.ndarray:
        """[host, resource, hour]: the history on the hosts that are on, as shares of capacity."""
        at = np.searchsorted(self.layout.on, self.host_of)
        return self.cluster.hosts.take(self.layout.on).loads(at, self.expected.history)

    @property
    def hottest(self) -> int:
        """The resource that fails the standard by most, or else the one that comes closest."""
        problem, host_of = self.problem, self.layout.host_of
        standard, hosts = problem.standard, problem.hosts
        loads = hosts.loads(host_of, problem.expected.tested)
        busy = loads[..., :-2] + REACH * standard.margin(loads, hosts.capacity)
        used = busy[np.unique(host_of)].transpose(1, 0, 2)
        fill = [np.quantile(own, 1 - allowed) for own, allowed in zip(used, standard.tolerance)]
        excess = problem.expected.excess(host_of, hosts, standard)
        return int(np.lexsort(np.stack([fill, excess]))[-1])

    def replanned(self, cluster: Cluster, trades: int = TRADES) -> "Proposal":
        problem = self.problem
        return solve(cluster, self.expected, problem.standard, problem.seed, self.floor, trades)


def _planner_for(estate: Estate) -> Planner:
    """It takes the best hosts first, and is never short of them."""
    fleet, cluster, hosts = estate.fleet, estate.cluster, None
    if cluster.inventory:
        order = cluster.hosts.by_value()
        largest = order[cluster.hosts.size[order].argmax()]
        hosts = cluster.hosts.take([*order, *[largest] * len(fleet.vms)]).as_one()
    ceiling = np.full((len(fleet.vms), len(fleet.kinds)), np.inf)
    if "memory" in fleet.kinds and "memory" in cluster.allocated:
        at = fleet.kinds.index("memory")
        usable = cluster.installed.memory.max() * (1 - fleet.headroom[at])
        ceiling[:, at] = cluster.allocated.memory / usable
    sizes = np.array([estate.sizes.get(k, UNKNOWN).values.reindex(fleet.vms) for k in fleet.kinds])
    return Planner(fleet.shares, estate.asked.horizon, estate.asked.seed, hosts, sizes, ceiling)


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
    problem = cluster.problem(expected, evidence.standard, planner.seed)
    return Proposal(cluster, expected, floor, problem, judged(problem, free))


class Planning(NamedTuple):
    planner: Planner
    evidence: Evidence
    free: np.ndarray  # a placement that heeds load alone
    proposal: Proposal


def proposed(estate: Estate) -> Planning:
    fleet, asked, now = estate.fleet, estate.asked, len(estate.fleet.hours)
    planner = _planner_for(estate)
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
    problem = cluster.problem(expected, standard, seed)
    found = Proposal(cluster, expected, floor, problem, select(problem, floor, trades))
    forced = all(each.pinned for each in validation.breaches(found.placement, cluster.terms))
    if forced and not validation.worsened(found.placement, cluster.terms):
        return found

    problem, layouts = cluster.problem(expected, standard, seed, mended(cluster)), [found.layout]
    homes = problem.rules.home
    if not np.array_equal(homes[problem.item_of], found.problem.rules.home[found.problem.item_of]):
        layouts = [select(problem, floor, trades)]
    on = np.union1d(layouts[0].on, homes[homes >= 0])
    if not layouts[0].sound:
        layouts.append(attempt(problem, on))
    layouts.sort(key=lambda layout: layout.flaws)
    for layout in layouts:
        found = Proposal(cluster, expected, floor, problem, layout)
        if not validation.worsened(found.placement, cluster.terms):
            return found
    return replace(found, layout=judged(problem, on[problem.within(on).spreader().host_of]))


def nearer(proposal: Proposal) -> Proposal:
    """Steers the VMs that move anyway to hosts of their own generation and rack.

    The same hosts stay on, no further VM moves, and the layout is no less sound.
    """
    cluster, problem, layout = proposal.cluster, proposal.problem, proposal.layout
    labels = cluster.inventory.labels if cluster.inventory else pd.DataFrame()
    today = cluster.today[np.unique(problem.item_of, return_index=True)[1]]
    far = np.zeros((len(today), len(layout.on)))
    for column in labels.columns.intersection(list(WORTH)):
        own = labels[column].to_numpy()
        far += WORTH[column] * ((own[today, None] != own[layout.on]) & (today[:, None] >= 0))
    start = np.searchsorted(layout.on, layout.host_of)
    if not far[np.arange(len(far)), start].any():
        return proposal

    part = problem.within(layout.on)
    staying = part.rules.pinned | (part.rules.home == start) & (part.rules.weight > 0)
    part = replace(part, rules=replace(part.rules, pinned=staying))
    for pull in PULLS:
        spreader = part.spreader(start)
        weight = pull * (spreader.cost.mean() + 1e-3)
        host_of = layout.on[spreader.improve(problem.seed, far=weight * far)]
        if set(host_of) == set(layout.host_of):
            found = replace(proposal, layout=judged(problem, host_of, layout.on))
            if np.less_equal(found.layout.flaws, layout.flaws).all():
                return found
    return proposal
