"""The moves in waves that empty one host after another, each safe to stop after."""

import numpy as np

from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.risk.hosts import sums
from fleetcast_planner.risk.standard import FULL


class _Progress:
    """Where every running VM is. `held` and `room` are by VM and by host."""

    def __init__(self, proposal: Proposal, held: np.ndarray, room: np.ndarray) -> None:
        cluster, self.item_of = proposal.cluster, proposal.item_of
        self.at, self.target, self.hosts = cluster.today, proposal.host_of, cluster.hosts
        self.use, self.held = proposal.expected.history, held
        self.group, self.levels = cluster.vms.group.to_numpy(), cluster.levels
        self.room = np.maximum(room, sums(self.target, held, len(room))) * (1 + 1e-9)
        # Each host may use up what the plan as a whole leaves of the risk.
        self.stays = proposal.layout.on
        planned = {host: self.overloaded(host, self.target == host) for host in self.stays}
        slack = (proposal.problem.standard.risk - np.mean(list(planned.values()), axis=0)).clip(0)
        self.limit = {host: share + slack for host, share in planned.items()}

    def overloaded(self, host: int, vms: np.ndarray) -> np.ndarray:
        """[resource]"""
        shares = self.use[vms].sum(axis=0) / self.hosts.capacity[host, :, None]
        return (shares > FULL).mean(axis=1)

    def pending(self, among: np.ndarray) -> np.ndarray:
        return np.flatnonzero(among & (self.at >= 0) & (self.at != self.target))

    def in_the_way(self, host: int) -> np.ndarray:
        """A VM that is to leave `host` anyway, if it is too full with it."""
        there = self.at == host
        beyond = self.held[there].sum(axis=0) > self.room[host]
        if not len(leaving := self.pending(there)):
            return leaving
        if beyond.any():
            return leaving[[self.held[leaving, beyond.argmax()].argmax()]]
        too_hot = (self.overloaded(host, there) > self.limit[host]).any()
        return leaving[[self.use[leaving].max(axis=(1, 2)).argmax()]][: int(too_hot)]

    def mates(self, vm: int) -> np.ndarray:
        """Those of its group that have yet to leave where it went."""
        domain = self.hosts.domains[self.levels[vm]]
        near = (self.group == self.group[vm]) & (domain[self.at] == domain[self.at[vm]])
        return self.pending(near & bool(self.group[vm]))

    def wave(self, vms: np.ndarray, hosts: set[int]) -> np.ndarray:
        """Move `vms`, and then whatever else it takes to leave them and the `hosts` sound."""
        before = self.at.copy()
        while len(vms) or hosts:
            if not len(vms):
                host = min(hosts)
                if not len(vms := self.in_the_way(host)):
                    hosts.remove(host)
                continue
            vms = self.pending(np.isin(self.item_of, self.item_of[vms]))
            self.at[vms] = self.target[vms]
            hosts |= set(self.target[vms])
            vms = np.concatenate([vms[:0], *map(self.mates, vms)])
        return np.flatnonzero(before != self.at)


def waves(proposal: Proposal, held: np.ndarray, room: np.ndarray) -> list[np.ndarray]:
    """The VMs of each wave.

    The first relieves the hosts that stay on. Then each host that closes gets one, the drained and
    the emptiest first. The last evens out the load.
    """
    progress = _Progress(proposal, held, room)
    found = [progress.wave(np.zeros(0, int), set(progress.stays))]
    while len(vms := progress.pending(~np.isin(progress.at, progress.stays))):
        hosts, counts = np.unique(progress.at[vms], return_counts=True)
        host = hosts[np.lexsort([counts, ~progress.hosts.drained[hosts]])[0]]
        found.append(progress.wave(progress.pending(progress.at == host), set()))
    found.append(progress.pending(progress.at >= 0))
    return [vms for vms in found if len(vms)]
