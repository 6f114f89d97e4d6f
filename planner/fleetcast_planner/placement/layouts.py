"""One attempt: a placement on given hosts that keeps the rules, with its failover."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fleetcast.packing.spreading import NOTHING, Rules, Spreader
from fleetcast_planner.risk.hosts import Hosts, sums
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import Standard

# Of a move, as shares of the cost. They fall, so that the best moves go first.
PRICES = (*(0.5 ** np.arange(1, 22)), 0, 0)
# From loads[host, resource, step] and capacity[host, resource] to scores[host, ...].
Score = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Problem:
    """Its items are VMs, or bundles of VMs that stay together. Their homes are among `hosts`."""

    expected: Outlook
    rules: Rules
    hosts: Hosts
    standard: Standard
    spare: bool
    seed: int
    item_of: np.ndarray  # [vm]
    split: int  # sets of VMs that belong together and are not bundled
    lost: int  # the row of `hosts.domains` of which the spare must withstand losing any one
    foes_after_a_loss: csr_array  # as in `rules`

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
        return float(self.expected.excess(host_of, self.hosts, self.standard).max())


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
    harm: bool = False  # a move breaks a hard rule, or breaks it further
    split: int = 0  # as in the problem

    @property
    def flaws(self) -> tuple[float, ...]:
        """The gravest first, and rounded so that noise does not earn a host.

        Where the risk is missed with every host on, none is added for the risk after a loss.
        """
        faults = round(self.fault, 6), round(self.restart_fault, 6)
        excesses = np.ceil(1000 * np.array([self.excess, self.restart_excess])).tolist()
        after_a_loss = 0 if excesses[0] else excesses[1]
        return self.harm, faults[0], self.split, excesses[0], faults[1], after_a_loss

    @property
    def sound(self) -> bool:
        return not any(self.flaws)


def attempt(problem: Problem, on: np.ndarray) -> Layout:
    """All of the hosts `on` share the load. Failing that, with a spare, one of them stands by."""
    layout = _finished(problem, on, on[_placed(problem.within(on))])
    if layout.sound or not problem.spare or problem.lost:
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
    """Keep the rules first. Then make the most useful moves, until the standard is met."""
    spreader, seed = problem.spreader(), problem.seed
    spreader.mend(seed)
    if (problem.rules.home < 0).all():
        spreader.improve(seed)
        spreader.mend(seed)
        return spreader.host_of
    beyond_limits = problem.rules.needs.sum(axis=0) > problem.hosts.room.sum(axis=0) + NOTHING
    if beyond_limits.any() and (problem.rules.home < 0).any():  # new VMs that no move makes fit
        return spreader.host_of
    scale = spreader.cost.max()
    for step, price in enumerate(PRICES):
        if not problem.excess(spreader.host_of):
            break
        spreader.improve(seed + step, price * scale, proposals=60)
    return spreader.host_of


def _finished(problem: Problem, on: np.ndarray, host_of: np.ndarray) -> Layout:
    """Switch off what is empty, unless it is needed as a spare."""
    idle = on[~np.isin(on, host_of) & ~problem.hosts.drained[on]]
    if not problem.spare or not len(idle):
        return judged(problem, host_of)
    host_of = _with_a_tenant_each(problem, host_of, idle)
    idle = idle[~np.isin(idle, host_of)]
    whole = judged(problem, host_of, idle)
    for count in range(1, len(idle)) if whole.excess else ():
        if (fewer := judged(problem, host_of, idle[:count])).flaws <= whole.flaws:
            return fewer
    return whole


def judged(problem: Problem, host_of: np.ndarray, standby: ArrayLike = ()) -> Layout:
    """A placement as it is, with the empty hosts `standby` on as well."""
    on = np.union1d(host_of, standby).astype(int)
    part, local = problem.within(on), np.searchsorted(on, host_of)
    fault = part.spreader(start=local).fault
    harm = bool(fault) and _does_harm(problem, host_of)
    layout = Layout(on, host_of, fault, part.excess(local), harm=harm, split=problem.split)
    if not problem.spare:
        return layout
    if len(set(part.hosts.domains[problem.lost])) < 2:
        return replace(layout, restart_fault=np.inf)
    to, fault, excess = _failover(part, local)
    return replace(layout, restart_on=on[to], restart_fault=fault, restart_excess=excess)


def _does_harm(problem: Problem, host_of: np.ndarray) -> bool:
    rules, hosts = problem.rules, problem.hosts
    placed = rules.home >= 0
    moved, foes = placed & (rules.home != host_of), rules.foes.tocoo()
    first, second = (hosts.domains[foes.data - 1, host_of[items]] for items in foes.coords)
    clashes = moved[foes.row] & placed[foes.col] & (first == second)
    unwelcome = hosts.drained[host_of] | hosts.barred[host_of, rules.kind]
    before, after = (
        sums(at[placed], rules.needs[placed], len(hosts)) for at in (rules.home, host_of)
    )
    overfilled = after > np.maximum(before, hosts.room) + NOTHING
    return bool(clashes.any() or overfilled.any() or unwelcome[moved].any())


def _with_a_tenant_each(problem: Problem, host_of: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """A spare takes the lightest item, so that the placement shows every host that is on."""
    rules, hosts, host_of = problem.rules, problem.hosts, host_of.copy()
    peak = problem.expected.peaks
    weight = peak.sum(axis=1) + rules.needs.sum(axis=1)
    for host in idle:
        affordable = rules.weight * (rules.home == host_of) <= rules.budget - rules.moves(host_of)
        fits = (rules.needs <= hosts.room[host] + NOTHING).all(axis=1)
        fits &= (peak <= hosts.capacity[host]).all(axis=1)
        fits &= ~hosts.barred[host, rules.kind] & ((rules.foes > 1).sum(axis=1) == 0)
        free = affordable & fits & ~rules.pinned & (np.bincount(host_of)[host_of] > 1)
        if free.any():
            host_of[np.where(free, weight, np.inf).argmin()] = host
    return host_of


def after_each_loss(
    host_of: np.ndarray, to: np.ndarray, use: np.ndarray, hosts: Hosts, score: Score, level: int = 0
) -> np.ndarray:
    """[host, cluster, ...]: once its domain at `level` is lost, the mean score of the hosts in use.

    use is [item, resource, step]. An empty host must score 0.
    """
    load, used = sums(host_of, use, len(hosts)), np.bincount(host_of, minlength=len(hosts)) > 0
    capacity, domain = hosts.capacity.astype(use.dtype), hosts.domains[level]
    members = hosts.pool == np.unique(hosts.pool)[:, None]

    def means(scores: np.ndarray, running: np.ndarray) -> np.ndarray:
        counted = members & running
        return counted / counted.sum(axis=1, keepdims=True).clip(1) @ scores

    usual = score(load / capacity[..., None], capacity)
    found = np.repeat(means(usual, used)[None], len(hosts), axis=0)
    for lost in np.unique(domain[used]):
        moving = domain[host_of] == lost
        targets, which = np.unique(to[moving], return_inverse=True)
        after = load[targets] + sums(which, use[moving], len(targets))
        scores, running = usual.copy(), used & (domain != lost)
        scores[targets] = score(after / capacity[targets, :, None], capacity[targets])
        running[targets] = True
        found[domain == lost] = means(scores, running)
    return found


def _failover(problem: Problem, host_of: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Each item's host after the loss of its domain, and the worst fault and excess then."""
    expected, standard, level = problem.expected, problem.standard, problem.lost
    rules = replace(problem.rules, foes=problem.foes_after_a_loss)
    spreader = expected.spreader(problem.hosts, rules, host_of)

    def overloads(loads: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        return standard.overloads(loads, capacity, expected.horizon).reshape(len(loads), -1)

    def restarted(together: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        to, fault = spreader.restarts(together, level)
        rates = after_each_loss(host_of, to, expected.tested, problem.hosts, overloads, level)
        return to, fault, standard.excess(rates.reshape(*rates.shape[:2], -1, 3)).max(axis=(1, 2))

    to, fault, excess = restarted(together=False)
    if fault.any() or excess.any():  # VMs that suited each other may do so again on an empty host
        other, other_fault, other_excess = restarted(together=True)
        better = (other_fault < fault) | ((other_fault == fault) & (other_excess < excess))
        to = np.where(better[host_of], other, to)
        fault, excess = np.where(better, other_fault, fault), np.where(better, other_excess, excess)
    return to, float(fault.max()), float(excess.max())
