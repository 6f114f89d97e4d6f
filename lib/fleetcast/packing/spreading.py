"""Spreading items over given hosts, so that overload is small in every scenario.

An item is a VM, or VMs that stay together. The cost of a placement is the squared excess of load
over a soft limit, which lies below capacity so that hosts keep room for what no scenario foresaw.
Its *fault* measures the hard rules that it breaks, and no step of the search raises that.
"""

import os
import sys
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numba import njit
from numba.core import event
from scipy.sparse import csr_array

CANDIDATES = 48  # hosts tried for an item at first, which keeps the work linear in the fleet's size
PROPOSALS = 120  # moves and swaps tried for each item
# Of an item on a closed host, or half a clash: small beside a limit that is exceeded.
SLIGHT = 1e-4
NOTHING = 1e-9


@dataclass(frozen=True, eq=False)
class Rules:
    """Constraints on a placement. Arrays are by item."""

    home: np.ndarray  # where it runs now; -1 if nowhere, and past the last host if that one closes
    weight: np.ndarray  # the moves that it takes to leave home
    pinned: np.ndarray
    foes: csr_array  # [item, item]: 1 + the level of `zones` at which they must be apart
    needs: np.ndarray  # [item, limit]: what it takes of a host's room
    budget: int  # of moves
    kind: np.ndarray  # its row of `barred`

    @classmethod
    def none(cls, items: int) -> Self:
        nowhere, no_foes = np.full(items, -1), csr_array((items, items), dtype=bool)
        ones, zeros = np.ones(items, int), np.zeros(items, int)
        return cls(nowhere, ones, zeros > 0, no_foes, np.zeros((items, 0)), items, zeros)

    def moves(self, host_of: np.ndarray) -> int:
        return int(self.weight[(self.home >= 0) & (self.home != host_of)].sum())


class _CompileNotice(event.Listener):
    """Tells a user, once, why the first run is slow. Kernels from the cache raise no event."""

    told = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__ == __name__
        if ours and not self.told and os.environ.get("FLEETCAST_PROGRESS") != "off":
            print("Compiling the placement code. This happens once.", file=sys.stderr)
            self.told = True

    def on_end(self, ended: event.Event) -> None: ...


COMPILE_NOTICE = _CompileNotice()
event.register("numba:compile", COMPILE_NOTICE)


class _State(NamedTuple):
    """The last row of `items` and `needs` is zero, and stands for no item."""

    items: np.ndarray  # [item, resource, column]
    needs: np.ndarray
    foes_from: np.ndarray  # where each item's part of `foes` begins
    foes: np.ndarray
    levels: np.ndarray  # at which each of `foes` must be apart
    kind: np.ndarray
    barred: np.ndarray
    zones: np.ndarray
    down: np.ndarray  # [host]: it has failed
    host_of: np.ndarray
    over: np.ndarray  # [host, resource, column]: load less the soft limit
    scale: np.ndarray  # [host, resource]: turns an excess, squared, into a share of that host
    room: np.ndarray  # [host, limit]: what is left
    closed: np.ndarray  # [host]: it takes no more items
    cost: np.ndarray
    fill: np.ndarray  # [host]: its mean load over its size
    volume: np.ndarray  # [item]
    size: np.ndarray  # [host]


# `_nrt=False` marks the kernels that make no array. Without it, numba counts a reference to each
# array of the state at every step, which takes longer than the arithmetic.
@njit(cache=True, fastmath=True, inline="always")
def _cost(s: _State, host: int, leaves: int, comes: int) -> float:
    """A host's cost after an exchange."""
    over, items, cost = s.over, s.items, 0.0
    for resource in range(over.shape[1]):
        total = np.float32(0)
        for column in range(over.shape[2]):
            change = items[comes, resource, column] - items[leaves, resource, column]
            excess = max(over[host, resource, column] + change, np.float32(0))
            total += excess * excess
        cost += total * s.scale[host, resource]
    return cost


@njit(cache=True, inline="always")
def _overflow(s: _State, host: int, leaves: int, comes: int) -> float:
    """What an exchange adds to the amount by which a host exceeds its limits."""
    added = 0.0
    for limit in range(s.room.shape[1]):
        room = s.room[host, limit]
        added += max(s.needs[comes, limit] - s.needs[leaves, limit] - room, 0.0) - max(-room, 0.0)
    return added


@njit(cache=True, inline="always")
def _overfills(s: _State, host: int, leaves: int, comes: int) -> bool:
    """Whether an exchange takes a host above any one limit, or further above it."""
    for limit in range(s.room.shape[1]):
        if s.needs[comes, limit] - s.needs[leaves, limit] > max(s.room[host, limit], 0) + NOTHING:
            return True
    return False


@njit(cache=True, inline="always")
def _harms(s: _State, home: np.ndarray, item: int, host: int, leaves: int) -> bool:
    """An item that runs on an open host may not be moved into a fault, even to mend another."""
    if item == len(home) or not 0 <= home[item] < len(s.over):
        return False
    return _misplaced(s, item, host, leaves) > 0 or _overfills(s, host, leaves, item)


@njit(cache=True, inline="always")
def _misplaced(s: _State, item: int, host: int, leaving: int) -> float:
    """The fault of `item` on `host`, but for the limits."""
    count = 4 * s.barred[s.kind[item], host] + s.closed[host]
    for at in range(s.foes_from[item], s.foes_from[item + 1]):
        there = s.host_of[item if s.foes[at] == leaving else s.foes[at]]  # they would swap
        if there >= 0 and s.zones[s.levels[at], there] == s.zones[s.levels[at], host]:
            count += 2 * (not s.down[there])
    return SLIGHT * count


@njit(cache=True, fastmath=True, _nrt=False)
def _shift(s: _State, host: int, leaves: int, comes: int) -> None:
    s.cost[host] = _cost(s, host, leaves, comes)
    s.fill[host] += (s.volume[comes] - s.volume[leaves]) / s.size[host]
    for limit in range(s.room.shape[1]):
        s.room[host, limit] += s.needs[leaves, limit] - s.needs[comes, limit]
    over, items = s.over, s.items
    for resource in range(over.shape[1]):
        for column in range(over.shape[2]):
            change = items[comes, resource, column] - items[leaves, resource, column]
            over[host, resource, column] += change


@njit(cache=True, _nrt=False)
def _move(s: _State, item: int, host: int) -> None:
    """A host of -1 is nowhere."""
    none = len(s.host_of)
    if s.host_of[item] >= 0:
        _shift(s, s.host_of[item], item, none)
    if host >= 0:
        _shift(s, host, none, item)
    s.host_of[item] = host


@njit(cache=True, _nrt=False)
def _emptiest(s: _State) -> int:
    best = -1
    for host in range(len(s.fill)):
        if not s.down[host] and (
            best < 0 or (s.closed[host], s.fill[host]) < (s.closed[best], s.fill[best])
        ):
            best = host
    return best


@njit(cache=True, inline="always")
def _fault_of_adding(s: _State, item: int, host: int) -> float:
    fault = _overflow(s, host, len(s.host_of), item) + _misplaced(s, item, host, -1)
    return fault if fault > NOTHING else 0.0


@njit(cache=True, fastmath=True, _nrt=False)
def _best_host(s: _State, item: int, turn: int) -> int:
    """Where an unplaced item adds least fault, and then least cost.

    It tries the emptiest host, and then others from `turn` on, until enough have had room.
    """
    hosts, none = len(s.over), len(s.host_of)
    best, least_fault, least_cost, tried = _emptiest(s), 1e30, 1e30, 0
    for offset in range(hosts + 1):
        host = best if offset == 0 else (turn + offset) % hosts
        if s.down[host]:
            continue
        fault = _fault_of_adding(s, item, host)
        if fault > least_fault + NOTHING:
            continue
        added = _cost(s, host, none, item) - s.cost[host] + 1e-6 * s.fill[host]
        if fault < least_fault - NOTHING or added < least_cost:
            best, least_fault, least_cost = host, fault, added
        tried += fault == 0
        if tried > CANDIDATES:
            break
    return best


@njit(cache=True)
def _settle(s: _State, start: np.ndarray, order: np.ndarray) -> None:
    for item in order:
        _move(s, item, start[item])
    for turn, item in enumerate(order):
        if start[item] < 0:
            _move(s, item, _best_host(s, item, turn * CANDIDATES))


@njit(cache=True)
def _restart(
    s: _State, order: np.ndarray, together: bool, zone_of: np.ndarray, zones: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    own, to, faults = s.host_of.copy(), s.host_of.copy(), np.zeros(len(s.over))
    nowhere = np.int64(-1)  # a literal would have numba compile `_move` a second time
    for lost in zones:
        for host, zone in enumerate(zone_of):
            s.down[host] = zone == lost
        tenants, emptiest, fault = order[s.down[own[order]]], _emptiest(s), 0.0
        for _ in range(2):  # the second time, each knows where the others went
            fault = 0.0
            for item in tenants:
                _move(s, item, nowhere)
                stays = together and not _fault_of_adding(s, item, emptiest)
                to[item] = emptiest if stays else _best_host(s, item, own[item] + item)
                fault += _fault_of_adding(s, item, to[item])
                _move(s, item, to[item])
        faults[s.down] = fault
        for item in tenants:
            _move(s, item, own[item])
    s.down[:] = False
    return to, faults


@njit(cache=True, fastmath=True, _nrt=False)
def _exchange(
    s: _State,
    home: np.ndarray,
    weight: np.ndarray,
    pinned: np.ndarray,
    allowed: int,
    price: float,
    far: np.ndarray,
    mending: bool,
    rounds: int,
    seed: int,
) -> None:
    """Take random moves and swaps that gain more than `price` for each migration that they add.

    The gain is in fault while `mending`, and otherwise in cost, to which far[item, host] adds.
    """
    np.random.seed(seed)
    host_of, none = s.host_of, len(s.host_of)
    for _ in range(rounds):
        for item in range(none):
            for attempt in range(10):  # in a row, while this item and its host are in the cache
                other = np.random.randint(none) if attempt % 3 else none
                here = host_of[item]
                there = host_of[other] if other < none else np.random.randint(len(s.over))
                before, after = s.cost[here] + s.cost[there], 0.0
                if len(far):
                    before += far[item, here] + (far[other, there] if other < none else 0)
                    after += far[item, there] + (far[other, here] if other < none else 0)
                if here == there or pinned[item] or s.closed[there] or not (mending or before):
                    continue
                added = weight[item] * ((home[item] == here) - (home[item] == there))
                fault = _misplaced(s, item, there, other) - _misplaced(s, item, here, -1)
                if other < none:
                    if pinned[other] or s.closed[here]:
                        continue
                    added += weight[other] * ((home[other] == there) - (home[other] == here))
                    fault += _misplaced(s, other, here, item) - _misplaced(s, other, there, -1)
                overflow = _overflow(s, here, item, other) + _overflow(s, there, other, item)
                fault += overflow
                if added > max(allowed, 0) or max(overflow, fault) > NOTHING:
                    continue
                if _harms(s, home, item, there, other) or _harms(s, home, other, here, item):
                    continue
                if mending:
                    gains = fault + price * max(added, 0) < -NOTHING
                else:
                    after += _cost(s, here, item, other) + _cost(s, there, other, item)
                    gains = after + price * added < before * (1 - 1e-5)
                if gains:
                    _shift(s, here, item, other)
                    _shift(s, there, other, item)
                    host_of[item], allowed = there, allowed - added
                    if other < none:
                        host_of[other] = here


class Spreader:
    """A placement that starts from the items' homes, or from `start`, and improves in steps.

    items[item, resource, column] has a column for each scenario and hour. capacity and soft are
    [host, resource], and room is [host, limit]. A `closed` host should be left empty.
    barred[kind, host] says where items may not run. zones[level, host] is a host's failure domain,
    which at level 0 is the host itself.
    """

    def __init__(
        self,
        items: np.ndarray,
        capacity: np.ndarray,
        soft: np.ndarray,
        rules: Rules,
        room: np.ndarray,
        closed: np.ndarray,
        barred: np.ndarray,
        zones: np.ndarray,
        start: np.ndarray | None = None,
    ) -> None:
        self.rules, hosts = rules, len(capacity)
        padded = np.zeros((len(items) + 1, *items.shape[1:]), np.float32)
        padded[:-1] = items
        needs = np.vstack([rules.needs, np.zeros(rules.needs.shape[1])])
        self._state = _State(
            padded,
            needs,
            rules.foes.indptr.astype(np.int64),
            rules.foes.indices.astype(np.int64),
            rules.foes.data.astype(np.int64) - 1,
            rules.kind.astype(np.int64),
            np.array(barred, bool, order="C"),
            np.array(zones, np.int64, order="C"),
            np.zeros(hosts, bool),
            np.full(len(items), -1),
            -soft[..., None].repeat(items.shape[2], axis=2).astype(np.float32),
            np.ascontiguousarray(capacity, float) ** -2,
            np.array(room, float, order="C"),
            np.array(closed, bool),
            np.zeros(hosts),
            np.zeros(hosts),
            padded.mean(axis=2).sum(axis=1) + needs.sum(axis=1),
            capacity.sum(axis=1) + room.sum(axis=1),
        )
        largest = np.einsum("irc,irc->i", items, items) / items.shape[2]
        self._order = np.argsort(-largest - (rules.needs**2).sum(axis=1), kind="stable")
        start = np.where(rules.home < hosts, rules.home, -1) if start is None else start
        _settle(self._state, start.astype(np.int64), self._order)

    @property
    def host_of(self) -> np.ndarray:
        return self._state.host_of

    @property
    def cost(self) -> np.ndarray:
        return self._state.cost

    @property
    def fault(self) -> float:
        """0 if every rule is kept. A pinned item may stay on a host that is closed to it."""
        state, at = self._state, self.host_of
        own = np.repeat(at, np.diff(state.foes_from))
        misplaced = (
            state.zones[state.levels, own] == state.zones[state.levels, at[state.foes]]
        ).sum()
        misplaced += (4 * state.barred[state.kind, at] + state.closed[at]) @ ~self.rules.pinned
        return float(SLIGHT * misplaced - state.room[state.room < -NOTHING].sum())

    def _search(
        self, seed: int, price: float, mending: bool, proposals: int, far: np.ndarray | None = None
    ) -> None:
        rules, far = self.rules, np.zeros((0, 0), "f4") if far is None else far.astype("f4")
        arrays = rules.home.astype(np.int64), rules.weight.astype(np.int64), rules.pinned.copy()
        allowed = rules.budget - rules.moves(self.host_of)
        _exchange(self._state, *arrays, allowed, float(price), far, mending, proposals // 10, seed)

    def improve(
        self,
        seed: int,
        price: float = 0.0,
        proposals: int = PROPOSALS,
        far: np.ndarray | None = None,
    ) -> np.ndarray:
        """`price` is the cost of a move, and far[item, host] that of an item's being on a host."""
        self._search(seed, price, False, proposals, far)
        return self.host_of

    def mend(self, seed: int) -> None:
        """Lower the fault, with the most useful moves first."""
        for step, price in enumerate([*0.5 ** np.arange(1, 15), 0, 0, 0]):
            if self.fault:
                self._search(seed + step, price, True, PROPOSALS)

    def restarts(self, together: bool = False, level: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Where each item goes if its domain at `level` is lost, and by host the fault then.

        No other item moves. `together`, all go to the emptiest host, as far as the rules allow.
        """
        zone_of = self._state.zones[level]
        return _restart(self._state, self._order, together, zone_of, np.unique(zone_of))
