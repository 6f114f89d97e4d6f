"""A tool's list of a cluster, as the planner's three tables and what they cannot say."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast.errors import some
from fleetcast_planner.inputs.measured import Measured
from fleetcast_readers.estates import read_listing
from fleetcast_readers.estates.listing import WITH_THE_NODE, Listing
from fleetcast_readers.files.units import in_unit
from fleetcast_readers.notes import Readings

# By resource: its column among the hosts, its column among the VMs, and their unit.
SIZES = {"cpu": ("cores", "vcpus", "cores"), "memory": ("memory_gib", "memory_gib", "GiB")}


@dataclass(frozen=True)
class Caveats:
    """VMs go by their names in the usage."""

    stays: dict[str, str] = field(default_factory=dict)  # by VM: why it must not be moved
    unwell: dict[str, str] = field(default_factory=dict)  # by host: why it may be
    closed: Collection[str] = ()  # those hosts, and the ones that are to be drained
    listed_as: dict[str, str] = field(default_factory=dict)  # by VM: the tool's own name for it


def among(tables: Mapping[str, Any]) -> dict[str, Listing]:
    """Those of the `tables` that are listings. Each file is read once."""
    paths = {role: str(each) for role, each in tables.items() if isinstance(each, str | Path)}
    by_path = {path: read_listing(path) for path in set(paths.values())}
    return {role: found for role, path in paths.items() if (found := by_path[path])}


def named_as_in(listing: Listing, usage: Collection[str]) -> Listing:
    """Its VMs, each by whichever of its names the usage has. A name that two share is of no use."""
    vms, known = listing.vms, set(usage)
    runs = vms.idle.isin(["", WITH_THE_NODE])
    claims = Counter(name for row in vms[runs].itertuples() for name in {row.vm, *row.names})

    def name(own: str, others: list[str], runs: bool) -> str:
        fitting = (each for each in (own, *others) if claims[each] == runs and each in known)
        return next(fitting, own)

    names = list(map(name, vms.vm, vms.names, runs))
    return replace(listing, vms=vms.assign(vm=names, listed_as=vms.vm))


def inventory_of(listing: Listing, usage: Measured) -> pd.DataFrame:
    """What each host has left for its VMs. The CPU is in MHz, beside the cores, if the usage is."""
    hosts = listing.hosts.drop(columns="unwell")
    hosts, in_mhz = hosts.loc[:, (hosts != "").any()].copy(), False
    for kind, readings in zip(usage.kinds, usage.readings.values()):
        in_mhz |= kind == "cpu" and readings.unit.lower().endswith("hz")
        if kind in SIZES and (listing.vms.idle == WITH_THE_NODE).any():
            taken = _beyond_requests(listing.vms, readings, kind).reindex(hosts.host, fill_value=0)
            column = SIZES[kind][0]
            hosts[column] = (hosts[column] - taken.to_numpy()).clip(lower=0.01)
    if in_mhz and "mhz" in hosts:
        return hosts.rename(columns={"mhz": "cpu_mhz"})
    return hosts.drop(columns="mhz", errors="ignore").rename(columns={"cores": "cpu_cores"})


def _beyond_requests(vms: pd.DataFrame, readings: Readings, kind: str) -> pd.Series:
    """By host: the most that the pods which go with it used above their requests, in any hour."""
    _, size, unit = SIZES[kind]
    table = readings.table[readings.table.unique_id.isin(vms.vm[vms.idle == WITH_THE_NODE])]
    hours = table.groupby([table.unique_id.astype(str).rename("vm"), table.ds.dt.floor("h")])
    use = hours.y.mean().reset_index().merge(vms[["vm", "host", size]])
    factor = use[size] / 100 if readings.percent else in_unit(f"1{readings.unit}", unit, False)
    excess = (use.y * factor - use[size]).clip(lower=0)
    return excess.groupby([use.host, use.ds]).sum().groupby("host").max()


def running(listing: Listing, *columns: str) -> pd.DataFrame:
    """The VMs that are to be placed, with those of the `columns` that the listing has."""
    return listing.vms[listing.vms.idle == ""].filter(["vm", *columns])


def caveats_of(listing: Listing, placed: Collection[str]) -> Caveats:
    """Only the VMs that are `placed` today can stay where they are."""
    hosts = listing.hosts.set_index("host")
    vms = running(listing, "stays", "listed_as").set_index("vm")
    unwell = hosts.unwell[hosts.unwell != ""]
    stays = vms.stays[(vms.stays != "") & vms.index.isin(placed)]
    closed = {*unwell.index, *hosts.index[hosts.drain]}
    return Caveats(stays.to_dict(), unwell.to_dict(), closed, vms.listed_as.to_dict())


def sentences(caveats: Caveats, spare: bool) -> list[str]:
    found = []
    if caveats.unwell:
        found.append(f"Hosts that may be unwell receive nothing: {_by_reason(caveats.unwell)}.")
    if caveats.stays:
        found.append(f"What is not modelled stays where it is: {_by_reason(caveats.stays)}.")
    if caveats.stays and spare:
        found.append("Room is kept for those to restart, but where they can is not known.")
    return found


def not_placed(listing: Listing, usage: Collection[str]) -> list[str]:
    """Sentences about the VMs that are left out."""
    vms, tool, notes = listing.vms, listing.tool, []
    if len(counts := vms.idle[vms.idle != ""].value_counts()):
        listed = ", ".join(f"{why}: {count:,}" for why, count in counts.items())
        notes.append(f"Of {tool}'s list, these are not placed. {listed[:1].upper()}{listed[1:]}.")
    if unlisted := sorted(set(usage) - set(vms.vm)):
        notes.append(
            f"{some(unlisted)}: in the usage, but not in {tool}'s list, and so not placed."
        )
    return notes


def _by_reason(reasons: Mapping[str, str]) -> str:
    groups = pd.Series(reasons).groupby(list(reasons.values())).groups
    return "; ".join(f"{some(names)} ({why})" for why, names in groups.items())
