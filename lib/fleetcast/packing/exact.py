"""The exact solvers. Each improves on a packing `start`, and gives a proven bound."""

import math
import warnings
from importlib.util import find_spec

import numpy as np

from fleetcast.errors import InputError, unknown
from fleetcast.packing.demand import TOLERANCE
from fleetcast.packing.greedy import LIMIT

# What each solver calls its time limit, seed and integrality tolerance, and its proven bound.
SOLVERS = {
    "HIGHS": ("time_limit", "random_seed", "mip_feasibility_tolerance", "mip_dual_bound"),
    "GUROBI": ("TimeLimit", "Seed", "IntFeasTol", "ObjBound"),
}


def integer_program(
    items: np.ndarray,
    start: np.ndarray,
    bound: int,
    seed: int,
    time_limit: float | None,
    solver: str,
) -> tuple[np.ndarray, int]:
    """Equations 1 to 3 of CloudCons."""
    import cvxpy as cp  # loads the solver

    if (solver := str(solver).upper()) not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    if solver != "HIGHS" and solver not in cp.installed_solvers():
        raise InputError("Gurobi is not installed. Run `pip install gurobipy`, or use HIGHS.")
    hosts = int(start.max()) + 1
    if hosts <= bound:
        return start, bound

    on_host = cp.Variable((len(items), hosts), boolean=True)
    active = cp.Variable(hosts, boolean=True)
    hold = cp.Parameter(nonneg=True)
    one_host_each = cp.sum(on_host, axis=1) == 1
    within_capacity = items.T @ on_host <= cp.outer(np.ones(items.shape[1]), active)
    lowest_hosts_first = [active[:-1] >= active[1:], active[:bound] == 1]
    held_at_start = on_host[np.arange(len(items)), start] >= hold
    problem = cp.Problem(
        cp.Minimize(cp.sum(active)),
        [one_host_each, within_capacity, *lowest_hosts_first, held_at_start],
    )

    time_key, seed_key, tolerance_key, bound_key = SOLVERS[solver]
    options: dict[str, float] = {seed_key: seed % 2_000_000_000, tolerance_key: 1e-8}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # we report the gap
        # cvxpy warm-starts from its own last answer only, so first make it answer with `start`.
        hold.value = 1
        problem.solve(solver=solver, **options)
        hold.value = 0
        if time_limit is not None:
            options[time_key] = float(time_limit)
        problem.solve(solver=solver, warm_start=True, **options)

    proven = getattr(problem.solver_stats.extra_stats, bound_key)
    if math.isfinite(proven):
        bound = min(hosts, max(bound, math.ceil(proven - 1e-6)))
    return _if_sound(items, on_host.value, start), bound


def _if_sound(items: np.ndarray, on_host: np.ndarray | None, start: np.ndarray) -> np.ndarray:
    """A solver's answer [vm, host] as a packing, or else `start`. Its tolerance is looser."""
    if on_host is None or not np.allclose(on_host.sum(axis=1), 1):
        return start
    fits = (items.T @ on_host.round()).max() <= LIMIT
    return np.unique(on_host.argmax(axis=1), return_inverse=True)[1] if fits else start


def missing_cp_sat() -> str | None:
    """What would enable CP-SAT, or None if it is installed."""
    return None if find_spec("ortools") else "install fleetcast with its cpsat extra"


def _whole_numbers(items: np.ndarray, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sizes and limits. Small whole numbers help the solver, so the user's own are kept."""
    sizes = items * capacity
    if np.allclose(sizes, sizes.round(), rtol=1e-12, atol=0) and capacity.max() < 1e9:
        return sizes.round().astype(np.int64), (capacity * LIMIT).astype(np.int64)
    # Rounding down only widens the choice, so the solver's bound stays a proof.
    return (items / TOLERANCE).astype(np.int64), np.full(len(capacity), int(LIMIT / TOLERANCE))


def constraint_program(
    items: np.ndarray,
    capacity: np.ndarray,
    start: np.ndarray,
    bound: int,
    seed: int,
    time_limit: float | None,
) -> tuple[np.ndarray, int]:
    """For OR-Tools' CP-SAT: the peer that a user would reach for."""
    if remedy := missing_cp_sat():
        raise InputError(f"The method cpsat needs OR-Tools: {remedy}.")
    from ortools.sat.python import cp_model

    hosts = int(start.max()) + 1
    if hosts <= bound:
        return start, bound
    sizes, limits = _whole_numbers(items, capacity)

    model = cp_model.CpModel()
    active = [model.new_bool_var("") for _ in range(hosts)]
    on_host = [[model.new_bool_var("") for _ in active] for _ in items]
    for choices, first in zip(on_host, start):
        model.add_exactly_one(choices)
        for host, choice in enumerate(choices):
            model.add_hint(choice, bool(host == first))
    for host, tenants in enumerate(zip(*on_host)):
        for column, limit in zip(sizes.T.tolist(), limits.tolist()):
            model.add(cp_model.LinearExpr.weighted_sum(tenants, column) <= limit * active[host])
        model.add(active[host] == 1 if host < bound else active[host] <= active[host - 1])
        model.add_hint(active[host], True)
    model.minimize(sum(active))

    solver = cp_model.CpSolver()
    solver.parameters.random_seed = seed % 2**31
    # Fewer workers lack its neighbourhood searches, and do worse even on one shared core.
    solver.parameters.num_workers = 8
    if time_limit is not None:
        solver.parameters.max_time_in_seconds = time_limit
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start, bound

    bound = max(bound, round(solver.best_objective_bound))
    chosen = np.array([[solver.value(choice) for choice in choices] for choices in on_host])
    return _if_sound(items, chosen, start), bound
