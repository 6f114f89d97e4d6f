"""Everything that a user gives about a cluster, read and checked against each other."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs import listings
from fleetcast_planner.inputs.arguments import Arguments
from fleetcast_planner.inputs.cluster_files import (
    Amounts,
    Inventory,
    load_current,
    load_inventory,
    load_sizes,
)
from fleetcast_planner.inputs.fleet import Fleet, fleet_of
from fleetcast_planner.inputs.measured import SILENT, Measured
from fleetcast_planner.inputs.readings import Usage
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.terms import cluster_of
from fleetcast_readers.estates.listing import Listing

HISTORY_DAYS = 366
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
    for_a_plan: Callable[[], Fleet]  # builds the fleet that `plan` takes, where this is of totals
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
    totals_only: bool = False,
    needs_hosts: bool = True,
) -> Estate:
    """`options` are for reading. With `totals_only`, any step and length of usage will do.

    Unless it `needs_hosts`, a host as large as the largest VM stands in for none.
    """
    capacity, inventory, current, sizes = (
        asked.capacity,
        asked.inventory,
        asked.current,
        asked.sizes,
    )
    if asked.max_moves is not None and current is None:
        raise InputError("--max-moves needs today's placement (--current).")
    listed = listings.among({"current": current, "sizes": sizes, "inventory": inventory})

    any_sizes = load_sizes(listings.sizes_of(listed["sizes"]) if "sizes" in listed else sizes)
    if stands_in := capacity is None and inventory is None and not needs_hosts:
        capacity = {kind: f"{own.values.max():.17g}{own.unit}" for kind, own in any_sizes.items()}
    if (capacity is None) == (inventory is None):
        raise InputError(
            "Give either a host's capacity (--capacity) or an inventory (--inventory)."
        )
    named = [*usage] if isinstance(usage, Mapping) else []
    stock = listings.inventory_of(listed["inventory"], {}) if "inventory" in listed else inventory
    hosts = None if stock is None else load_inventory(stock, named)
    by_name = dict(capacity) if isinstance(capacity, Mapping) else {"": capacity}
    offered: dict[str, Any] = hosts.resources if hosts else by_name
    read = Measured.of(usage, offered, options, "memory" in any_sizes)
    if stands_in:  # readings without a unit are in that of the sizes
        plain = [kind for kind, each in read.readings.items() if not each.unit]
        offered |= {kind: any_sizes[kind].values.max() for kind in plain}

    last = read.last
    listed = {role: listings.named_as_in(each, last.index) for role, each in listed.items()}
    if "inventory" in listed:  # again, now that the usage is known
        hosts = load_inventory(listings.inventory_of(listed["inventory"], read.readings), named)
        offered = hosts.resources
    vm_sizes = load_sizes(listings.sizes_of(listed["sizes"])) if "sizes" in listed else any_sizes
    now = load_current(listings.placement_of(listed["current"]) if "current" in listed else current)
    of_vms = listed.get("current") or listed.get("sizes")
    absent, notes = listings.not_placed(of_vms, last.index) if of_vms else (set(), [])
    unlocated = [] if current is None else _unlocated(last, now, of_vms, asked.gone_after)

    caveats = listings.Caveats()
    if listing := of_vms or listed.get("inventory"):
        caveats = listings.caveats_of(listing, now.index[now.host != ""])
        now = now.assign(pinned=now.pinned | now.index.isin(caveats.stays))
        hosts = None if stands_in else _with_closed(hosts, caveats.closed, now)
        notes += listings.sentences(caveats, bool(asked.spare))
    notes += _unused(now, None if "inventory" in listed else hosts, asked.spare)

    def built(totals: bool = False) -> Fleet:
        recent = {"days": HISTORY_DAYS, "gone_after": asked.gone_after, "without": absent}
        part: dict[str, Any] = {"totals_only": True} if totals else recent
        fleet = fleet_of(read, offered, vm_sizes, fine_hours, also=now.index, **part)
        if len(now) and np.isnan(fleet.shares[:, fleet.vms.isin(now.index)]).all():
            raise InputError(
                f"No VM of the current placement, such as {now.index[0]!r}, has any usage. Use "
                "the same names in both."
            )
        fleet.warnings.extend(notes)
        fleet.risks(asked.risk)  # a wrong name shows now
        return fleet.with_headroom(asked.headroom)

    fleet = built(totals_only)
    if hosts:  # one that retires within the horizon is to be emptied
        end = fleet.hours[-1] + pd.Timedelta(hours=asked.horizon)
        if (leaving := hosts.drain | (hosts.retire <= end)).all():
            fleet.warnings.append("Every host is due to retire, so none is drained for that.")
        else:
            hosts = replace(hosts, drain=leaving)
    own = listed["sizes"].limits if "sizes" in listed and hosts else {}
    limits = {**own, **(asked.overcommit or {})}
    return Estate(asked, fleet, now, offered, hosts, vm_sizes, limits, built, caveats, unlocated)


def _unlocated(
    last: pd.Series, now: pd.DataFrame, listing: Listing | None, gone_after: float
) -> list[str]:
    """From each VM's `last` reading. Pods are replaced all the time, so only the latest count."""
    of_pods = listing and listing.tool == "Kubernetes"
    hours = 0.1 if of_pods else min(SILENT, 24 * gone_after)
    running = last.index[last >= last.max() - pd.Timedelta(hours=hours)]
    not_placed = {*listing.vms.vm} - {*listing.vms.vm[listing.vms.idle == ""]} if listing else set()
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
