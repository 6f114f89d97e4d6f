"""The moves from today's placement to the plan's, in an order that can be carried out."""

from collections import Counter

import numpy as np
import pandas as pd

from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.risk.hosts import sums

OFF = -1  # the host of a VM that is shut down for a while


class _Stage:
    """Where every VM is, as the moves are made. `held` and `room` are by VM and by host."""

    def __init__(
        self, cluster: Cluster, target: np.ndarray, held: np.ndarray, room: np.ndarray
    ) -> None:
        self.at, self.target, self.held = cluster.names.get_indexer(cluster.vms.host), target, held
        self.group, running = cluster.vms.group.to_numpy(), self.at >= 0
        # Where the plan itself is above a host's room, no order could stay below it.
        room = np.maximum(room, sums(target, held, len(room)))
        self.left = room * (1 + 1e-9) - sums(self.at[running], held[running], len(room))
        self.mates = Counter(zip(self.at, self.group))
        self.in_the_end = Counter(zip(target, self.group))
        self.steps: list[tuple[int, int, int]] = []

    def can_take(self, host: int, vms: np.ndarray) -> bool:
        vms = vms[self.at[vms] != host]
        needed = self.held[vms].sum(axis=0)
        groups = [(host, group) for group in self.group[vms] if group]
        apart = all(self.mates[key] < max(self.in_the_end[key], 1) for key in groups)
        return apart and bool(((needed <= self.left[host]) | (needed == 0)).all())

    def move(self, vms: np.ndarray, host: int) -> None:
        for vm in vms[self.at[vms] != host]:
            self.steps.append((vm, self.at[vm], host))
            for where, sign in ((self.at[vm], -1), (host, 1)):
                self.mates[where, self.group[vm]] += sign
                if where != OFF:
                    self.left[where] -= sign * self.held[vm]
            self.at[vm] = host


def ordered_moves(
    cluster: Cluster, item_of: np.ndarray, target: np.ndarray, held: np.ndarray, room: np.ndarray
) -> pd.DataFrame:
    """vm, from and to. No step takes a host above its room, or puts two of a group together.

    VMs that wait for each other's places are freed by parking one on a host that is on, or else by
    shutting it down: a step to nowhere, and a later one from nowhere.
    """
    stage = _Stage(cluster, target, held, room)
    moving = np.flatnonzero((stage.at >= 0) & (stage.at != target))
    waiting = [moving[rows] for rows in pd.Series(moving).groupby(item_of[moving]).indices.values()]
    powered = np.union1d(target, stage.at[stage.at >= 0])
    idle = np.setdiff1d(range(len(room)), powered) if cluster.inventory else powered[:0]
    parking = [host for host in (*powered, *idle) if not cluster.hosts.drained[host]]
    parked: set[int] = set()
    while waiting:
        blocked = []
        for vms in waiting:
            if stage.can_take(target[vms[0]], vms):
                stage.move(vms, target[vms[0]])
            else:
                blocked.append(vms)
        if len(blocked) == len(waiting):
            vms, host = _to_park(stage, blocked, parking, parked)
            stage.move(vms, host)
            parked.add(vms[0])
        waiting = blocked
    vm, source, goal = np.array(stage.steps, int).reshape(-1, 3).T
    names = np.array([*cluster.names, ""], object)
    return pd.DataFrame({"vm": cluster.vms.index[vm], "from": names[source], "to": names[goal]})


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
        freed = any(stage.can_take(h, others) for h in set(before) for others in wanted.get(h, ()))
        for vm, host in zip(vms, before):
            stage.move(np.array([vm]), host)
        del stage.steps[count:]
        return freed

    in_the_way = [vms for vms in blocked if wanted.keys() & set(stage.at[vms])]
    in_the_way.sort(key=lambda vms: (not frees(vms), stage.held[vms].sum()))
    hosts = sorted(parking, key=lambda host: host in wanted)
    for vms in in_the_way:
        for host in hosts if vms[0] not in parked else ():
            if host not in stage.at[vms] and stage.can_take(host, vms):
                return vms, host
    return in_the_way[0], OFF
