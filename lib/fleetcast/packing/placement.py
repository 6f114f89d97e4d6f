"""`pack`: the one way in to every placement method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fleetcast.arguments import check
from fleetcast.errors import unknown
from fleetcast.packing.bounds import lower_bound
from fleetcast.packing.demand import checked_capacity, checked_demand
from fleetcast.packing.exact import constraint_program, integer_program
from fleetcast.packing.greedy import ant_colony, best_fit, dot_product, first_fit, measure
from fleetcast.packing.search import improve

METHODS = ("ffd", "bfd", "aco", "search", "milp", "cpsat")
WORK = 5_000_000  # the default iterations, times what one costs: steps + 1
DOT_PRODUCT_VMS = 5_000  # beyond this, its quadratic cost would dwarf the search


@dataclass(frozen=True, eq=False)
class Packing:
    """Each VM's host, and how many hosts that takes."""

    host_of: np.ndarray  # [vm], hosts numbered from 0
    hosts: int
    oversized: np.ndarray  # the VMs that alone exceed a host; each has a host to itself
    _prove: Callable[[], int] = field(repr=False)

    @cached_property
    def lower_bound(self) -> int:
        """Proven: no placement uses fewer hosts. Computed when first read, as FFD is faster."""
        return self._prove() + len(self.oversized)

    @property
    def gap(self) -> float:
        """The share of the hosts that a better method might still save; 0 proves optimality."""
        return (self.hosts - self.lower_bound) / self.hosts if self.hosts else 0.0


def pack(
    demand: ArrayLike,
    capacity: ArrayLike,
    method: str = "ffd",
    seed: int = 0,
    *,
    iterations: int | None = None,
    time_limit: float | None = 60.0,
    solver: str = "HIGHS",
) -> Packing:
    """Place VMs on as few hosts as `method` can, so that no host exceeds capacity at any step.

    demand:     [vm, step], finite and not negative.
    capacity:   a number, or one per step.
    method:     "ffd" or "bfd" (first or best fit decreasing), "aco" (ant colony), "search"
                (local search), or one of two exact solvers, which start from the search's answer:
                "milp" (an integer program) and "cpsat" (OR-Tools, an optional install).
    iterations: how many times the search may look for the best move or swap of one VM. The
                default shrinks as the steps grow, to keep the time at about a second or less.
    time_limit: seconds after which an exact solver stops and reports its gap; None has no limit.
    solver:     the cvxpy name of the solver for "milp": "HIGHS" or "GUROBI".

    >>> by_day, by_night = [3, 1], [1, 3]
    >>> pack(np.array([by_day, by_day, by_night, by_night]), capacity=4).hosts
    2
    """
    if method not in METHODS:
        raise unknown("packing method", method, METHODS)
    check(seed=seed, iterations=iterations)
    if method in ("milp", "cpsat"):
        check(time_limit=time_limit)
    demand = checked_demand(demand)
    if iterations is None:
        iterations = WORK // (demand.shape[1] + 1)
    capacity = checked_capacity(capacity, demand.shape[1])
    share, key = measure(demand, capacity)
    order = key.argsort(kind="stable")
    fitting = int(key.searchsorted(np.inf, sorter=order))
    # Every kernel sees hosts of capacity 1, and the largest VM first.
    items = share.take(order[:fitting], axis=0)

    placed = best_fit(items) if method == "bfd" else first_fit(items)
    greedy_hosts = int(placed.max(initial=-1)) + 1
    prove: Callable[[], int] = partial(lower_bound, items, greedy_hosts)
    if method not in ("ffd", "bfd") and len(items):
        bound = prove()
        if method == "aco":
            placed = ant_colony(items, greedy_hosts, bound, seed)
        elif greedy_hosts > bound:
            starts = [placed, best_fit(items)]
            starts += [dot_product(items)] if len(items) <= DOT_PRODUCT_VMS else []
            placed = improve(items, min(starts, key=np.max), bound, iterations, seed)
        if method == "milp":
            placed, bound = integer_program(items, placed, bound, seed, time_limit, solver)
        if method == "cpsat":
            placed, bound = constraint_program(items, capacity, placed, bound, seed, time_limit)
        prove = partial(int, bound)

    hosts = greedy_hosts if method in ("ffd", "bfd") else int(placed.max(initial=-1)) + 1
    host_of, oversized = np.empty(len(share), dtype=np.int64), order[fitting:]
    host_of[order[:fitting]] = placed
    host_of[oversized] = np.arange(hosts, hosts + len(oversized))
    return Packing(host_of, hosts + len(oversized), oversized, prove)
