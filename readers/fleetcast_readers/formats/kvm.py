"""The tools around KVM: libvirt's exporter, virt-top, and OpenStack's Gnocchi."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from fleetcast_readers.notes import Notes

UNREAD = {
    r"Hostname,Time,Arch,.*Domain ID": (
        "virt-top, whose times have no date",
        "Use the libvirt exporter for Prometheus, or write a CSV of vm, time and cpu",
    )
}


def preferring_domain(names: list[str], keys: Collection[str]) -> list[str]:
    """The headings that may name a VM. Beside its host, libvirt's domain does."""
    after_vm = names.index("virtualmachine")
    has_host = any(key in keys for key in ("instance", "node", "host"))
    return [*names[:after_vm], "domain", *names[after_vm:]] if has_host else names


def warn_of_allocation(notes: Notes) -> None:
    if notes.measure == "libvirt_domain_info_memory_usage_bytes":
        notes.warn(f"Despite its name, {notes.measure} is each VM's allocation and not its use.")


def as_record(value: Any) -> Any:
    """Gnocchi's JSON has rows without headings. Anything else stays as it is."""
    is_row = isinstance(value, list) and len(value) == 3 and isinstance(value[1], int | float)
    return dict(zip(["time", "granularity", "value"], value)) if is_row else value


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    """Gnocchi lists the same hours at each granularity that it keeps."""
    if "granularity" not in table:
        return table
    notes.found("Gnocchi")
    seconds = pd.to_numeric(table.granularity.astype(object), errors="coerce")
    coarser = seconds > seconds.min()
    notes.repairs["rows of a coarser granularity dropped"] += int(coarser.sum())
    return table[~coarser].drop(columns="granularity")
