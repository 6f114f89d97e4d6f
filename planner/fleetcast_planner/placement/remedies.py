"""Where no layout is sound, the smallest change that would give one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement.cheapest_hosts import enough
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.risk.hosts import fresh_names, sums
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
    if not free.layout.sound and cluster.inventory and (larger := _more_hosts(free)):
        added, free = larger
        found = Remedy({cluster.names[model]: number for model, number in added.items()})
    if not free.layout.sound or cluster.budget is None:
        return found if free.layout.sound else None

    moves = int(((cluster.today >= 0) & (cluster.today != free.host_of)).sum())
    # Those moves also close every host that they can, so fewer may do.
    budgets = range(cluster.budget + (not found.hosts), max(moves, cluster.budget + 1) + 1)
    least = first_that(lambda n: free.replanned(0, budget=budgets[n]).layout.sound, len(budgets))
    budget = len(cluster.vms) if least is None else budgets[least]
    return found._replace(moves=budget if budget > cluster.budget else 0)


def _with_copies(proposal: Proposal, copies: Mapping[int, int]) -> Proposal | None:
    """None if it is not sound with those copies of its hosts either."""
    cluster = proposal.cluster
    rows = np.r_[: len(cluster.names), np.repeat(list(copies), list(copies.values()))]
    new = fresh_names(set(cluster.names), sum(copies.values()))
    names, hosts = cluster.names.append(pd.Index(new, object)), cluster.hosts.take(rows)
    hosts.drained[len(cluster.names) :] = False
    changes = {
        name: getattr(cluster, name).iloc[rows].set_axis(names) for name in ("installed", "zones")
    }
    eligible = cluster.eligible.iloc[:, rows].set_axis(names, axis=1)
    changes |= {"names": names, "hosts": hosts, "eligible": eligible}
    if not _has_room(replace(cluster, **changes), proposal):
        return None
    larger = proposal.replanned(0, **changes)
    return larger if larger.layout.sound else None


def _has_room(cluster: Cluster, proposal: Proposal) -> bool:
    """By totals alone, for all VMs and for each class. A search that fails is the slowest kind."""
    problem, _ = cluster.problem(proposal.expected, proposal.problem.standard, 0)
    hosts, rules, floor = problem.hosts, problem.rules, proposal.floor
    hosts = replace(hosts, drained=hosts.drained & ~problem.holds_pins)
    size = max(floor.least, floor.likely - 1)
    if not enough(replace(problem, hosts=hosts), np.arange(len(hosts)), size):
        return False
    allowed = ~hosts.barred.T & ~hosts.drained  # [class, host]
    kind, free = np.asarray(rules.kind)[~rules.pinned], ~rules.pinned
    needs = sums(kind, rules.needs[free], len(allowed))
    load = sums(kind, problem.expected.demand[free], len(allowed)).mean(axis=2)
    return bool((np.c_[needs, load] <= allowed @ np.c_[hosts.room, hosts.capacity] + 1e-4).all())


def _more_hosts(proposal: Proposal) -> tuple[dict[int, int], Proposal] | None:
    """The hosts to copy, and how often: as few as will do, and then as cheap and small."""
    hosts = proposal.cluster.hosts
    tried: dict[tuple, Proposal | None] = {}

    def with_(copies: Mapping[int, int]) -> Proposal | None:
        if (key := tuple(copies.items())) not in tried:
            tried[key] = _with_copies(proposal, copies)
        return tried[key]

    def fewest_of(model: int, copies: dict[int, int]) -> int:
        return first_that(lambda n: bool(with_(copies | {model: n})), copies[model] + 1) or 0

    place = np.unique(np.c_[hosts.barred, hosts.zones, hosts.pool], axis=0, return_inverse=True)[1]
    order = np.argsort(hosts.drained, kind="stable")  # of two alike, name the one that stays
    sizes = pd.Series(hosts.size[order], order)
    largest = sizes.groupby(place.ravel()[order]).idxmax().tolist()  # of each rack and class
    most = len(proposal.host_of) // len(largest) + 1
    if (fewer := first_that(lambda n: bool(with_(dict.fromkeys(largest, n + 1))), most)) is None:
        return None
    copies = dict.fromkeys(largest, fewer + 1)
    if len(largest) > 1:
        for model in largest:
            copies[model] = fewest_of(model, copies)
    else:
        kinds = order[np.unique(hosts.kind[order], return_index=True)[1]]
        kinds = kinds[np.lexsort([hosts.size[kinds], hosts.price[kinds]])][:KINDS]
        copies = next(filter(with_, ({int(host): fewer + 1} for host in kinds)), copies)
    needed = {model: number for model, number in copies.items() if number}
    return (needed, larger) if (larger := with_(copies)) else None
