"""One attempt: a placement on given hosts that keeps the rules, with its failover."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fleetcast.packing.spreading import NOTHING, Rules, Spreader
from fleetcast_planner.placement.failover import failover
from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import Standard

# Of a move, as shares of the cost. They fall, so that the best moves go first.
PRICES = (*(0.5 ** np.arange(1, 22)), 0, 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """Its items are VMs, or bundles of VMs that stay together. Their homes are among `hosts`."""

    expected: Outlook
    rules: Rules
    hosts: Hosts
    standard: Standard
    spare: bool = False
    seed: int = 0
    aim: float = 1.0  # a risk in the scenarios that is worth moves, though not a host

    @property
    def tenants(self) -> np.ndarray:
        """The moves that it takes to empty each host."""
        placed = self.rules.home >= 0
        return np.bincount(self.rules.home[placed], self.rules.weight[placed], len(self.hosts))

    @property
    def holds_pins(self) -> np.ndarray:
        return np.bincount(self.rules.home[self.rules.pinned], minlength=len(self.hosts)) > 0

    def within(self, on: np.ndarray) -> Self:
        """With only the hosts `on`, numbered in that order."""
        number = np.full(len(self.hosts) + 1, len(on))
        number[on], number[-1] = np.arange(len(on)), -1
        rules = replace(self.rules, home=number[self.rules.home])
        return replace(self, rules=rules, hosts=self.hosts.take(on))

    def spreader(self, start: np.ndarray | None = None) -> Spreader:
        return self.expected.spreader(self.hosts, self.rules, start)

    def excess(self, host_of: np.ndarray) -> float:
        return self.expected.excess(host_of, self.hosts, self.standard)


@dataclass(frozen=True, eq=False)
class Layout:
    """Hosts are numbered as in the problem. Each way of falling short is 0 if it does not."""

    on: np.ndarray
    host_of: np.ndarray  # [item]
    fault: float  # hard rules broken
    excess: float  # over the standard
    restart_on: np.ndarray | None = None  # [item]: where it goes if its host is lost
    restart_fault: float = 0.0  # the same two, after the worst loss
    restart_excess: float = 0.0

    @property
    def flaws(self) -> tuple[float, ...]:
        """The gravest first, and rounded so that noise does not earn a host."""
        faults = round(self.fault, 6), round(self.restart_fault, 6)
        excesses = np.ceil(1000 * np.array([self.excess, self.restart_excess])).tolist()
        return faults[0], excesses[0], faults[1], excesses[1]

    @property
    def sound(self) -> bool:
        return not any(self.flaws)


def attempt(problem: Problem, on: np.ndarray) -> Layout:
    """All of the hosts `on` share the load. Failing that, with a spare, one of them stands by."""
    layout = _finished(problem, on, on[_placed(problem.within(on))])
    if layout.sound or not problem.spare:
        return layout
    hosts, tenants = problem.hosts.take(on), problem.tenants
    unfit = problem.holds_pins[on] | hosts.drained
    standby = np.lexsort([tenants[on], -hosts.size, unfit])[0]
    working = np.delete(on, standby)
    forced = tenants.sum() - tenants[working].sum()
    if unfit[standby] or not len(working) or forced > problem.rules.budget:
        return layout
    other = _finished(problem, on, working[_placed(problem.within(working))])
    return min(layout, other, key=lambda each: each.flaws)


def _placed(problem: Problem) -> np.ndarray:
    """Keep the rules first. Then make the most useful moves, until standard and aim are met."""
    spreader, seed = problem.spreader(), problem.seed
    spreader.mend(seed)
    if (problem.rules.home < 0).all():
        spreader.improve(seed)
        spreader.mend(seed)
        return spreader.host_of
    scale, first_to_pass = spreader.cost.max(), None
    for step, price in enumerate(PRICES):
        if not problem.excess(spreader.host_of):
            if problem.expected.risk_of(spreader.host_of, problem.hosts) <= problem.aim:
                return spreader.host_of
            first_to_pass = spreader.host_of.copy() if first_to_pass is None else first_to_pass
        spreader.improve(seed + step, price * scale, proposals=60)
    return spreader.host_of if first_to_pass is None else first_to_pass


def _finished(problem: Problem, on: np.ndarray, host_of: np.ndarray) -> Layout:
    """Switch off what is empty, unless it is needed as a spare, and judge the rest."""
    idle = on[~np.isin(on, host_of) & ~problem.hosts.drained[on]]
    if problem.spare and len(idle):
        host_of = _with_a_tenant_each(problem, host_of, idle)
    on = np.union1d(host_of, idle if problem.spare else host_of)
    part, local = problem.within(on), np.searchsorted(on, host_of)
    spreader = part.spreader(start=local)
    layout = Layout(on, host_of, spreader.fault, part.excess(local))
    if not problem.spare:
        return layout
    if len(on) < 2:
        return replace(layout, restart_fault=np.inf)
    to, fault, excess = failover(spreader, part.expected, part.hosts, part.standard)
    return replace(layout, restart_on=on[to], restart_fault=fault, restart_excess=excess)


def _with_a_tenant_each(problem: Problem, host_of: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """A spare takes the lightest item, so that the placement shows every host that is on."""
    rules, hosts, host_of = problem.rules, problem.hosts, host_of.copy()
    peak = problem.expected.recent.max(axis=2)
    weight = peak.sum(axis=1) + rules.needs.sum(axis=1)
    for host in idle:
        affordable = rules.weight * (rules.home == host_of) <= rules.budget - rules.moves(host_of)
        fits = (rules.needs <= hosts.room[host] + NOTHING).all(axis=1)
        fits &= (peak <= hosts.capacity[host]).all(axis=1)
        free = affordable & fits & ~rules.pinned & (np.bincount(host_of)[host_of] > 1)
        if free.any():
            host_of[np.where(free, weight, np.inf).argmin()] = host
    return host_of
