"""`pack`: the one way in to every placement method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetcast.demand import TOLERANCE, checked_capacity, checked_demand
from fleetcast.errors import InputError, unknown
from fleetcast.packing.bounds import lower_bound
from fleetcast.packing.colony import ant_colony
from fleetcast.packing.greedy import best_fit, first_fit

METHODS = ("ffd", "bfd", "aco", "milp")


@dataclass(frozen=True, eq=False)
class Packing:
    host_of: np.ndarray  # [vm], hosts numbered from 0
    hosts: int
    lower_bound: int  # proven: no placement uses fewer hosts
    oversized: np.ndarray  # the VMs that alone exceed a host; each has a host to itself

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
    time_limit: float | None = 60.0,
    solver: str = "HIGHS",
) -> Packing:
    """Place VMs on as few hosts as `method` can, so that no host exceeds capacity at any step.

    demand:     [vm, step], finite and not negative.
    capacity:   a number, or one per step.
    method:     "ffd" or "bfd" (first or best fit decreasing), "aco" (ant colony), or "milp"
                (the exact integer program).
    time_limit: seconds after which "milp" stops and reports its gap; None solves to the end.
    solver:     the cvxpy name of the solver for "milp": "HIGHS" or "GUROBI".
    """
    if method not in METHODS:
        raise unknown("packing method", method, METHODS)
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed must be a whole number from 0 to 2**32 - 1; got {seed!r}.")
    demand = checked_demand(demand)
    share = demand / checked_capacity(capacity, demand.shape[1])

    too_large = share.max(axis=1) > 1 + TOLERANCE
    order = np.argsort(-share.sum(axis=1), kind="stable")
    order = order[~too_large[order]]
    items = share[order]  # every kernel sees hosts of capacity 1, and the largest VM first

    bound = lower_bound(items)
    placed = best_fit(items) if method == "bfd" else first_fit(items)
    if method == "aco" and len(items):
        placed = ant_colony(items, placed.max() + 1, bound, seed)
    elif method == "milp" and len(items):
        from fleetcast.packing.exact import integer_program  # loads the solver

        placed, bound = integer_program(items, placed, bound, seed, time_limit, solver)

    oversized = np.flatnonzero(too_large)
    shared_hosts = int(placed.max(initial=-1)) + 1
    host_of = np.empty(len(share), dtype=np.int64)
    host_of[order] = placed
    host_of[oversized] = shared_hosts + np.arange(len(oversized))
    return Packing(host_of, shared_hosts + len(oversized), bound + len(oversized), oversized)
