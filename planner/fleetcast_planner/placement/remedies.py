"""Where no layout is sound, the smallest change that would give one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetcast_planner.placement.cheapest_hosts import Floor, select
from fleetcast_planner.placement.layouts import Problem
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.risk.standard import first_that

KINDS = 6  # of host that are tried as the one to add


class Remedy(NamedTuple):
    hosts: int = 0  # to add
    like: str = ""  # the host that they are copies of
    moves: int = 0  # the budget that it takes, if that is more than was given


def remedy(proposal: Proposal) -> Remedy | None:
    """Each is found by planning again with that change. None if more of either would not help."""
    cluster, problem, floor, found = proposal.cluster, proposal.problem, proposal.floor, Remedy()
    unchanged = proposal.expected, problem.standard, problem.seed
    if cluster.budget is not None:
        problem, item_of = replace(cluster, budget=None).problem(*unchanged)
    layout = select(problem, floor)
    if not layout.sound and cluster.inventory and (added := _more_hosts(problem, floor)):
        layout = select(replace(problem, hosts=problem.hosts.with_copies(*added)), floor)
        found = Remedy(added[1], cluster.names[added[0]])
    if not layout.sound or cluster.budget is None:
        return found if layout.sound else None

    def will_do(budget: int) -> bool:
        return select(replace(cluster, budget=budget).problem(*unchanged)[0], floor, 0).sound

    home, least = cluster.names.get_indexer(cluster.vms.host), cluster.budget + 1
    moves = int(((home >= 0) & (home != layout.host_of[item_of])).sum())
    if not found.hosts:  # those moves also close every host that they can, so fewer may do
        extra = first_that(lambda n: will_do(least + n), max(moves - least, 0) + 1)
        moves = max(moves, least) if extra is None else least + extra
    return found._replace(moves=moves if moves >= least else 0)


def _more_hosts(problem: Problem, floor: Floor) -> tuple[int, int] | None:
    """The host to copy, and how often: as few as will do, and then as cheap and small."""
    hosts = problem.hosts

    def will_do(model: int, number: int) -> bool:
        return select(replace(problem, hosts=hosts.with_copies(model, number)), floor, 0).sound

    largest = int(hosts.size.argmax())
    fewer = first_that(lambda n: will_do(largest, n + 1), len(problem.rules.home) + 1)
    if fewer is None:
        return None
    kinds = np.unique(hosts.kind, return_index=True)[1]
    kinds = kinds[np.lexsort([hosts.size[kinds], hosts.price[kinds]])][:KINDS]
    return next((int(host) for host in kinds if will_do(host, fewer + 1)), largest), fewer + 1
