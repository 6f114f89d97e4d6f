"""The moves from today's placement to the plan's, in an order that can be carried out.

They come in waves that empty one host after another, each safe to stop after.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.placement.validation import check_moves
from fleetcast_planner.risk.hosts import sums
from fleetcast_planner.risk.standard import FULL

OFF = -1  # the host of a VM that is shut down for a while
WAVE_COLUMNS = ["wave", "first_step", "last_step", "memory_gib", "switch_off"]


class _Stage:
    """Where every VM is, as the moves are made. `held` and `room` are by VM and by host."""

    def __init__(self, proposal: Proposal, held: np.ndarray, room: np.ndarray) -> None:
        cluster, target = proposal.cluster, proposal.host_of
        self.at, self.target, self.held, self.hosts = cluster.today, target, held, cluster.hosts
        self.group, self.levels = cluster.vms.group.to_numpy(), cluster.levels
        self.domains, self.item_of = cluster.hosts.domains, proposal.problem.item_of
        self.kind, running = cluster.vms.kind.to_numpy(), self.at >= 0
        # Where the plan itself is above a host's room, no order could stay below it.
        self.room = np.maximum(room, sums(target, held, len(room))) * (1 + 1e-9)
        self.left = self.room - sums(self.at[running], held[running], len(room))
        # Each host may use up what the plan as a whole leaves of the risk.
        self.use, planned = proposal.expected.history, (proposal.loads > FULL).mean(axis=2)
        slack = (proposal.problem.standard.risk - planned.mean(axis=0)).clip(0)
        self.limit = dict(zip(proposal.layout.on, planned + slack))
        self.mates = Counter(map(self.place, range(len(target)), self.at))
        self.in_the_end = Counter(map(self.place, range(len(target)), target))
        self.steps: list[tuple[int, int, int]] = []

    def place(self, vm: int, host: int) -> tuple[str, int]:
        """Its group, and the host or domain that it would take up for that group."""
        return self.group[vm], OFF if host == OFF else self.domains[self.levels[vm], host]

    def can_take(self, host: int, vms: np.ndarray) -> bool:
        vms = vms[self.at[vms] != host]
        needed = self.held[vms].sum(axis=0)
        places = [(self.place(vm, host), self.place(vm, self.at[vm])) for vm in vms]
        apart = all(
            self.mates[new] - (new == old) < max(self.in_the_end[new], 1)
            for new, old in places
            if new[0]
        )
        return apart and bool(((needed <= self.left[host]) | (needed == 0)).all())

    def move(self, vms: np.ndarray, host: int) -> None:
        for vm in vms[self.at[vms] != host]:
            self.steps.append((vm, self.at[vm], host))
            for where, sign in ((self.at[vm], -1), (host, 1)):
                self.mates[self.place(vm, where)] += sign
                if where != OFF:
                    self.left[where] -= sign * self.held[vm]
            self.at[vm] = host

    def pending(self, at: np.ndarray, among: np.ndarray) -> np.ndarray:
        return np.flatnonzero(among & (at >= 0) & (at != self.target))

    def in_the_way(self, at: np.ndarray, host: int) -> np.ndarray:
        """A VM that is to leave `host` anyway, if it is too full with it."""
        there = at == host
        beyond = self.held[there].sum(axis=0) > self.room[host]
        if not len(leaving := self.pending(at, there)):
            return leaving
        if beyond.any():
            return leaving[[self.held[leaving, beyond.argmax()].argmax()]]
        shares = self.use[there].sum(axis=0) / self.hosts.capacity[host, :, None]
        too_hot = ((shares > FULL).mean(axis=1) > self.limit[host]).any()
        return leaving[[self.use[leaving].max(axis=(1, 2)).argmax()]][: int(too_hot)]

    def lingering(self, at: np.ndarray, vm: int) -> np.ndarray:
        """Those of its group that have yet to leave where it went."""
        domain = self.domains[self.levels[vm]]
        near = (self.group == self.group[vm]) & (domain[at] == domain[at[vm]])
        return self.pending(at, near & bool(self.group[vm]))

    def wave(self, vms: np.ndarray, hosts: set[int]) -> np.ndarray:
        """`vms`, and whatever else must move to leave them and the `hosts` sound."""
        at = self.at.copy()
        while len(vms) or hosts:
            if not len(vms):
                host = min(hosts)
                if not len(vms := self.in_the_way(at, host)):
                    hosts.remove(host)
                continue
            vms = self.pending(at, np.isin(self.item_of, self.item_of[vms]))
            at[vms] = self.target[vms]
            hosts |= set(self.target[vms])
            vms = np.concatenate([vms[:0], *(self.lingering(at, vm) for vm in vms)])
        return np.flatnonzero(at != self.at)

    def waves(self, stays: np.ndarray) -> Iterator[np.ndarray]:
        """The VMs of each wave, which must be moved before the next is asked for.

        The first relieves the hosts that stay on. Then each host that closes gets one, the drained
        and the emptiest first. The last evens out the load.
        """
        yield self.wave(np.zeros(0, int), set(stays))
        while len(vms := self.pending(self.at, ~np.isin(self.at, stays))):
            hosts, counts = np.unique(self.at[vms], return_counts=True)
            host = hosts[np.lexsort([counts, ~self.hosts.drained[hosts]])[0]]
            yield self.wave(self.pending(self.at, self.at == host), set())
        yield self.pending(self.at, self.at >= 0)


def _held(fleet: Fleet, proposal: Proposal) -> tuple[np.ndarray, np.ndarray]:
    """What each VM holds during the moves, and each host's room: the limits, and memory."""
    cluster, expected = proposal.cluster, proposal.expected
    held = [cluster.allocated[cluster.room.columns].to_numpy(float)]
    room = [cluster.room.to_numpy(float)]
    if "memory" in fleet.kinds:
        at = fleet.kinds.index("memory")
        last = pd.DataFrame(fleet.shares[at], fleet.vms).T.ffill().iloc[-1][cluster.vms.index]
        held.append(np.where(last.isna(), expected.scenarios[at, :, 0, 0], last))
        room.append(cluster.hosts.capacity[:, at] / (1 - fleet.headroom[at]))
    return np.column_stack(held), np.column_stack(room)


def ordered_moves(fleet: Fleet, proposal: Proposal) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The checked steps, as vm, from and to, and their waves.

    No step takes a host above its room, or puts two of a group together.
    """
    cluster, stays = proposal.cluster, proposal.layout.on
    stage, rows = _Stage(proposal, *_held(fleet, proposal)), []
    idle = np.setdiff1d(range(len(cluster.hosts)), [*stays, *stage.at]) if cluster.inventory else ()
    for number, vms in enumerate(filter(len, stage.waves(stays)), 1):
        first, powered = len(stage.steps), np.union1d(stays, stage.at[stage.at >= 0])
        parking = [host for host in (*powered, *idle) if not cluster.hosts.drained[host]]
        items = pd.Series(vms).groupby(stage.item_of[vms]).indices.values()
        _carry_out(stage, [vms[own] for own in items], parking)
        emptied = ", ".join(cluster.names[np.setdiff1d(powered, [*stays, *stage.at])])
        live = [vm for vm, *ends in stage.steps[first:] if OFF not in ends]
        copied = cluster.vms.gib.to_numpy(float)[live].sum()
        rows.append((number, first + 1, len(stage.steps), copied, emptied))
    vm, source, goal = np.array(stage.steps, int).reshape(-1, 3).T
    names = np.array([*cluster.names, ""], object)
    steps = pd.DataFrame({"vm": cluster.vms.index[vm], "from": names[source], "to": names[goal]})
    check_moves(proposal.placement, steps, cluster.terms, cluster.budget)
    return steps, pd.DataFrame(rows, columns=WAVE_COLUMNS)


def _carry_out(stage: _Stage, waiting: list[np.ndarray], parking: list[int]) -> None:
    """VMs that wait for each other's places are freed by parking one on a host that is on, or else
    by shutting it down: a step to nowhere, and a later one from nowhere.
    """
    parked: set[int] = set()
    while waiting:
        blocked = []
        for vms in waiting:
            if stage.can_take(stage.target[vms[0]], vms):
                stage.move(vms, stage.target[vms[0]])
            else:
                blocked.append(vms)
        if len(blocked) == len(waiting):
            vms, host = _to_park(stage, blocked, parking, parked)
            stage.move(vms, host)
            parked.add(vms[0])
        waiting = blocked


def _to_park(
    stage: _Stage, blocked: list[np.ndarray], parking: list[int], parked: set[int]
) -> tuple[np.ndarray, int]:
    """VMs that are in the way, and where to. Best are small ones whose leaving frees a move."""
    wanted: dict[int, list[np.ndarray]] = {}
    for vms in blocked:
        wanted.setdefault(stage.target[vms[0]], []).append(vms)

    def frees(vms: np.ndarray) -> bool:
        before, count = stage.at[vms], len(stage.steps)
        stage.move(vms, OFF)
        freed = any(
            stage.can_take(h, others) for h in wanted for others in wanted[h] if others is not vms
        )
        for vm, host in zip(vms, before):
            stage.move(np.array([vm]), host)
        del stage.steps[count:]
        return freed

    running = [vms for vms in blocked if (stage.at[vms] != OFF).any()]
    in_the_way = [
        vms for vms in running if wanted.keys() & set(stage.at[vms]) or any(stage.levels[vms])
    ]
    in_the_way.sort(key=lambda vms: (not frees(vms), stage.held[vms].sum()))
    hosts = sorted(parking, key=lambda host: host in wanted)
    for vms in in_the_way:
        for host in hosts if vms[0] not in parked else ():
            barred = stage.hosts.barred[host, stage.kind[vms]].any()
            if host not in stage.at[vms] and not barred and stage.can_take(host, vms):
                return vms, host
    return in_the_way[0], OFF
