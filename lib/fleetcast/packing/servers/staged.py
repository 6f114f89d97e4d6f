"""The method of Liu et al. and its five baselines. All start from the same list of servers."""

import warnings
from collections import Counter
from dataclasses import replace

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from fleetcast.packing.servers.problem import Layouts, Problem

SPARE_MEMORY_PER_CPU = 2  # r in Equation 10, in GB per vCPU
REPACKED = 0.05  # the share of servers that goes to the integer program
MERGE_WITHIN = 0.15  # instance types of one CPU size merge if their memory is this close


class NoSolution(RuntimeError):
    """The integer program found no packing within its time limit."""


def size_servers(problem: Problem) -> np.ndarray:
    """Equations 9 and 10: the type of each server in the cheapest list, largest first."""
    count = cp.Variable(len(problem.room), integer=True, nonneg=True)
    spare = cp.multiply(problem.room.T @ count - problem.count @ problem.size, problem.unit)
    enough, usable = spare >= 0, spare[1] >= SPARE_MEMORY_PER_CPU * spare[0]
    for constraints in ([enough, usable], [enough]):  # no mix of low-memory servers meets the ratio
        sizing = cp.Problem(cp.Minimize(problem.cost @ count), constraints)
        sizing.solve(solver="HIGHS")
        if sizing.status == cp.OPTIMAL:
            break
    order = np.argsort(-(problem.room / problem.room.max(axis=0)).sum(axis=1), kind="stable")
    return np.repeat(order, np.round(count.value).astype(int)[order])


def _cosine(problem: Problem, free: np.ndarray, size: np.ndarray) -> np.ndarray:
    """How well sizes match the free room, with each resource measured against its total demand."""
    total = problem.count @ problem.size
    free, size = free / total, size / total
    lengths = np.linalg.norm(free, axis=-1) * np.linalg.norm(size, axis=-1)
    return (free * size).sum(axis=-1) / np.maximum(lengths, 1e-300)


def _extra_server(problem: Problem, kind: int) -> int:
    """When the list runs out: the server type that holds this instance type most cheaply."""
    return int(np.argmax(problem.most[:, kind] / problem.cost))


def _layouts(servers: np.ndarray | list[int], held: np.ndarray | list[np.ndarray]) -> Layouts:
    return Counter((int(s), tuple(row.tolist())) for s, row in zip(servers, held) if row.any())


def by_instance(problem: Problem, best: bool, seed: int) -> Layouts:
    """Instances arrive in random order, and each takes the first, or best-matching, server."""
    servers = size_servers(problem)
    free, held = problem.room[servers], np.zeros((len(servers), len(problem.size)), np.int64)
    arrivals = np.repeat(np.arange(len(problem.size)), problem.count)
    for kind in np.random.default_rng(seed).permutation(arrivals):
        size = problem.size[kind]
        fitting = np.flatnonzero((free[:, 0] >= size[0]) & (free[:, 1] >= size[1]))
        if not len(fitting):
            fitting, servers = (
                np.array([len(servers)]),
                np.append(servers, _extra_server(problem, kind)),
            )
            free, held = (
                np.vstack([free, problem.room[servers[-1]]]),
                np.pad(held, ((0, 1), (0, 0))),
            )
        chosen = fitting[_cosine(problem, free[fitting], size).argmax() if best else 0]
        free[chosen] -= size
        held[chosen, kind] += 1
    return _layouts(servers, held)


def _fill(problem: Problem, server: int, waiting: np.ndarray, best: bool) -> np.ndarray:
    """Fill one server from `waiting`, in place: the largest or best-matching instance first."""
    free, held = problem.room[server].copy(), np.zeros_like(waiting)
    bulk = (problem.size / problem.room.max(axis=0)).sum(axis=1)
    while (fitting := (waiting > 0) & (problem.size <= free).all(axis=1)).any():
        merit = _cosine(problem, free, problem.size) + 1e-9 * bulk if best else bulk
        kind = np.argmax(np.where(fitting, merit, -1))
        free -= problem.size[kind]
        held[kind] += 1
        waiting[kind] -= 1
    return held


def _by_server(problem: Problem, best: bool) -> tuple[list[int], list[np.ndarray]]:
    waiting, servers = problem.count.copy(), size_servers(problem).tolist()
    held = [_fill(problem, server, waiting, best) for server in servers]
    while waiting.any():
        servers.append(_extra_server(problem, int(np.argmax(waiting * problem.size[:, 0]))))
        held.append(_fill(problem, servers[-1], waiting, best))
    return servers, held


def by_server(problem: Problem, best: bool) -> Layouts:
    return _layouts(*_by_server(problem, best))


def _integer_program(problem: Problem, listed: ArrayLike, time_limit: float | None) -> Layouts:
    """Choose among the `listed` servers and two spares of each type. Instances count by type."""
    servers = np.sort(np.append(listed, np.arange(len(problem.room)).repeat(2)))
    held = cp.Variable((len(servers), len(problem.size)), integer=True, nonneg=True)
    used = cp.Variable(len(servers), boolean=True)
    twins = np.flatnonzero(servers[:-1] == servers[1:])
    constraints = [
        cp.sum(held, axis=0) == problem.count,
        *(held @ problem.size[:, r] <= cp.multiply(problem.room[servers, r], used) for r in (0, 1)),
        *([used[twins] >= used[twins + 1]] if len(twins) else []),
    ]
    program = cp.Problem(cp.Minimize(problem.cost[servers] @ used), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        program.solve(solver="HIGHS", time_limit=float(time_limit or np.inf))
    found = None if held.value is None else np.round(held.value).astype(np.int64)
    if (
        found is None
        or (found.sum(axis=0) != problem.count).any()
        or (found @ problem.size > problem.room[servers]).any()
    ):
        raise NoSolution(
            f"The integer program found no packing in {time_limit} s. Raise time_limit."
        )
    return _layouts(servers, found)


def by_integer_program(problem: Problem, time_limit: float | None) -> Layouts:
    # The servers that best fit needed are certain to be enough.
    servers, _ = _by_server(problem, True)
    return _integer_program(problem, servers, time_limit)


def merge_types(problem: Problem) -> np.ndarray:
    """For each instance type, the type that stands in for it: one as large, and similar."""
    stand_in = np.arange(len(problem.size))
    for kind in np.argsort(-problem.size[:, 1], kind="stable"):
        cpu, memory = problem.size[stand_in].T
        similar = (
            (cpu == cpu[kind])
            & (memory >= memory[kind])
            & (memory <= (1 + MERGE_WITHIN) * memory[kind])
        )
        stand_in[kind] = stand_in[np.argmax(np.where(similar, memory, -1))]
    return stand_in


def in_stages(problem: Problem, time_limit: float | None) -> Layouts:
    """Size, pre-pack by cosine, then repack the emptiest servers with the integer program."""
    servers, held = map(np.array, _by_server(problem, True))
    density = (held @ problem.size / problem.room[servers].clip(1)).sum(axis=1)
    worst = np.zeros(len(servers), bool)
    worst[np.argsort(density, kind="stable")[: max(4, round(REPACKED * len(servers)))]] = True
    before, waiting = _layouts(servers[worst], held[worst]), held[worst].sum(axis=0)

    stand_in = merge_types(problem)
    present = np.unique(stand_in[waiting > 0])
    merged = np.bincount(stand_in, waiting, len(waiting)).astype(np.int64)
    rest = replace(problem, size=problem.size[present], count=merged[present])
    try:
        repacked = _integer_program(rest, servers[worst], time_limit) if len(present) else Counter()
    except NoSolution:
        return _layouts(servers, held)
    after: Layouts = Counter()
    for server, slots in repacked.elements():  # give each stand-in's slots back to real instances
        free, row = dict(zip(present, slots)), np.zeros_like(waiting)
        for kind in waiting.nonzero()[0]:
            row[kind] = min(waiting[kind], free[stand_in[kind]])
            free[stand_in[kind]] -= row[kind]
        waiting -= row
        after[server, tuple(row.tolist())] += 1
    return _layouts(servers[~worst], held[~worst]) + min(before, after, key=problem.price)
