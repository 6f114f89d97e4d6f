"""Ours: column generation over server layouts, with a proven lower bound on cost.

Put any prices on the instance types. A server can hold at most the value of its best layout, so
the servers bought must hold at least the value of all the instances. Each such fact is a *cut*.

1. Find the cheapest whole numbers of servers that satisfy all the cuts. No purchase costs less.
2. Ask a linear program whether fractions of layouts on those servers cover the demand. Its dual
   prices give new layouts, or a new cut that sends us back to 1.
3. Keep the whole layouts of the answer, and let local search fit what remains on the other
   servers. If it cannot, try the next cheapest servers.

The work depends on the number of types, and not on the number of instances.
"""

from collections import Counter
from typing import Any

import highspy
import numpy as np
from numba import njit
from scipy.optimize import Bounds, LinearConstraint, milp

from fleetcast.packing.search import rehouse
from fleetcast.packing.servers.problem import Layout, Layouts, Problem

MAX_CELLS = 2_000_000  # of the cpu-by-memory table; finer sizes go to the integer solver
SLACK = 1e-9
ROUNDS = 100  # of steps 1 and 2, after which servers are simply added
TRIES, ITERATIONS, MAX_LEFT_OVER = 60, 60_000, 50_000  # of step 3
ATTEMPTS, NEAR = 8, 2e-4  # step 3 starts afresh until the cost is this near to the bound
INF = highspy.kHighsInf
_FEW_VARIABLES: dict[str, Any] = {  # HiGHS' heuristics cost more here than its search does
    "mip_rel_gap": 1e-5,
    "mip_feasibility_tolerance": 1e-9,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}


@njit(cache=True)
def _by_table(size: np.ndarray, value: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Dynamic programming, with any number of each type. One table serves every server."""
    cpus, width = room[:, 0].max() + 1, room[:, 1].max() + 1
    best = np.zeros((cpus, width))
    for cpu in range(1, cpus):
        row = best[cpu]
        for kind in range(len(size)):
            if value[kind] > 0 and size[kind, 0] <= cpu and size[kind, 1] < width:
                target, source = row[size[kind, 1] :], best[cpu - size[kind, 0]]
                for memory in range(len(target)):
                    target[memory] = max(target[memory], source[memory] + value[kind])
    layouts = np.zeros((len(room), len(size)), np.int64)
    for server in range(len(room)):
        cpu, memory = room[server]
        while best[cpu, memory] > 0:
            for kind in range(len(size)):
                less_cpu, less_memory = cpu - size[kind, 0], memory - size[kind, 1]
                possible = value[kind] > 0 and less_cpu >= 0 and less_memory >= 0
                if possible and best[less_cpu, less_memory] + value[kind] == best[cpu, memory]:
                    layouts[server, kind] += 1
                    cpu, memory = less_cpu, less_memory
                    break
    return layouts


def best_layouts(problem: Problem, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most valuable layouts [server type, instance type], and a proven limit on each value."""
    if np.prod(problem.room.max(axis=0) + 1) <= MAX_CELLS:
        layouts = _by_table(problem.size, value, problem.room)
        return layouts, layouts @ value
    scale = 1e4 / value.max()
    results = [
        milp(
            -scale * value,
            constraints=LinearConstraint(problem.size.T, ub=room),
            integrality=1,
            bounds=Bounds(0, most),
            options={"mip_rel_gap": 1e-7},
        )
        for room, most in zip(problem.room, problem.most)
    ]
    layouts = np.array([result.x for result in results]).round().astype(np.int64)
    limits = [max(-result.fun, -(result.mip_dual_bound or 0)) / scale for result in results]
    return layouts, np.array(limits)


def _solver() -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return solver


class _Generator:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.types = problem, len(problem.size)
        self.layouts: list[tuple[int, np.ndarray]] = []
        self.cuts: list[tuple[np.ndarray, np.ndarray]] = []  # prices, and each server's limit
        # Rows: cover each instance type, and stay within each server count. Column 0 is the
        # multiple of the demand that is covered.
        self.cover = _solver()
        for _ in range(self.types + len(problem.room)):
            self.cover.addRow(0, INF, 0, np.array([], np.int32), np.array([]))
        self.cover.addCol(-1, 0, INF, 0, np.array([], np.int32), np.array([]))
        for server, kind in zip(*problem.most.nonzero()):
            self._add(server, problem.most[server] * (np.arange(self.types) == kind))
        for prices in (*problem.size.T, np.ones(self.types)):
            self._price(prices.astype(float))

    def _add(self, server: int, layout: np.ndarray) -> None:
        rows = np.append(layout.nonzero()[0], self.types + server).astype(np.int32)
        self.cover.addCol(0, 0, INF, len(rows), rows, np.append(layout[layout > 0], 1.0))
        self.layouts.append((int(server), layout))

    def _price(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        layouts, limits = best_layouts(self.problem, prices)
        self.cuts.append((prices / limits.max(), limits / limits.max()))
        return layouts, limits

    def cheapest(
        self, demand: np.ndarray, whole: bool = True, at_least: float = 0
    ) -> tuple[np.ndarray, float]:
        """Step 1: the server counts, and the bound. They may be made to cost `at_least`."""
        cost, solver = self.problem.cost, _solver()
        every = np.arange(len(cost), dtype=np.int32)
        solver.addVars(len(cost), np.zeros(len(cost)), np.full(len(cost), INF))
        solver.changeColsCost(len(cost), every, cost / cost.min())
        solver.addRow(at_least / cost.min(), INF, len(cost), every, cost / cost.min())
        for prices, limits in self.cuts:
            solver.addRow(prices @ demand * (1 - SLACK), INF, len(cost), every, limits)
        if whole:
            solver.changeColsIntegrality(len(cost), every, np.ones(len(cost), np.uint8))
            for option, value in _FEW_VARIABLES.items():
                solver.setOptionValue(option, value)
        solver.run()
        servers = np.array(solver.getSolution().col_value).clip(0)
        return servers.round() if whole else servers, solver.getInfo().mip_dual_bound * cost.min()

    def _covers(self, demand: np.ndarray, servers: np.ndarray) -> np.ndarray | None:
        """Step 2: how often to use each layout, or None if `servers` cannot hold the demand."""
        scale = max(servers.sum(), 1)  # keeps the numbers near 1, however large the order
        for kind, count in enumerate(demand):
            self.cover.changeCoeff(kind, 0, -count / scale)
        for server, count in enumerate(servers):
            self.cover.changeRowBounds(self.types + server, 0, count / scale)
        while True:
            self.cover.run()
            solution = self.cover.getSolution()
            use, duals = np.array(solution.col_value), np.array(solution.row_dual)
            if use[0] >= 1 - SLACK:
                return use[1:] * scale / use[0]
            prices = duals[: self.types].clip(0) * (demand > 0)
            layouts, limits = self._price(prices)
            known = {(server, layout.tobytes()) for server, layout in self.layouts}
            gaining = np.flatnonzero(layouts @ prices > -duals[self.types :] * (1 + SLACK)).tolist()
            fresh = [
                server for server in gaining if (server, layouts[server].tobytes()) not in known
            ]
            for server in fresh:
                self._add(server, layouts[server])
            if not fresh or limits @ servers < prices @ demand * (1 - 100 * SLACK):
                return None

    def solve(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The cheapest server counts that fractions of layouts allow, those fractions, and the
        bound.
        """
        demand = self.problem.count
        for _ in range(ROUNDS):  # fractional servers find most of the cuts, and far faster
            if self._covers(demand, self.cheapest(demand, whole=False)[0] * (1 + 1e-5)) is not None:
                break
        tried = set()
        for _ in range(ROUNDS):
            servers, bound = self.cheapest(demand)
            if (use := self._covers(demand, servers)) is not None:
                return servers, use, bound
            if servers.tobytes() in tried:  # short by less than the solvers' tolerance
                break
            tried.add(servers.tobytes())
        added = np.where(servers > 0, 1, 0)
        while (use := self._covers(demand, servers + added)) is None:
            added = 2 * added + 1
        return servers + added, use, bound

    def take(self, copies: np.ndarray) -> tuple[Layouts, np.ndarray]:
        """So many of each layout, less the instances that are not wanted, and the demand left."""
        demand, bought = self.problem.count.copy(), Counter[Layout]()
        for (server, layout), left in zip(self.layouts, copies.astype(np.int64)):
            while left > 0 and (held := np.minimum(layout, demand)).any():
                alike = int(min(left, (demand[held > 0] // held[held > 0]).min()))
                bought[server, tuple(held.tolist())] += alike
                demand, left = demand - alike * held, left - alike
        return bought, demand


def _fit(problem: Problem, demand: np.ndarray, counts: np.ndarray, seed: int) -> Layouts | None:
    """Step 3: a packing of `demand` on so many servers of each type, if the search finds one.

    The search knows one size of host, so each host gets a block that takes up what its server
    lacks. A third dimension keeps the blocks apart.
    """
    servers, largest = (
        np.repeat(np.arange(len(counts)), counts.astype(int)),
        problem.room.max(axis=0),
    )
    by_size = np.argsort(-(problem.size / largest).sum(axis=1), kind="stable")
    kinds = np.repeat(by_size, demand[by_size])
    blocks = np.c_[1 - problem.room[servers] / largest, np.ones(len(servers))]
    items = np.r_[blocks, np.c_[problem.size[kinds] / largest, np.zeros(len(kinds))]]
    host_of = np.minimum(np.arange(len(items)), len(servers))
    if (
        not len(servers)
        or rehouse(items, host_of, (seed + 1) * ITERATIONS + 2 * len(items), seed) < 0
    ):
        return None
    tenants = (kinds[host_of[len(servers) :] == host] for host in host_of[: len(servers)])
    held = (tuple(np.bincount(each, minlength=len(demand)).tolist()) for each in tenants)
    return Counter((server, row) for server, row in zip(servers.tolist(), held) if any(row))


def _rounded(generator: _Generator, counts: np.ndarray, use: np.ndarray, attempt: int) -> Layouts:
    """Whole layouts from fractions. Later attempts hand back more, to give the search room."""
    problem, counts = generator.problem, counts.copy()
    rounded_up, _ = generator.take(np.ceil(use))
    kept, demand = generator.take(np.floor(use) - 1 - attempt // 2)
    for (server, _), copies in kept.items():
        counts[server] -= copies
    for _ in range(TRIES if demand.sum() <= MAX_LEFT_OVER else 0):
        if problem.price(kept) + counts @ problem.cost >= problem.price(rounded_up):
            break
        if (rest := _fit(problem, demand, counts, attempt)) is not None:
            return kept + rest
        dearer = counts @ problem.cost + 1e-4 * problem.cost.min()
        counts, _ = generator.cheapest(demand, at_least=dearer)
    return rounded_up


def by_patterns(problem: Problem) -> tuple[Layouts, float]:
    """The layouts to buy, and a proven lower bound on the cost of any purchase."""
    generator = _Generator(problem)
    counts, use, bound = generator.solve()
    found = []
    for attempt in range(ATTEMPTS):
        found.append(_rounded(generator, counts, use, attempt))
        if problem.price(found[-1]) <= bound * (1 + NEAR):
            break
    return min(found, key=problem.price), bound


def cost_bound(problem: Problem) -> float:
    return _Generator(problem).solve()[2]
