"""Checking a finished plan by names alone. It shares no code with the search."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

Placement = Mapping[str, str]  # vm: host


class Terms(NamedTuple):
    vms: pd.DataFrame  # today's host, pinned, group and together, by VM
    allocated: pd.DataFrame  # [vm, limit]
    room: pd.DataFrame  # [host, limit]
    drained: Collection[str]


def breaches(placement: Placement, terms: Terms) -> Iterator[str]:
    """Every hard rule that a placement breaks, as a sentence without its end."""
    on_host, of_group, of_bundle = defaultdict(list), defaultdict(list), defaultdict(set)
    for vm, group, together in zip(terms.vms.index, terms.vms.group, terms.vms.together):
        on_host[placement[vm]].append(vm)
        of_group[group, placement[vm]].append(vm)
        of_bundle[together].add(placement[vm])
    pinned = set(terms.vms.index[terms.vms.pinned])

    for (group, host), vms in of_group.items():
        if group and len(vms) > 1:
            why = ", because they are pinned there" * (len(pinned.intersection(vms)) > 1)
            yield f"Anti-affinity group {group}: {', '.join(vms)} share {host}{why}"
    for name, hosts in of_bundle.items():
        if name and len(hosts) > 1:
            fixed = terms.vms[terms.vms.pinned & (terms.vms.together == name)].host.nunique() > 1
            why = ", because they are pinned apart" * fixed
            yield f"The VMs to keep together as {name} are on {', '.join(sorted(hosts))}{why}"
    for host in sorted(on_host.keys() & set(terms.drained)):
        why = ", because they are pinned there" * pinned.issuperset(on_host[host])
        yield f"{host} is to be drained, and still runs {', '.join(on_host[host])}{why}"
    for limit in terms.room:
        size, room = terms.allocated[limit].to_dict(), terms.room[limit].to_dict()
        for host, vms in on_host.items():
            if (total := sum(size[vm] for vm in vms)) > room[host] * (1 + 1e-6):
                why = ", because they are pinned there" * pinned.issuperset(vms)
                excess = f"{total:g} {limit}, above its limit of {room[host]:g}"
                yield f"The VMs on {host} have {excess}{why}"


def failover_breaches(placement: Placement, failover: pd.DataFrame, terms: Terms) -> Iterator[str]:
    """What the restarts after each loss break. Only the hosts that they reach are looked at."""
    tenants = defaultdict(list)
    for vm, host in placement.items():
        tenants[host].append(vm)
    group = terms.vms.group.to_dict()
    size, room = terms.allocated.to_dict(), terms.room.to_dict()
    arrivals = defaultdict(list)
    for lost, vm, host in failover[["failed", "vm", "to"]].to_numpy():
        arrivals[lost, host].append(vm)
    for (lost, host), vms in arrivals.items():
        if host == lost or host in terms.drained:
            yield f"If {lost} is lost, {vms[0]} has no host to restart on"
        everyone = tenants[host] + vms
        for vm in vms:
            if group[vm] and sum(group[other] == group[vm] for other in everyone) > 1:
                yield f"If {lost} is lost, {vm} restarts on {host}, beside its own group"
        for limit in room:
            if sum(size[limit][vm] for vm in everyone) > room[limit][host] * (1 + 1e-6):
                yield f"If {lost} is lost, {host} goes above its limit on {limit}"


def check_moves(
    placement: Placement, moves: pd.DataFrame, terms: Terms, budget: int | None
) -> None:
    """These can always be kept, so a failure is a fault of the planner's."""
    at = terms.vms.host.to_dict()
    for vm, source, goal in moves[["vm", "from", "to"]].to_numpy():
        if at[vm] != source or terms.vms.pinned[vm]:
            raise AssertionError(f"{vm} cannot move from {source}")
        at[vm] = goal
    if any(at[vm] != placement[vm] for vm in terms.vms.index[terms.vms.host != ""]):
        raise AssertionError("the moves do not lead to the placement")
    if budget is not None and moves.vm.nunique() > budget:
        raise AssertionError("the moves exceed their budget")
