"""From whatever a user gives as usage to checked `Readings` for each resource."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from fleetcast.data.tables import check_table
from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.arguments import Arguments
from fleetcast_readers.formats import proxmox
from fleetcast_readers.notes import Readings
from fleetcast_readers.series.steps import usual_step
from fleetcast_readers.server import SAVED, Prometheus
from fleetcast_readers.usage import OPTIONS, UsageFile, table_readings

Source: TypeAlias = str | Path | pd.DataFrame
Usage: TypeAlias = Source | Mapping[str, Source] | Prometheus
Opened: TypeAlias = UsageFile | pd.DataFrame | Mapping[str, Source]
HOUR = pd.Timedelta("1h")


def opened(
    usage: Usage, resources: Sequence[str] | None, options: Mapping[str, Any]
) -> tuple[Opened, dict[str, bytes]]:
    """The one place where a file is read or a server asked. Also returns the answers to keep."""
    for option in options:
        if option not in OPTIONS:
            raise unknown("option", option, [*OPTIONS, *Arguments.model_fields])
    if not isinstance(usage, Prometheus):
        return UsageFile(usage, **options) if isinstance(usage, str | Path) else usage, {}
    content = usage.download(resources, options.get("since"), options.get("until"))
    with TemporaryDirectory() as folder:
        (Path(folder) / SAVED).write_bytes(content)
        return UsageFile(Path(folder) / SAVED, **options), {SAVED: content}


def has_memory(usage: Opened, options: Mapping[str, Any]) -> bool:
    if isinstance(usage, UsageFile):
        return not options.get("value_column") and usage.has("memory")
    return "memory" in usage


def readings_of(usage: Opened, resource: str, alone: bool, options: Mapping[str, Any]) -> Readings:
    """A resource that is planned `alone` needs no column of its name."""
    if not alone and options.get("value_column"):
        raise InputError(
            "With several resources, leave out --value-column: each is found by its name."
        )
    if isinstance(usage, UsageFile):
        return _from_proxmox(usage.resource(resource, alone))
    if isinstance(usage, Mapping):
        if resource not in usage:
            raise InputError(f"usage has {list(usage)}, so give the hosts' size in each by name.")
        own = {**options, "counter": False} if resource == "memory" else options
        return readings_of(opened(usage[resource], None, own)[0], "", True, own)
    if not alone and resource not in usage:
        raise InputError(f"The table has no column {resource!r}; it has {list(usage)}.")
    table = usage.assign(y=usage[resource]) if resource in usage else usage
    check_table(table)
    found = table_readings(table, resource, options)
    check_table(found.table)
    return found


def _from_proxmox(readings: Readings) -> Readings:
    """Proxmox 8 has a week only in steps of three hours. Each then stands for all three."""
    if (
        readings.format != proxmox.NAME
        or not 1 < (hours := usual_step(readings.table) // HOUR) <= 3
    ):
        return readings
    table = pd.concat(readings.table.assign(ds=readings.table.ds + n * HOUR) for n in range(hours))
    warning = (
        f"The readings are {hours} hours apart, so a busy hour is hidden unless they were exported "
        "with --cf MAX."
    )
    table = table.sort_values(["unique_id", "ds"], ignore_index=True)
    return replace(readings, table=table, warnings=[*readings.warnings, warning])
