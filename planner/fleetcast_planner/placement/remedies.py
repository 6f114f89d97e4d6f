"""Where no layout is sound, the smallest change that would give one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.risk.hosts import fresh_names
from fleetcast_planner.risk.standard import first_that

KINDS = 6  # of host that are tried as the one to add


class DoNotFit(InputError):
    """The VMs cannot be placed within the limits, unless so many `hosts` are added."""

    hosts: int | None = None
    remedy = ""  # as `Remedy.action` puts it


class Remedy(NamedTuple):
    hosts: dict[str, int]  # how many copies of each host to add
    moves: int = 0  # the budget that it takes, if that is more than was given

    @property
    def action(self) -> str:
        """Such as: add 2 hosts like esx-1, and raise --max-moves to 12."""
        hosts = [
            f"{number:,} host{'s' * (number > 1)} like {model}"
            for model, number in self.hosts.items()
        ]
        steps = [f"add {' and '.join(hosts)}"] * bool(hosts)
        return ", and ".join(steps + [f"raise --max-moves to {self.moves}"] * bool(self.moves))


def remedy(proposal: Proposal) -> Remedy | None:
    """Each is found by planning again with that change. None if more of either would not help."""
    cluster, found = proposal.cluster, Remedy({})
    free = proposal if cluster.budget is None else proposal.replanned(budget=None)
    if not free.layout.sound and cluster.inventory and (added := _more_hosts(free)):
        free = _with_copies(free, added)
        found = Remedy({cluster.names[model]: number for model, number in added.items()})
    if not free.layout.sound or cluster.budget is None:
        return found if free.layout.sound else None

    moves = int(((cluster.today >= 0) & (cluster.today != free.host_of)).sum())
    # Those moves also close every host that they can, so fewer may do.
    budgets = range(cluster.budget + (not found.hosts), max(moves, cluster.budget + 1) + 1)
    least = first_that(lambda n: free.replanned(0, budget=budgets[n]).layout.sound, len(budgets))
    budget = len(cluster.vms) if least is None else budgets[least]
    return found._replace(moves=budget if budget > cluster.budget else 0)


def _with_copies(proposal: Proposal, copies: Mapping[int, int]) -> Proposal:
    cluster = proposal.cluster
    rows = np.r_[: len(cluster.names), np.repeat(list(copies), list(copies.values()))]
    new = fresh_names(set(cluster.names), sum(copies.values()))
    names, hosts = cluster.names.append(pd.Index(new, object)), cluster.hosts.take(rows)
    hosts.drained[len(cluster.names) :] = False
    tables = {
        name: getattr(cluster, name).iloc[rows].set_axis(names) for name in ("installed", "zones")
    }
    eligible = cluster.eligible.iloc[:, rows].set_axis(names, axis=1)
    return proposal.replanned(0, names=names, hosts=hosts, eligible=eligible, **tables)


def _more_hosts(proposal: Proposal) -> dict[int, int] | None:
    """The hosts to copy, and how often: as few as will do, and then as cheap and small."""
    hosts = proposal.cluster.hosts

    def will_do(copies: Mapping[int, int]) -> bool:
        return _with_copies(proposal, copies).layout.sound

    place = np.unique(np.c_[hosts.barred, hosts.zones, hosts.pool], axis=0, return_inverse=True)[1]
    order = np.argsort(hosts.drained, kind="stable")  # of two alike, name the one that stays
    sizes = pd.Series(hosts.size[order], order)
    largest = sizes.groupby(place.ravel()[order]).idxmax().tolist()  # of each rack and class
    most = len(proposal.host_of) // len(largest) + 1
    if (fewer := first_that(lambda n: will_do(dict.fromkeys(largest, n + 1)), most)) is None:
        return None
    copies = dict.fromkeys(largest, fewer + 1)
    for model in largest if len(largest) > 1 else ():
        copies[model] = next(
            n for n in range(fewer + 2) if n > fewer or will_do(copies | {model: n})
        )
    copies = {model: number for model, number in copies.items() if number}
    if len(largest) > 1:
        return copies
    kinds = order[np.unique(hosts.kind[order], return_index=True)[1]]
    kinds = kinds[np.lexsort([hosts.size[kinds], hosts.price[kinds]])][:KINDS]
    return next(filter(will_do, ({int(host): fewer + 1} for host in kinds)), copies)
