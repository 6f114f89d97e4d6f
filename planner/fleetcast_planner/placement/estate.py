"""Everything that a user gives about a cluster, read and checked against each other."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs import listings
from fleetcast_planner.inputs.cluster_files import (
    Amounts,
    Inventory,
    load_current,
    load_inventory,
    load_sizes,
)
from fleetcast_planner.inputs.flags import Shares, shares_of
from fleetcast_planner.inputs.fleet import Capacity, Fleet, load_usage, read_resources, resources_of
from fleetcast_planner.inputs.percentages import kind_of
from fleetcast_planner.inputs.presence import GONE_AFTER, last_readings
from fleetcast_planner.inputs.readings import Source, Usage
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.terms import cluster_of
from fleetcast_readers.estates import read_listing

HISTORY_DAYS, DAY = 366, pd.Timedelta("1D")
FINE_HOURS = 15 * 24  # that a plan also keeps in five-minute steps


@dataclass(frozen=True, eq=False)
class Estate:
    fleet: Fleet
    current: pd.DataFrame
    offered: Mapping[str, Any]
    inventory: Inventory | None
    sizes: Mapping[str, Amounts]
    overcommit: Mapping[str, float]
    spare: int | str
    budget: int | None
    for_a_plan: Callable[[], Fleet]  # builds the fleet that `plan` takes, where this is of totals

    @cached_property
    def cluster(self) -> Cluster:
        given = self.current, self.offered, self.inventory, self.sizes, self.overcommit
        return replace(cluster_of(self.fleet, *given, self.spare), budget=self.budget)


def load_estate(
    usage: Usage,
    capacity: Capacity | None = None,
    *,
    inventory: Source | None = None,
    current: Source | None = None,
    sizes: Source | None = None,
    overcommit: Mapping[str, float] | None = None,
    spare: int | str = 0,
    max_moves: int | None = None,
    headroom: Shares = 0,
    gone_after: float = GONE_AFTER,
    fine_hours: int = 0,
    totals_only: bool = False,
    needs_hosts: bool = True,
    **options: Any,
) -> Estate:
    """The arguments are those of `plan`. With `totals_only`, any step and length of usage will do.

    Unless it `needs_hosts`, a host as large as the largest VM stands in for none.
    """
    _check(current, spare, max_moves, gone_after)
    kept_free = shares_of("headroom", headroom, most=0.9)
    tables = {"inventory": inventory, "current": current, "sizes": sizes}
    paths = {role: str(each) for role, each in tables.items() if isinstance(each, str | Path)}
    by_path = {path: read_listing(path) for path in set(paths.values())}
    listed = {role: found for role, path in paths.items() if (found := by_path[path])}

    any_sizes = load_sizes(listings.sizes_of(listed["sizes"].vms) if "sizes" in listed else sizes)
    if stands_in := capacity is None and inventory is None and not needs_hosts:
        capacity = {kind: f"{own.values.max():.17g}{own.unit}" for kind, own in any_sizes.items()}
    if (capacity is None) == (inventory is None):
        raise InputError(
            "Give either a host's capacity (--capacity) or an inventory (--inventory)."
        )
    named = [*usage] if isinstance(usage, Mapping) else []
    stock = listings.inventory_of(listed["inventory"]) if "inventory" in listed else inventory
    hosts = None if stock is None else load_inventory(stock, named)
    offered = hosts.resources if hosts else resources_of({} if capacity is None else capacity)
    read = read_resources(usage, offered, options, "memory" in any_sizes)
    if stands_in:  # readings without a unit are in that of the sizes
        plain = [kind for kind, each in read[0].items() if not each.unit]
        offered |= {kind: any_sizes[kind].values.max() for kind in plain}
    if "inventory" in listed:
        units = [each.unit for name, each in read[0].items() if kind_of(name, each) == "cpu"]
        in_mhz = any(unit.lower().endswith("hz") for unit in units)
        hosts = load_inventory(listings.inventory_of(listed["inventory"], in_mhz), named)
        offered = hosts.resources

    names = last_readings(read[0].values()).index
    absent: set[str] = set()
    notes: list[str] = []
    for role, table_of in {"sizes": listings.sizes_of, "current": listings.placement_of}.items():
        if role in listed:
            tables[role] = table_of(vms := listings.named_as_in(listed[role], names))
            absent, notes = listings.not_placed(listed[role].tool, vms, names)
    now, vm_sizes = load_current(tables["current"]), load_sizes(tables["sizes"])

    notes += _unused(now, None if "inventory" in listed else hosts, spare)

    def fleet_of(totals: bool = False) -> Fleet:
        days, silence = (None, math.inf) if totals else (HISTORY_DAYS, gone_after)
        given = usage, offered, now.index, days, options, silence, vm_sizes, fine_hours
        fleet = load_usage(*given, read=read, without=() if totals else absent, totals_only=totals)
        if len(now) and np.isnan(fleet.shares[:, fleet.vms.isin(now.index)]).all():
            raise InputError(
                f"No VM of the current placement, such as {now.index[0]!r}, has any usage. Use "
                "the same names in both."
            )
        fleet.warnings.extend(notes)
        return fleet.with_headroom(kept_free)

    fleet = fleet_of(totals_only)
    if hosts and not (leaving := hosts.drain | (hosts.retire <= fleet.hours[-1] + DAY)).all():
        hosts = replace(hosts, drain=leaving)  # a host that retires by tomorrow is to be emptied
    own = listed["sizes"].limits if "sizes" in listed and hosts else {}
    limits = own | dict(overcommit) if own and overcommit else overcommit or own
    budget = None if max_moves is None else min(max_moves, len(now))  # more would change nothing
    return Estate(fleet, now, offered, hosts, vm_sizes, limits, spare, budget, fleet_of)


def _check(current: Any, spare: Any, max_moves: Any, gone_after: Any) -> None:
    if not isinstance(spare, str) and spare not in (0, 1):
        raise InputError(
            "spare is 0, or 1 to withstand the loss of any one host, or a column of the inventory "
            f"such as rack; got {spare!r}."
        )
    if not isinstance(gone_after, Real) or not float(gone_after) > 0:
        raise InputError(f"gone_after must be a positive number of days; got {gone_after!r}.")
    is_a_count = isinstance(max_moves, Integral) and int(max_moves) >= 0
    if max_moves is not None and (current is None or not is_a_count):
        raise InputError("max_moves must be 0 or more, and needs a current placement (--current).")


def _unused(now: pd.DataFrame, hosts: Inventory | None, spare: int | str) -> list[str]:
    used = {"cluster", "tags", "rack", "generation", str(spare).casefold(), *now.apart}
    ignored = {
        "current placement": now.attrs["ignored"],
        "inventory": [name for name in hosts.labels if name not in used] if hosts else [],
    }
    return [
        f"These columns of the {what} are not used: {', '.join(columns)}."
        for what, columns in ignored.items()
        if columns
    ]
