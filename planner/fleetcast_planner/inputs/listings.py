"""A tool's list of a cluster, as the planner's three tables."""

from collections import Counter
from collections.abc import Collection

import pandas as pd

from fleetcast.errors import some
from fleetcast_readers.estates.listing import Listing


def inventory_of(listing: Listing, in_mhz: bool = False) -> pd.DataFrame:
    """The CPU is in MHz, beside the cores, if the usage is."""
    hosts = listing.hosts.assign(drain=listing.hosts.drain | (listing.hosts.unwell != ""))
    hosts = hosts.loc[:, (hosts != "").any()].drop(columns="unwell", errors="ignore")
    if in_mhz and "mhz" in hosts:
        return hosts.rename(columns={"mhz": "cpu_mhz"})
    return hosts.drop(columns="mhz", errors="ignore").rename(columns={"cores": "cpu_cores"})


def named_as_in(listing: Listing, usage: Collection[str]) -> pd.DataFrame:
    """Its VMs, each by whichever of its names the usage has. A name that two share is of no use."""
    vms, known = listing.vms, set(usage)
    running = Counter(
        name for row in vms[vms.idle == ""].itertuples() for name in {row.vm, *row.names}
    )

    def name(own: str, others: list[str], idle: str) -> str:
        fitting = (each for each in (own, *others) if running[each] == (not idle) and each in known)
        return next(fitting, own)

    return vms.assign(vm=list(map(name, vms.vm, vms.names, vms.idle)))


def sizes_of(vms: pd.DataFrame) -> pd.DataFrame:
    return vms.loc[vms.idle == "", ["vm", "vcpus", "memory_gib"]]


def placement_of(vms: pd.DataFrame) -> pd.DataFrame:
    running = vms.assign(pinned=vms.stays != "")[vms.idle == ""]
    return running.drop(columns=["vcpus", "memory_gib", "idle", "names", "stays"])


def not_placed(tool: str, vms: pd.DataFrame, usage: Collection[str]) -> tuple[set[str], list[str]]:
    """The VMs of the usage that do not run, and sentences about all that are left out."""
    counts, unlisted = vms.idle[vms.idle != ""].value_counts(), sorted(set(usage) - set(vms.vm))
    listed = ", ".join(f"{why}: {count:,}" for why, count in counts.items())
    notes = [f"Of {tool}'s list, these are not placed. {listed[:1].upper()}{listed[1:]}."] * bool(
        listed
    )
    if unlisted:
        notes.append(
            f"{some(unlisted)}: in the usage, but not in {tool}'s list, and so not placed."
        )
    return set(usage) - set(vms.vm[vms.idle == ""]), notes
