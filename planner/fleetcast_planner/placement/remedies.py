"""Why no layout is sound, and the smallest change that would give one."""

from dataclasses import replace

import numpy as np

from fleetcast_planner.placement.cheapest_hosts import Floor, select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.layouts import Problem
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import first_that

KINDS = 6  # of host that are tried as the one to add


def remedy(cluster: Cluster, expected: Outlook, problem: Problem, floor: Floor) -> str:
    """Each is found by planning again with that change."""
    needs, cause = [], "The pins and the groups prevent it"
    if cluster.budget is not None:
        problem, item_of = replace(cluster, budget=None).problem(
            expected, problem.standard, problem.seed
        )
    layout = select(problem, floor)
    if not layout.sound and cluster.inventory and (added := _more_hosts(problem, floor)):
        model, number = added
        problem = replace(problem, hosts=problem.hosts.with_copies(model, number))
        layout, cause = select(problem, floor), "The inventory is too small"
        needs = [f"{_hosts(number)} like {cluster.names[model]}"]
    if not layout.sound:
        if cluster.vms.pinned.any():
            return "More hosts or moves would not help: unpin the VMs on the fullest hosts."
        return "More hosts or moves would not help: a larger host is needed."
    if cluster.budget is not None:
        home = cluster.names.get_indexer(cluster.vms.host)
        moves = int(((home >= 0) & (home != layout.host_of[item_of])).sum())
        if not needs:
            moves = _fewest_moves(cluster, expected, problem, floor, cluster.budget + 1, moves)
            cause = "The budget of moves is too small"
        needs += [f"--max-moves {moves}"] * (moves > cluster.budget)
    return f"{cause}: it takes {' and '.join(needs)}."


def _fewest_moves(
    cluster: Cluster, expected: Outlook, problem: Problem, floor: Floor, least: int, enough: int
) -> int:
    """The least budget that gives a sound layout. `enough` also closes every host that it can."""

    def will_do(extra: int) -> bool:
        allowed = replace(cluster, budget=least + extra)
        return select(allowed.problem(expected, problem.standard, problem.seed)[0], floor, 0).sound

    extra = first_that(will_do, max(enough - least, 0) + 1)
    return max(enough, least) if extra is None else least + extra


def _hosts(number: int) -> str:
    return "one more host" if number == 1 else f"{number} more hosts"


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
