"""Relieving overloaded hosts one move at a time, always by the move that helps most."""

import numpy as np

from fleetcast.packing.spreading import NOTHING
from fleetcast_planner.placement.layouts import Problem
from fleetcast_planner.risk.hosts import sums
from fleetcast_planner.risk.standard import FULL, WEEK

HOT_HOSTS, ITEMS = 4, 16  # that are considered for each move


class _Hosts:
    """Where each item is, and what that does to the history."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.rules, hosts = problem, problem.rules, problem.hosts
        self.use = problem.expected.history.clip(max=1)
        self.host_of, self.capacity = problem.rules.home.copy(), hosts.capacity.astype("f4")
        self.load = sums(self.host_of, self.use, len(hosts))
        self.room = hosts.room - sums(self.host_of, self.rules.needs, len(hosts))
        self.scores = self.scored(self.load, slice(None))
        self.tolerance = np.tile(problem.standard.tolerance, 2)

    def scored(self, load: np.ndarray, hosts: np.ndarray | slice) -> np.ndarray:
        """[host, score]: each resource's overloads in all hours and last week, and the excess."""
        shares = load / self.capacity[hosts, :, None]
        over = shares > FULL
        excess = np.maximum(shares.max(axis=1) - 1, 0).mean(axis=1)
        return np.column_stack([over.mean(axis=2), over[..., -WEEK:].mean(axis=2), excess])

    def short_by(self, change: np.ndarray | float = 0.0) -> np.ndarray:
        """How far the hosts that are on would be from the risk, after a change of their scores."""
        rates = (self.scores.sum(axis=0) + change)[..., :-1] / len(set(self.host_of))
        return (rates - self.tolerance).round(9).clip(0).sum(axis=-1)

    def too_hot(self) -> np.ndarray:
        """[host]: whether its cluster misses the risk."""
        pool, used = self.problem.hosts.pool, np.isin(np.arange(len(self.load)), self.host_of)
        totals = sums(pool, self.scores[:, :-1], pool.max() + 1)
        rates = totals / np.bincount(pool, used).clip(1)[:, None]
        return (rates.round(9) > self.tolerance).any(axis=1)[pool]

    def allowed(self, item: int, hosts: np.ndarray) -> np.ndarray:
        foes, all_hosts = self.rules.foes, self.problem.hosts
        own, domains = slice(foes.indptr[item], foes.indptr[item + 1]), all_hosts.domains
        may = (self.rules.needs[item] <= self.room[hosts] + NOTHING).all(axis=1)
        may &= ~all_hosts.barred[hosts, self.rules.kind[item]]
        for foe, level in zip(foes.indices[own], foes.data[own] - 1):
            may &= domains[level, hosts] != domains[level, self.host_of[foe]]
        return hosts[may & (hosts != self.host_of[item])]

    def relief(self, items: np.ndarray) -> np.ndarray:
        """[item, score]: the change in its host's scores, were it to leave."""
        hosts = self.host_of[items]
        return self.scored(self.load[hosts] - self.use[items], hosts) - self.scores[hosts]

    def burden(self, item: int, hosts: np.ndarray) -> np.ndarray:
        return self.scored(self.load[hosts] + self.use[item], hosts) - self.scores[hosts]

    def move(self, item: int, host: int) -> None:
        both = np.array([self.host_of[item], host])
        self.load[both] += [-self.use[item], self.use[item]]
        self.room[both] += [self.rules.needs[item], -self.rules.needs[item]]
        self.scores[both], self.host_of[item] = self.scored(self.load[both], both), host


def fewest_moves(problem: Problem, eager: bool = False) -> np.ndarray:
    """Each item's host, from a problem in which all have a home. It may stop short of the risk.

    Unless it is `eager`, it switches a host on only when no move among the others helps.
    """
    state, rules = _Hosts(problem), problem.rules
    usable = problem.hosts.by_value()
    on, off = usable[np.isin(usable, rules.home)], usable[~np.isin(usable, rules.home)]
    while state.too_hot().any():
        more = np.r_[on, off[np.unique(problem.hosts.kind[off], return_index=True)[1]]]
        if not (move := _best_move(state, more if eager else on) or _best_move(state, more)):
            return state.host_of
        state.move(*move)
        if move[1] not in on:
            on, off = np.r_[on, move[1]], off[off != move[1]]
    # Later moves may have made an earlier one needless.
    for item in np.flatnonzero(state.host_of != rules.home).tolist():
        host, home = state.host_of[item], rules.home[item]
        if len(state.allowed(item, np.array([home]))):
            state.move(item, home)
            if state.too_hot().any():
                state.move(item, host)
    return state.host_of


def _best_move(state: _Hosts, on: np.ndarray) -> tuple[int, int] | None:
    rules, badness = state.rules, state.scores.sum(axis=1) * state.too_hot()
    hottest = np.argsort(-badness, kind="stable")[: min(HOT_HOSTS, np.count_nonzero(badness))]
    price = rules.weight * (state.host_of == rules.home)
    movable = ~rules.pinned & (price <= rules.budget - rules.moves(state.host_of))
    items = np.flatnonzero(np.isin(state.host_of, hottest) & movable)
    relief = state.relief(items)
    offers: list[tuple] = []
    order = np.argsort(relief.sum(axis=1), kind="stable")
    for tried, at in enumerate(order):
        if tried >= ITEMS and offers:
            break
        item, hosts = items[at], state.allowed(items[at], on)
        change = relief[at] + state.burden(item, hosts)
        gain, mends = -change.sum(axis=1), state.short_by(change) == 0
        offers += [
            (mends[n], gain[n] / max(price[item], 1), -state.load[host].mean(), item, host)
            for n, host in enumerate(hosts)
            if gain[n] > 1e-6
        ]
    return max(offers)[-2:] if offers else None
