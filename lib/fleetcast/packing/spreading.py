"""Spreading VMs over a fixed number of hosts, so that overload is small in every scenario.

items[vm, column] holds shares of a host, with a column for each resource, scenario and hour. The
cost of a placement is the squared excess of load over a soft limit, which lies below capacity so
that hosts keep room for what no scenario foresaw.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

CANDIDATES = 48  # hosts tried for a VM at first, which keeps the work linear in the fleet's size
PROPOSALS = 120  # moves and swaps tried for each VM


@dataclass(frozen=True, eq=False)
class Rules:
    """Constraints on a placement. Arrays are by VM."""

    home: np.ndarray  # where it runs now; -1 if nowhere, and `hosts` or more if that host closes
    pinned: np.ndarray
    group: np.ndarray  # VMs of one group must not share a host; -1 for none
    budget: int  # VMs that may leave their home

    @classmethod
    def none(cls, vms: int) -> "Rules":
        return cls(np.full(vms, -1), np.zeros(vms, bool), np.full(vms, -1), vms)


@njit(cache=True, fastmath=True, inline="always")
def _cost(over: np.ndarray, host: int, items: np.ndarray, leaves: int, comes: int) -> np.float32:
    """A host's cost after an exchange. The last row of `items` is zero, and stands for no VM."""
    total = np.float32(0)
    for column in range(over.shape[1]):
        excess = max(
            over[host, column] - items[leaves, column] + items[comes, column], np.float32(0)
        )
        total += excess * excess
    return total


@njit(cache=True, inline="always")
def _clashes(mate: np.ndarray, host_of: np.ndarray, vm: int, host: int, leaving: int) -> bool:
    other = mate[vm]  # each group is a ring
    while other != vm:
        if host_of[other] == host and other != leaving:
            return True
        other = mate[other]
    return False


@njit(cache=True, fastmath=True)
def _shift(
    over: np.ndarray, cost: np.ndarray, host: int, items: np.ndarray, leaves: int, comes: int
) -> None:
    cost[host] = _cost(over, host, items, leaves, comes)
    for column in range(over.shape[1]):
        over[host, column] += items[comes, column] - items[leaves, column]


@njit(cache=True, fastmath=True)
def _settle(
    items: np.ndarray,
    order: np.ndarray,
    host_of: np.ndarray,
    mate: np.ndarray,
    over: np.ndarray,
    cost: np.ndarray,
) -> None:
    """Give each VM in `order` that has no host the one where it adds least cost."""
    hosts, none, turn = len(over), len(items) - 1, 0
    volume = np.zeros(hosts)
    for vm in range(none):
        if host_of[vm] >= 0:
            _shift(over, cost, host_of[vm], items, none, vm)
            volume[host_of[vm]] += items[vm].sum()
    for vm in order:
        if host_of[vm] < 0:
            best, least, tried = int(volume.argmin()), np.inf, 0
            for offset in range(hosts + 1):  # the emptiest host, then the others in turn
                host = best if offset == 0 else (turn + offset) % hosts
                if not _clashes(mate, host_of, vm, host, -1):
                    added = _cost(over, host, items, none, vm) - cost[host] + 1e-6 * volume[host]
                    if added < least:
                        best, least = host, added
                    tried += 1
                    if tried > CANDIDATES:
                        break
            turn += CANDIDATES
            host_of[vm] = best
            _shift(over, cost, best, items, none, vm)
            volume[best] += items[vm].sum()


@njit(cache=True, fastmath=True)
def _exchange(
    items: np.ndarray,
    host_of: np.ndarray,
    mate: np.ndarray,
    over: np.ndarray,
    cost: np.ndarray,
    home: np.ndarray,
    pinned: np.ndarray,
    budget: int,
    price: float,
    rounds: int,
    seed: int,
) -> None:
    """Take random moves and swaps that gain more than `price` for each migration that they add."""
    np.random.seed(seed)
    none = len(items) - 1
    moved = ((home >= 0) & (home != host_of)).sum()
    for _ in range(rounds):
        for vm in range(none):
            for attempt in range(10):  # in a row, while this VM and its host are in the cache
                other = np.random.randint(none) if attempt % 3 else none
                here = host_of[vm]
                there = host_of[other] if other < none else np.random.randint(len(over))
                if here == there or pinned[vm] or cost[here] + cost[there] == 0:
                    continue
                added = (home[vm] == here) - (home[vm] == there)
                if other < none:
                    if pinned[other] or _clashes(mate, host_of, other, here, vm):
                        continue
                    added += (home[other] == there) - (home[other] == here)
                if (added > 0 and moved + added > budget) or _clashes(
                    mate, host_of, vm, there, other
                ):
                    continue
                after = _cost(over, here, items, vm, other) + _cost(over, there, items, other, vm)
                if after + price * added < (cost[here] + cost[there]) * (1 - 1e-5):
                    _shift(over, cost, here, items, vm, other)
                    _shift(over, cost, there, items, other, vm)
                    host_of[vm], moved = there, moved + added
                    if other < none:
                        host_of[other] = here


class Spreader:
    """A placement on `hosts` hosts that starts from the VMs' homes and improves in steps."""

    def __init__(
        self,
        items: np.ndarray,
        soft: np.ndarray,
        hosts: int,
        rules: Rules,
        evicted: np.ndarray | None = None,
    ) -> None:
        self.rules, self.items = rules, np.zeros((len(items) + 1, items.shape[1]), np.float32)
        self.items[:-1] = items
        self.host_of = np.where(rules.home < hosts, rules.home, -1)
        if evicted is not None:
            self.host_of[evicted] = -1
        self.mate = np.arange(len(items))
        for group in np.unique(rules.group[rules.group >= 0]):
            members = np.flatnonzero(rules.group == group)
            self.mate[members] = np.roll(members, 1)
        self.over = np.tile(-soft.astype(np.float32), (hosts, 1))
        self.cost = np.zeros(hosts)
        order = np.argsort(-np.einsum("vc,vc->v", items, items), kind="stable")
        _settle(self.items, order, self.host_of, self.mate, self.over, self.cost)

    def improve(self, seed: int, price: float = 0.0, proposals: int = PROPOSALS) -> np.ndarray:
        state = self.items, self.host_of, self.mate, self.over, self.cost
        rules = self.rules.home, self.rules.pinned, self.rules.budget
        _exchange(*state, *rules, price, proposals // 10, seed)
        return self.host_of
