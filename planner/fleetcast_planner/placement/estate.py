"""Everything that a user gives about a cluster, read and checked against each other."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs import listings
from fleetcast_planner.inputs.arguments import Arguments
from fleetcast_planner.inputs.cluster_files import (
    UNKNOWN,
    Amounts,
    Inventory,
    load_current,
    load_inventory,
    load_sizes,
)
from fleetcast_planner.inputs.fleet import Fleet, fleet_of
from fleetcast_planner.inputs.measured import SILENT, Measured, Usage
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.terms import cluster_of
from fleetcast_readers.estates.listing import Listing

FINE_HOURS = 15 * 24  # that a plan also keeps in five-minute steps


@dataclass(frozen=True, eq=False)
class Estate:
    asked: Arguments
    fleet: Fleet
    current: pd.DataFrame
    offered: Mapping[str, Any]
    inventory: Inventory | None
    sizes: Mapping[str, Amounts]
    overcommit: Mapping[str, float]
    caveats: listings.Caveats
    unlocated: list[str]  # VMs that run, and for which today's placement names no host

    @property
    def stranded(self) -> list[str]:
        """VMs that must stay on a host that may be unwell."""
        pinned = self.current[self.current.pinned]
        return list(pinned.index[pinned.host.isin(self.caveats.unwell)])

    @cached_property
    def cluster(self) -> Cluster:
        given = self.current, self.offered, self.inventory, self.sizes, self.overcommit
        moves = self.asked.max_moves
        budget = None if moves is None else min(moves, len(self.current))  # more changes nothing
        return replace(cluster_of(self.fleet, *given, self.asked.spare), budget=budget)


def load_estate(
    usage: Usage,
    asked: Arguments,
    options: Mapping[str, Any],
    fine_hours: int = 0,
    *,
    whole: bool = False,
    needs_hosts: bool = True,
) -> Estate:
    """`options` are for reading. The fleet is `whole` as in `fleet_of`.

    Unless it `needs_hosts`, a host as large as the largest VM stands in for none.
    """
    capacity, stock, current = asked.capacity, asked.inventory, asked.current
    stands_in = capacity is None and stock is None and not needs_hosts
    if asked.max_moves is not None and current is None:
        raise InputError("--max-moves needs today's placement (--current).")
    if (capacity is None) == (stock is None) and not stands_in:
        raise InputError(
            "Give either a host's capacity (--capacity) or an inventory (--inventory)."
        )
    listed = listings.among({"current": current, "sizes": asked.sizes, "inventory": stock})

    # A user's own tables say what to read. A listing has both resources, and waits for the usage.
    both = dict.fromkeys(listings.SIZES, UNKNOWN)
    named = usage if isinstance(usage, Mapping) else ()
    sizes = both if "sizes" in listed else load_sizes(asked.sizes)
    hosts = None if stock is None or "inventory" in listed else load_inventory(stock, named)
    offered: Mapping[str, Any] = capacity if isinstance(capacity, Mapping) else {"": capacity}
    if capacity is None:
        offered = hosts.resources if hosts else sizes if stands_in else both
    read = Measured.of(usage, offered, options, "memory" in sizes)

    listed = {role: listings.named_as_in(each, read.last.index) for role, each in listed.items()}
    if "inventory" in listed:
        hosts = load_inventory(listings.inventory_of(listed["inventory"], read))
        offered = hosts.resources
    if "sizes" in listed:
        sizes = load_sizes(listings.running(listed["sizes"], "vcpus", "memory_gib"))
    if "current" in listed:
        current = listings.running(listed["current"], "host", "allowed", "group", "apart")
    if stands_in:  # readings without a unit are in that of the sizes
        plain = [kind for kind, each in read.readings.items() if not each.unit]
        offered = {kind: f"{own.values.max():.17g}{own.unit}" for kind, own in sizes.items()}
        offered = offered | {kind: sizes[kind].values.max() for kind in plain}
    now, of_vms = load_current(current), listed.get("current") or listed.get("sizes")
    absent = {*read.last.index} - {*listings.running(of_vms).vm} if of_vms else ()
    notes = listings.not_placed(of_vms, read.last.index) if of_vms else []
    unlocated = [] if current is None else _unlocated(read.last, now, of_vms, asked.gone_after)

    caveats = listings.Caveats()
    if listing := of_vms or listed.get("inventory"):
        caveats = listings.caveats_of(listing, now.index[now.host != ""])
        now = now.assign(pinned=now.pinned | now.index.isin(caveats.stays))
        hosts = None if stands_in else _with_closed(hosts, caveats.closed, now)
        notes += listings.sentences(caveats, bool(asked.spare))
    notes += _unused(now, None if "inventory" in listed else hosts, asked.spare)

    chosen: dict[str, Any] = {"gone_after": asked.gone_after, "also": now.index, "without": absent}
    fleet = fleet_of(read, offered, sizes, fine_hours, whole=whole, **chosen)
    if len(now) and read.last.reindex(now.index).isna().all():
        raise InputError(
            f"No VM of the current placement, such as {now.index[0]!r}, has any usage. Use the "
            "same names in both."
        )
    fleet = fleet.with_headroom(asked.headroom)
    fleet.risks(asked.risk)  # a wrong name shows now
    fleet.warnings.extend(notes)
    if hosts:  # one that retires within the horizon is to be emptied
        end = fleet.hours[-1] + pd.Timedelta(hours=asked.horizon)
        if (leaving := hosts.drain | (hosts.retire <= end)).all():
            fleet.warnings.append("Every host is due to retire, so none is drained for that.")
        else:
            hosts = replace(hosts, drain=leaving)
    own = listed["sizes"].limits if "sizes" in listed and hosts else {}
    limits = {**own, **(asked.overcommit or {})}
    return Estate(asked, fleet, now, offered, hosts, sizes, limits, caveats, unlocated)


def _unlocated(
    last: pd.Series, now: pd.DataFrame, listing: Listing | None, gone_after: float
) -> list[str]:
    """From each VM's `last` reading."""
    hours = min(SILENT, 24 * gone_after, listing.lingers if listing else SILENT)
    running = last.index[last >= last.max() - pd.Timedelta(hours=hours)]
    not_placed = {*listing.vms.vm} - {*listings.running(listing).vm} if listing else set()
    return sorted({*running} - {*now.index[now.host != ""]} - not_placed)


def _with_closed(
    hosts: Inventory | None, closed: Collection[str], now: pd.DataFrame
) -> Inventory | None:
    """A listing's word on its hosts holds, wherever the inventory is from."""
    if hosts:
        hosts = replace(hosts, drain=hosts.drain | hosts.drain.index.isin(closed))
        if hosts.drain.all():
            raise InputError(
                f"No host can receive a VM: {some(sorted(closed))} may be unwell, or are to be "
                "drained. Export the list again once one is well."
            )
    elif in_use := sorted({*closed} & {*now.host}):
        raise InputError(f"{some(in_use)} must receive no VM. Give the list as --inventory too.")
    return hosts


def _unused(now: pd.DataFrame, hosts: Inventory | None, spare: int | str) -> list[str]:
    used = {"cluster", "tags", "rack", "generation", "pods", str(spare).casefold(), *now.apart}
    ignored = {
        "current placement": now.attrs["ignored"],
        "inventory": [name for name in hosts.labels if name not in used] if hosts else [],
    }
    return [
        f"These columns of the {what} are not used: {', '.join(columns)}."
        for what, columns in ignored.items()
        if columns
    ]
