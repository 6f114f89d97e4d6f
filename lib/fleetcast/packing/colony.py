"""Ant colony optimisation, with the settings of CloudCons."""

import numpy as np
from numba import njit

from fleetcast.packing.greedy import add, fits

ANTS = 10
ITERATIONS = 50
PATIENCE = 5  # iterations without a better packing
EVAPORATION = 0.2


@njit(cache=True)
def _walk(items: np.ndarray, pheromone: np.ndarray, host_of: np.ndarray) -> int:
    """One ant's packing: it draws a host with room, in proportion to pheromone times fullness."""
    load = np.zeros(items.shape)
    total = np.zeros(len(items))
    hosts = 0
    for vm in range(len(items)):
        size = items[vm].sum()
        chosen, seen = hosts, 0.0
        for host in range(hosts):
            if fits(load, host, items, vm):
                trail = pheromone[vm, min(host, pheromone.shape[1] - 1)]
                weight = trail * (total[host] + size + 1e-12)
                seen += weight
                if np.random.random() * seen <= weight:  # a weighted draw in one pass
                    chosen = host
        hosts = max(hosts, chosen + 1)
        add(load, chosen, items, vm)
        total[chosen] += size
        host_of[vm] = chosen
    return hosts


@njit(cache=True)
def ant_colony(items: np.ndarray, expected_hosts: int, bound: int, seed: int) -> np.ndarray:
    """The best packing that any ant found. `expected_hosts` only sizes the pheromone table."""
    np.random.seed(seed)
    pheromone = np.ones((len(items), 2 * expected_hosts))
    walks = np.empty((ANTS, len(items)), np.int64)
    used = np.empty(ANTS, np.int64)
    best, fewest, stale = walks[0].copy(), len(items) + 1, 0
    for _ in range(ITERATIONS):
        stale += 1
        for ant in range(ANTS):
            used[ant] = _walk(items, pheromone, walks[ant])
            if used[ant] < fewest:
                best, fewest, stale = walks[ant].copy(), used[ant], 0
        if fewest <= bound or stale >= PATIENCE:
            break
        pheromone *= 1 - EVAPORATION
        for ant in range(ANTS):
            for vm in range(len(items)):
                pheromone[vm, min(walks[ant, vm], pheromone.shape[1] - 1)] += 1 / used[ant]
    return best
