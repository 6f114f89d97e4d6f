"""First fit and best fit, on items[vm, step] in the order given and hosts of capacity 1."""

import numpy as np
from numba import njit

from fleetcast.demand import TOLERANCE

LIMIT = 1 + TOLERANCE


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
    load = np.zeros(items.shape)
    host_of = np.empty(len(items), np.int64)
    hosts = 0
    for vm in range(len(items)):
        host = 0
        while host < hosts and not fits(load, host, items, vm):
            host += 1
        hosts = max(hosts, host + 1)
        add(load, host, items, vm)
        host_of[vm] = host
    return host_of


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
