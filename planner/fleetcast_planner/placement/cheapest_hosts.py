"""Which hosts to keep on: the cheapest set that has a sound layout."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.packing.spreading import NOTHING
from fleetcast_planner.placement.layouts import Layout, Problem, attempt
from fleetcast_planner.risk.hosts import sums
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.standard import first_that

TRADES = 40  # of one host for a cheaper one, that are tried at most


@dataclass(frozen=True)
class Floor:
    """Sums of host sizes, not counting a spare."""

    likely: float  # less than this is unlikely to do, so the search starts above it
    least: float = 0.0  # less than this is not allowed


def floor_for(planner: Planner, count: int) -> Floor:
    """Where load alone needs the planner's first `count` hosts."""
    return Floor(float(planner.hosts.size[: count - 1].sum()) + 1e-6)


def select(problem: Problem, floor: Floor, trades: int = TRADES) -> Layout:
    """If no set is sound, the fewest hosts among those that come closest."""
    hosts, tenants = problem.hosts, problem.tenants
    by_value = hosts.by_value(first=tenants)
    in_use_first = by_value[np.argsort(tenants[by_value] == 0, kind="stable")]
    pinned = problem.holds_pins
    orders = {
        tuple(_spread(problem, order[np.argsort(~pinned[order], kind="stable")])): None
        for order in (in_use_first, by_value)
    }

    def merit(layout: Layout) -> tuple:
        return layout.flaws, hosts.price[layout.on].sum(), problem.rules.moves(layout.host_of)

    best = min((_shortest(problem, np.array(order), floor) for order in orders), key=merit)
    return _traded(problem, best, floor, trades) if best.sound else best


def _spread(problem: Problem, order: np.ndarray) -> np.ndarray:
    """Reordered so that every beginning has hosts in each rack, and for each class of VM.

    A class gets them in step with its load, after the one that it needs as a spare.
    """
    hosts, rules = problem.hosts, problem.rules
    for zones in hosts.zones.T:
        before = pd.Series(hosts.size[order]).groupby(zones[order]).cumsum() - hosts.size[order]
        order = order[np.argsort(before.round(9), kind="stable")]
    if not hosts.barred.any():
        return order
    use = sums(rules.kind, problem.expected.demand, hosts.barred.shape[1])
    needs = sums(rules.kind, rules.needs, len(use))
    turn = np.full(len(order), np.inf)
    for may in ~hosts.barred.T:
        confined = ~(~hosts.barred[~may]).any(axis=0)  # the classes that have no other hosts
        need = max([use[confined].sum(axis=0).max(), *needs[confined].sum(axis=0), 1e-9])
        sizes = hosts.size[order[may[order]]]
        share = (sizes.cumsum() - sizes - problem.spare * sizes.max(initial=0)) / need
        turn[may[order]] = np.minimum(turn[may[order]], share.clip(0))
    return order[np.argsort(turn.round(9), kind="stable")]


def enough(problem: Problem, on: np.ndarray, size: float) -> bool:
    """Whether the hosts pass the tests that need no placement."""
    hosts, rules = problem.hosts.take(on[~problem.hosts.drained[on]]), problem.rules
    if len(hosts) <= problem.spare:
        return False
    offered = np.c_[hosts.size, hosts.room]
    domain = np.unique(hosts.domains[problem.lost], return_inverse=True)[1]
    left = offered.sum(axis=0) - problem.spare * sums(domain, offered, domain.max() + 1).max(axis=0)
    return bool((left >= np.r_[size, rules.needs.sum(axis=0)] - NOTHING).all())


def _with_those_that_stay(problem: Problem, on: np.ndarray) -> np.ndarray:
    """Add the hosts that hold pins, and those that the budget of moves cannot empty."""
    tenants = problem.tenants
    on = np.r_[on, np.setdiff1d(np.flatnonzero(problem.holds_pins), on)]
    closing = np.setdiff1d(np.flatnonzero(tenants), on)
    closing = closing[np.lexsort([tenants[closing], ~problem.hosts.drained[closing]])]
    return np.r_[on, closing[tenants[closing].cumsum() > problem.rules.budget]]


def _shortest(problem: Problem, order: np.ndarray, floor: Floor) -> Layout:
    """The shortest beginning of `order` that does as well as any."""
    size = max(floor.likely, floor.least)
    start = first_that(lambda n: enough(problem, order[: n + 1], size), len(order))
    fewest = len(order) if start is None else start + 1
    group = int(np.diff(problem.rules.foes.indptr).max(initial=0)) + 1
    in_use = int(np.count_nonzero(problem.tenants))
    most = min(len(order), 2 * max(fewest, in_use) + group + 2 * problem.hosts.barred.shape[1])
    tried = []

    @cache
    def layout(extra: int) -> Layout:
        tried.append(attempt(problem, _with_those_that_stay(problem, order[: fewest + extra])))
        return tried[-1]

    extra = first_that(lambda n: layout(n).sound, most - fewest + 1)
    # Among several clusters, the hosts that one of them needs may come later still.
    cut_short = extra is None and most < len(order) and problem.hosts.pool.any()
    if cut_short and attempt(problem, _with_those_that_stay(problem, order)).sound:
        extra = first_that(lambda n: layout(n).sound, len(order) - fewest + 1, most - fewest)
    if extra is None:
        closest = min(each.flaws for each in tried)
        first_that(lambda n: layout(n).flaws <= closest, most - fewest + 1)
        return min(tried, key=lambda each: (each.flaws, len(each.on)))
    return layout(extra)


def _traded(problem: Problem, layout: Layout, floor: Floor, trades: int) -> Layout:
    """Among mixed hosts, drop one or trade it for a cheaper one, the largest saving first."""
    hosts, tenants = problem.hosts, problem.tenants
    # Trying a trade in every rack is slow, and matters only where a rack may be lost.
    kind = (hosts if problem.lost else replace(hosts, zones=hosts.zones[:, :0])).kind
    if not kind.any():
        return layout

    def one_of_each(candidates: np.ndarray, preference: np.ndarray) -> list[int]:
        ranked = candidates[np.argsort(preference[candidates], kind="stable")]
        return ranked[np.unique(kind[ranked], return_index=True)[1]].tolist()

    size, refused = max(floor.least, floor.likely - 1), set()
    while True:
        leaving = one_of_each(layout.on[~problem.holds_pins[layout.on]], tenants)
        unused = np.setdiff1d(np.flatnonzero(~hosts.drained), layout.on)
        coming = [[], *([host] for host in one_of_each(unused, -tenants))]
        offers = [
            (hosts.price[new].sum() - hosts.price[old], old, new)
            for old, new in product(leaving, coming)
        ]
        for change, old, new in sorted(offers):
            on = np.r_[layout.on[layout.on != old], new].astype(int)
            key = kind[old], *kind[new]
            allowed = len(_with_those_that_stay(problem, on)) == len(on)
            if change >= 0 or key in refused or not (allowed and enough(problem, on, size)):
                continue
            if (trades := trades - 1) < 0:
                return layout
            if (found := attempt(problem, on)).sound:
                layout = found
                break
            refused.add(key)
        else:
            return layout
