"""Packings built one VM at a time, of items[vm, step] in the order given on hosts of capacity 1."""

import numpy as np
from numba import njit

from fleetcast.packing.demand import TOLERANCE

LIMIT = 1 + TOLERANCE
# The ant colony has the settings of CloudCons.
ANTS = 10
ITERATIONS = 50
PATIENCE = 5  # iterations without a better packing
EVAPORATION = 0.2


@njit(cache=True, inline="always")
def fits(load: np.ndarray, host: int, items: np.ndarray, vm: int) -> bool:
    for step in range(items.shape[1]):  # noqa: SIM110  (numba compiles no generators)
        if load[host, step] + items[vm, step] > LIMIT:
            return False
    return True


@njit(cache=True, inline="always")
def add(load: np.ndarray, host: int, items: np.ndarray, vm: int) -> None:
    for step in range(items.shape[1]):
        load[host, step] += items[vm, step]


@njit(cache=True)
def first_fit(items: np.ndarray) -> np.ndarray:
    """Each VM goes to the first host with room."""
    vms, steps = items.shape
    load = np.empty(items.shape)
    # Nearly every refusal shows at the host's busiest step, so that one is kept at hand.
    busiest, top = np.empty(vms, np.uint32), np.empty(vms)
    host_of = np.empty(vms, np.int64)
    hosts = 0
    for vm in range(vms):
        chosen = hosts
        for host in range(hosts):
            if top[host] + items[vm, busiest[host]] <= LIMIT:
                over = 0
                for step in range(steps):  # without a branch, it runs as vector instructions
                    over += load[host, step] + items[vm, step] > LIMIT
                if not over:
                    chosen = host
                    break
        if chosen == hosts:
            hosts += 1
            for step in range(steps):
                load[chosen, step] = 0
        add(load, chosen, items, vm)
        peak, highest = 0, -1.0
        for step in range(steps):
            value = load[chosen, step]
            peak, highest = (step if value > highest else peak), max(value, highest)
        host_of[vm], busiest[chosen], top[chosen] = chosen, peak, highest
    return host_of


@njit(cache=True, fastmath={"reassoc"}, error_model="numpy")
def measure(demand: np.ndarray, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each VM's demand as shares of a host, and a key that sorts the largest first.

    The key is inf for a VM that exceeds a host, so those sort last.
    """
    share, key = np.empty(demand.shape), np.empty(len(demand))
    for vm in range(len(demand)):
        total, over = 0.0, 0
        for step in range(demand.shape[1]):
            value = demand[vm, step] / capacity[step]
            share[vm, step] = value
            total += value
            over += value > LIMIT
        key[vm] = np.inf if over else -np.float32(total)  # rounded, so that ties stay ties
    return share, key


@njit(cache=True)
def best_fit(items: np.ndarray) -> np.ndarray:
    """Each VM goes to the host with room whose load, summed over the steps, is largest."""
    load = np.zeros(items.shape)
    total = np.zeros(len(items))
    host_of = np.empty(len(items), np.int64)
    hosts = 0
    for vm in range(len(items)):
        best, fullest = hosts, -1.0
        for host in range(hosts):
            if total[host] > fullest and fits(load, host, items, vm):
                best, fullest = host, total[host]
        hosts = max(hosts, best + 1)
        add(load, best, items, vm)
        total[best] += items[vm].sum()
        host_of[vm] = best
    return host_of


@njit(cache=True)
def dot_product(items: np.ndarray) -> np.ndarray:
    """Fill one host at a time, always with the VM that best matches the room left in it."""
    load = np.zeros(items.shape)
    host_of = np.full(len(items), -1, np.int64)
    waiting, count, host = np.arange(len(items)), len(items), 0
    while count:
        best, score = -1, -1.0
        for place in range(count):
            vm = waiting[place]
            if fits(load, host, items, vm):
                match = 0.0
                for step in range(items.shape[1]):
                    match += items[vm, step] * (LIMIT - load[host, step])
                if match > score:
                    best, score = place, match
        if best < 0:
            host += 1
            continue
        add(load, host, items, waiting[best])
        host_of[waiting[best]] = host
        count -= 1
        waiting[best] = waiting[count]
    return host_of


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
