"""The most valuable layout of each server type, given a price for each instance type."""

import numpy as np
from numba import njit
from scipy.optimize import Bounds, LinearConstraint, milp

from fleetcast.packing.servers.problem import Problem

MAX_CELLS = 2_000_000  # of the cpu-by-memory table; finer sizes go to the integer solver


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
    """Layouts [server type, instance type], and a proven limit on the value that each can hold."""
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
