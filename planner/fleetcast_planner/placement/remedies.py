"""Where no layout is sound, the smallest change that gives one, and so the hosts needed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement.cheapest_hosts import enough
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.proposal import Planning, Proposal, proposed
from fleetcast_planner.risk.hosts import fresh_names, sums
from fleetcast_planner.risk.standard import first_that

KINDS = 6  # of host that are tried as the one to add


class DoNotFit(InputError):
    """The VMs cannot be placed within the limits, unless so many `hosts` are added."""

    hosts: int | None = None
    remedy = ""  # as `Remedy.action` puts it


class Remedy(NamedTuple):
    hosts: dict[str, int]  # how many copies of each host to add
    copied: tuple[int, ...] = ()  # for each copy, the row of its model among the cluster's hosts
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
    free = proposal
    if cluster.budget is not None:
        free = proposal.replanned(replace(cluster, budget=None))
    if not free.layout.sound and cluster.inventory:
        models, rows = free.cluster, np.arange(len(cluster.names))
        larger = _more_hosts(free, models)
        if not larger and cluster.lost:  # a rack's hosts may be too small, or it is the only rack
            models, rows = _with_models_for_other_racks(models)
            larger = _more_hosts(free, models)
        if larger:
            added, free = larger
            copied = rows[list(added)].repeat(list(added.values()))
            found = Remedy(dict(zip(models.names[list(added)], added.values())), tuple(copied))
    if not free.layout.sound or cluster.budget is None:
        return found if free.layout.sound else None

    # Those moves also close every host that they can, so fewer may do.
    budgets = range(cluster.budget + (not found.hosts), max(free.moves, cluster.budget + 1) + 1)
    trials = [replace(free.cluster, budget=budget) for budget in budgets]
    least = first_that(lambda n: free.replanned(trials[n], trades=0).layout.sound, len(trials))
    budget = len(cluster.vms) if least is None else budgets[least]
    return found._replace(moves=budget if budget > cluster.budget else 0)


def _with_models_for_other_racks(cluster: Cluster) -> tuple[Cluster, np.ndarray]:
    """Each cluster's largest host also stands, drained, in its other racks, or else in a new one.

    Also returns the row of the real host that each host is like.
    """
    hosts, lost, real = cluster.hosts, cluster.lost, len(cluster.names)
    rows, names, racks = list(range(real)), list(cluster.names), list(cluster.zones[lost])
    for own in cluster.zones.groupby(hosts.pool).indices.values():
        largest = own[np.lexsort([-hosts.size[own], hosts.drained[own]])[0]]
        for rack in sorted({racks[host] for host in own} - {racks[largest]}) or [""]:
            where = f"{lost} {rack}" if rack else f"a second {lost}"
            rows.append(largest)
            names.append(f"{names[largest]} in {where}")
            racks.append(rack or where)
    models = cluster.on_hosts(np.array(rows), names)
    models.zones[lost], models.hosts.drained[real:] = racks, True
    models.hosts.zones[:, cluster.lost_level - 1] = models.zones[lost].factorize()[0]
    return models, np.array(rows)


def _with_copies(cluster: Cluster, copies: Mapping[int, int]) -> Cluster:
    rows = np.r_[: len(cluster.names), np.repeat(list(copies), list(copies.values()))]
    new = fresh_names(set(cluster.names), sum(copies.values()))
    larger = cluster.on_hosts(rows, [*cluster.names, *new])
    larger.hosts.drained[len(cluster.names) :] = False
    return larger


def _has_room(cluster: Cluster, proposal: Proposal) -> bool:
    """By totals alone, for all VMs and for each class. A search that fails is the slowest kind."""
    problem = cluster.problem(proposal.expected, proposal.problem.standard, 0)
    hosts, rules, floor = problem.hosts, problem.rules, proposal.floor
    hosts = replace(hosts, drained=hosts.drained & ~problem.holds_pins)
    size = max(floor.least, floor.likely - 1)
    if not enough(replace(problem, hosts=hosts), np.arange(len(hosts)), size):
        return False
    allowed = ~hosts.barred.T & ~hosts.drained  # [class, host]
    kind, free = rules.kind[~rules.pinned], ~rules.pinned
    needs = sums(kind, rules.needs[free], len(allowed))
    load = sums(kind, problem.expected.demand[free], len(allowed)).mean(axis=2)
    return bool((np.c_[needs, load] <= allowed @ np.c_[hosts.room, hosts.capacity] + 1e-4).all())


def _more_hosts(proposal: Proposal, models: Cluster) -> tuple[dict[int, int], Proposal] | None:
    """The hosts of `models` to copy, and how often: as few as will do, then cheap and small."""
    hosts = models.hosts

    @cache
    def with_(*copies: tuple[int, int]) -> Proposal | None:
        """None if it is not sound with those copies either."""
        cluster = _with_copies(models, dict(copies))
        larger = proposal.replanned(cluster, trades=0) if _has_room(cluster, proposal) else None
        return larger if larger and larger.layout.sound else None

    def fewest(chosen: list[int], others: dict[int, int], counts: range) -> int | None:
        """Of each `chosen` host. The search starts where the totals begin to fit."""
        tries = [others | dict.fromkeys(chosen, count) for count in counts]
        roomy = first_that(
            lambda n: _has_room(_with_copies(models, tries[n]), proposal), len(tries)
        )
        found = first_that(lambda n: bool(with_(*tries[n].items())), len(tries), roomy or 0)
        return None if found is None else counts[found]

    place = np.unique(np.c_[hosts.barred, hosts.zones, hosts.pool], axis=0, return_inverse=True)[1]
    order = np.argsort(hosts.drained, kind="stable")  # of two alike, name the one that stays
    sizes = pd.Series(hosts.size[order], order)
    largest = sizes.groupby(place.ravel()[order]).idxmax().tolist()  # of each rack and class
    most = len(proposal.host_of) // len(largest) + 1
    if (each := fewest(largest, {}, range(1, most + 1))) is None:
        return None
    copies = dict.fromkeys(largest, each)
    if len(largest) > 1:
        for model in largest:
            copies[model] = fewest([model], copies, range(each + 1)) or 0
    else:
        kinds = order[np.unique(hosts.kind[order], return_index=True)[1]]
        kinds = kinds[np.lexsort([hosts.size[kinds], hosts.price[kinds]])][:KINDS]
        copies = next(({host: each} for host in kinds.tolist() if with_((host, each))), copies)
    needed = {model: number for model, number in copies.items() if number}
    return (needed, larger) if (larger := with_(*copies.items())) else None


class Need(NamedTuple):
    on: np.ndarray  # the hosts that a plan keeps on
    copied: np.ndarray  # of an inventory that is too small: a host for each copy that it lacks
    planning: Planning

    @property
    def hosts(self) -> int:
        return len(self.on) + len(self.copied)


def hosts_needed(estate: Estate) -> Need:
    """What `plan` finds with the same arguments, without its moves and its report."""
    planning = proposed(estate)
    layout = planning.proposal.layout
    cure = None if layout.sound else remedy(planning.proposal)
    return Need(layout.on, np.array(cure.copied if cure else (), int), planning)
