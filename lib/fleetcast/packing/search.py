"""Local search: take a host away, then move and swap VMs until no host is overloaded.

The cost of a placement is its weighted overload. Each (host, step) has a weight of its own, which
grows while that overload resists, so the search is pushed out of every local minimum in turn.
Hosts have capacity 1.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from fleetcast.packing.greedy import LIMIT

WINDOW = 1024  # partners tried for one VM, so that an iteration costs the same in any fleet
GROWTH = 1.1  # of a weight at a local minimum
FORGET_EVERY = 200  # local minima between two shrinkings of all weights
SHRINK = 0.8
FLAT = np.float32(0.02)  # any overload costs this much, so the search prefers few to many


class State(NamedTuple):
    """Columns are the VMs, then one empty slot for each host: to swap with a slot is to move."""

    items: np.ndarray  # [column, step], exact
    size: np.ndarray  # [step, column], and single precision from here on, for speed
    rest: np.ndarray  # [step, column]: the overload of the column's host without it
    price: np.ndarray  # [step, column]: the weights of the column's host
    cost: np.ndarray  # [column]: the weighted overload of the column's host
    host: np.ndarray  # [column]
    after: np.ndarray  # [column]: the next column in the ring of its host
    load: np.ndarray  # [host, step], exact
    weight: np.ndarray  # [host, step]
    over: np.ndarray  # [host]


@njit(cache=True, inline="always")
def _penalty(excess: np.float32) -> np.float32:
    return excess + FLAT if excess > np.float32(5e-7) else np.float32(0)


@njit(cache=True)
def _refresh(state: State, host: int) -> None:
    """Recompute all that depends on one host's VMs and weights."""
    slot = len(state.host) - len(state.load) + host
    load, steps = state.load[host], state.load.shape[1]
    load[:] = 0
    column = state.after[slot]
    while column != slot:
        for step in range(steps):
            load[step] += state.items[column, step]
        column = state.after[column]
    cost = 0.0
    for step in range(steps):
        if load[step] > LIMIT:
            cost += state.weight[host, step] * (load[step] - 1 + FLAT)
    state.over[host] = cost > 0
    while True:
        state.cost[column] = cost
        for step in range(steps):
            state.rest[step, column] = load[step] - state.items[column, step] - 1
            state.price[step, column] = state.weight[host, step]
        column = state.after[column]
        if column == slot:
            return


@njit(cache=True)
def _relocate(state: State, vm: int, host: int) -> None:
    before = vm
    while state.after[before] != vm:
        before = state.after[before]
    state.after[before] = state.after[vm]
    slot = len(state.host) - len(state.load) + host
    state.after[vm], state.after[slot], state.host[vm] = state.after[slot], vm, host


@njit(cache=True, fastmath=True)
def _best_partner(state: State, vm: int, first: int, change: np.ndarray) -> tuple[int, float]:
    """Of the columns from `first` on, the one whose swap with `vm` lowers the cost most."""
    last = first + len(change)
    cost, host, home = state.cost[first:last], state.host[first:last], state.host[vm]
    for j in range(len(change)):
        change[j] = np.float32(1e30) if host[j] == home else -cost[j]
    for step in range(len(state.size)):
        size, rest = state.size[step, first:last], state.rest[step, first:last]
        price = state.price[step, first:last]
        own_size, own_rest, own_price = (
            state.size[step, vm],
            state.rest[step, vm],
            state.price[step, vm],
        )
        for j in range(len(change)):  # the compiler turns this into vector instructions
            change[j] += own_price * _penalty(own_rest + size[j]) + price[j] * _penalty(
                rest[j] + own_size
            )
    best, least = 0, change[0]
    for j in range(len(change)):
        if change[j] < least:
            best, least = j, change[j]
    return first + best, least - state.cost[vm]


@njit(cache=True)
def _relieve(state: State, iterations: int) -> int:
    """Search until nothing is overloaded. Returns the iterations left, or -1 on running out."""
    hosts, columns = len(state.load), len(state.host)
    vms = columns - hosts
    change = np.empty(min(columns, WINDOW), np.float32)
    host = minima = 0
    while True:
        for _ in range(hosts):  # overloaded hosts take turns
            host = host + 1 if host + 1 < hosts else 0
            if state.over[host]:
                break
        else:
            return iterations
        if iterations <= 0:
            return -1

        chosen, partner, gain = -1, -1, -1e-4 * state.cost[vms + host]
        vm = state.after[vms + host]
        while vm < vms:
            first = 0
            if columns > WINDOW:  # the slots come last, and get more than their share of turns
                first = min(np.random.randint(columns), columns - WINDOW)
            candidate, delta = _best_partner(state, vm, first, change)
            if delta < gain:
                chosen, partner, gain = vm, candidate, delta
            iterations -= 1
            vm = state.after[vm]

        if chosen >= 0:
            other = state.host[partner]
            _relocate(state, chosen, other)
            if partner < vms:
                _relocate(state, partner, host)
            _refresh(state, other)
        else:
            for step in range(state.load.shape[1]):
                if state.load[host, step] > LIMIT:
                    state.weight[host, step] = min(state.weight[host, step] * GROWTH, 1e12)
            minima += 1
            if minima % (FORGET_EVERY * hosts // 10 + 1) == 0:
                for each in range(hosts):
                    for step in range(state.load.shape[1]):
                        state.weight[each, step] **= SHRINK
                    _refresh(state, each)
        _refresh(state, host)


@njit(cache=True)
def rehouse(items: np.ndarray, host_of: np.ndarray, iterations: int, seed: int) -> int:
    """Rehouse, in place, the VMs of the highest-numbered host. Negative if that failed."""
    np.random.seed(seed)
    vms, steps = items.shape
    hosts = host_of.max()
    columns = vms + hosts
    state = State(
        np.zeros((columns, steps)),
        np.zeros((steps, columns), np.float32),
        np.zeros((steps, columns), np.float32),
        np.zeros((steps, columns), np.float32),
        np.zeros(columns, np.float32),
        np.zeros(columns, np.int32),
        np.arange(columns),
        np.zeros((hosts, steps)),
        np.ones((hosts, steps)),
        np.zeros(hosts, np.bool_),
    )
    for vm in range(vms):
        for step in range(steps):
            state.items[vm, step] = state.size[step, vm] = items[vm, step]
        if host_of[vm] < hosts:
            _relocate(state, vm, host_of[vm])
    for host in range(hosts):
        state.host[vms + host] = host
        _refresh(state, host)
    change = np.empty(hosts, np.float32)
    for vm in range(vms):
        if host_of[vm] == hosts:  # goes where it adds the least overload
            state.host[vm] = hosts
            host = _best_partner(state, vm, vms, change)[0] - vms
            _relocate(state, vm, host)
            _refresh(state, host)
    left = _relieve(state, iterations - columns)  # setting up is work too
    for vm in range(vms):
        host_of[vm] = state.host[vm]
    return left


def improve(
    items: np.ndarray, start: np.ndarray, bound: int, iterations: int, seed: int
) -> np.ndarray:
    """Empty one host after another, until `bound` is reached or the iterations are spent."""
    best, volume = start, items.sum(axis=1)
    while best.max() + 1 > bound and iterations > 0:
        fullest_first = np.argsort(-np.bincount(best, volume), kind="stable")
        trial = np.argsort(fullest_first)[best]
        iterations = rehouse(items, trial, iterations, seed)
        if iterations >= 0:
            best = np.unique(trial, return_inverse=True)[1]
    return best
