"""A fleet's usage: read once, checked, and converted to amounts that can be added up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import Amounts, Source
from fleetcast_readers.formats import proxmox
from fleetcast_readers.notes import Readings
from fleetcast_readers.series.steps import gaps_of
from fleetcast_readers.server import SAVED, Prometheus
from fleetcast_readers.usage import UsageFile, table_readings
from fleetcast_readers.vocabulary import resource_of

Usage: TypeAlias = Source | Mapping[str, Source] | Prometheus
Opened: TypeAlias = UsageFile | pd.DataFrame | Mapping[str, Source]
HOUR = pd.Timedelta("1h")
SILENT = 12  # hours without a reading, after which a VM has stopped reporting
MOST = 0.75


@dataclass(frozen=True, eq=False)
class Measured:
    readings: dict[str, Readings]  # by resource
    downloads: dict[str, bytes] = field(default_factory=dict)  # from a server, by file

    @classmethod
    def of(
        cls, usage: Usage, capacity: Mapping[str, Any], options: Mapping[str, Any], sized: bool
    ) -> Self:
        """Of each resource in `capacity`. Memory needs no readings if the VMs are `sized` in it."""
        names, listed = list(capacity), isinstance(capacity.get("memory"), Amounts)
        source, downloads = opened(usage, names, options)
        if (sized or listed) and len(names) > 1 and not has_memory(source, options):
            names = [name for name in names if name != "memory"]
        found = {name: readings_of(source, name, len(names) == 1, options) for name in names}
        if listed and not sized and "memory" not in found:
            raise InputError(
                "The inventory has memory, and the usage has none. Give each VM's memory with "
                "--sizes, or remove that column to plan without it."
            )
        return cls(found, downloads)

    @property
    def kinds(self) -> list[str]:
        """Each is cpu, memory or other. Readings that do not say what they measure are CPU."""
        named = self.readings.items()
        return [resource_of(name) or resource_of(each.measure) or "cpu" for name, each in named]

    def absolute(self, sizes: Mapping[str, Amounts]) -> Self:
        """With percentages of each VM's size turned into cores or memory."""
        found = dict(self.readings)
        for name, kind in zip(self.readings, self.kinds):
            if kind in sizes:
                found[name] = _absolute(found[name], kind, sizes[kind])
        return replace(self, readings=found)

    @property
    def start(self) -> pd.Timestamp:
        return min(each.table.ds.min() for each in self.readings.values())

    @cached_property
    def steps(self) -> list[pd.Timedelta]:
        """The usual time between each resource's readings. NaT if no VM has two."""
        return [gaps_of(each.table).quantile(0.5, "lower") for each in self.readings.values()]

    @cached_property
    def _lasts(self) -> list[pd.Series]:
        tables = (each.table for each in self.readings.values())
        return [each.groupby("unique_id", observed=True).ds.max().rename(str) for each in tables]

    @cached_property
    def last(self) -> pd.Series:
        """Each VM's last reading, of any resource. NaT for one that is named and never has any."""
        lasts = pd.concat(self._lasts).groupby(level=0, observed=True).max()
        silent = (vm for each in self.readings.values() for vm in each.silent)
        return lasts.reindex(sorted({*lasts.index, *silent}))

    def gone(self, days: float) -> dict[str, str]:
        """The VMs that have been silent for over `days`, each with the time of its last reading."""
        silence = (self.last.max() - self.last.fillna(self.start)) / pd.Timedelta("1D")
        return {
            vm: "never" if pd.isna(time) else time.isoformat()
            for vm, time in self.last[silence > days].items()
        }

    @property
    def impossible(self) -> str | None:
        """A sentence about the first reading that no VM can have."""
        for table in (each.table for each in self.readings.values()):
            if (faulty := (table.y < 0) | np.isinf(table.y)).any():
                row = table[faulty].iloc[0]
                advice = "If that marks a missing reading, blank it."
                return f"{row.unique_id!r} uses {row.y:g} at {row.ds}. {advice}"
        return None

    @property
    def refusal(self) -> str | None:
        """Why no plan can start from the last reading."""
        for each, step, last in zip(self.readings.values(), self.steps, self._lasts):
            if pd.isna(step):
                return "No series has two readings at different times. Supply more history."
            if step > 1.1 * HOUR:
                return (
                    f"The readings are {step / HOUR:g} hours apart, too far to show an overload in "
                    "a single hour. Export them at one-hour steps or finer."
                )
            if why := _ragged_end(each.table.ds, last.dt.floor("h"), self.last.max().floor("h")):
                return why
        return None

    @property
    def incomplete(self) -> str | None:
        reasons = dict.fromkeys(why for each in self.readings.values() for why in each.incomplete)
        warning = (
            f"The export is incomplete: {'; '.join(reasons)}. VMs or readings may be missing, so a "
            "plan may be too small. Export every page, or a shorter period at a time."
        )
        return warning if reasons else None

    @property
    def warnings(self) -> list[str]:
        found = [text for each in self.readings.values() for text in each.warnings]
        if shares := [name or "usage" for name, each in self.readings.items() if each.percent]:
            found.append(
                f"The readings of {' and '.join(shares)} are a percentage of each VM's own size, "
                "so they add up only if all VMs are of one size. If not, give each VM's size with "
                "--sizes, or export use in cores, MHz or bytes."
            )
        return list(dict.fromkeys(found))

    @property
    def described(self) -> dict[str, dict[str, Any]]:
        """By resource. The fleet's mean and peak are of its total, from each VM's hourly means."""
        found = {}
        for (name, each), step in zip(self.readings.items(), self.steps):
            table = each.table
            hourly = table.groupby([table.ds.dt.floor("h"), "unique_id"], observed=True).y.mean()
            total = hourly.groupby(level=0).sum()
            found[name or "usage"] = {
                "format": each.format or "a table in Python",
                "taken": each.taken,
                "unit": each.unit,
                "step_seconds": None if pd.isna(step) else step.total_seconds(),
                "first": table.ds.min().isoformat(),
                "last": table.ds.max().isoformat(),
                "vms": table.unique_id.nunique(),
                "readings": len(table),
                "fleet_mean": float(total.mean()),
                "fleet_peak": float(total.max()),
            }
        return found


def _ragged_end(times: pd.Series, last: pd.Series, end: pd.Timestamp) -> str | None:
    """A refusal, if most of the fleet stops at once and nothing takes its place.

    That is a stray time or an uneven export far more often than a fleet that was switched off.
    """
    window = SILENT * HOUR
    remaining = last >= end - window
    stopped = last[~remaining].sort_values()
    if len(stopped) <= MOST * len(last):
        return None
    cut = stopped.iloc[len(stopped) // 2]
    together = stopped[(stopped - cut).abs() <= window]
    after = times[times >= stopped.iloc[-1] + HOUR].dt.floor("h").nunique()
    sparse = after < 0.5 * (end - stopped.iloc[-1]) / HOUR
    if not sparse and len(together) <= MOST * (len(together) + remaining.sum()):
        return None
    until = ((stopped if sparse else together).iloc[-1] + HOUR).isoformat()
    remedy = f"If those times are wrong, or the exports uneven, pass --until {until}."
    if not sparse:
        remedy += f" If the others really are gone, pass --since {until}."
    return f"Most VMs' readings end by {cut}, but some go on to {end}. {remedy}"


def opened(
    usage: Usage, resources: Sequence[str] | None, options: Mapping[str, Any]
) -> tuple[Opened, dict[str, bytes]]:
    """The one place where a file is read or a server asked. Also returns the answers to keep."""
    if isinstance(usage, Mapping):
        return usage, {}
    if isinstance(usage, str | Path):
        return UsageFile(usage, **options), {}
    if not isinstance(usage, Prometheus):
        return _table(usage, options), {}
    content = usage.download(resources, options.get("since"), options.get("until"))
    with TemporaryDirectory() as folder:
        (Path(folder) / SAVED).write_bytes(content)
        return UsageFile(Path(folder) / SAVED, **options), {SAVED: content}


def _table(usage: Any, options: Mapping[str, Any]) -> Opened:
    """Any table that `forecast` takes. A long one may have a column for each resource."""
    from fleetcast.data.tables import as_long, as_pandas  # slow to load, and no file needs it

    if (table := as_pandas(usage)) is None:
        raise InputError(f"Give the usage as a path or a table, not as {type(usage).__name__}.")
    long = table if {"unique_id", "ds"} <= {*table} else as_long(table)
    return UsageFile(table, **options) if long is None else long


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
    if isinstance(usage, Mapping):
        if resource not in usage:
            raise InputError(f"usage has {list(usage)}, so give the hosts' size in each by name.")
        own = {**options, "counter": False} if resource == "memory" else options
        return readings_of(opened(usage[resource], None, own)[0], "", True, own)
    if isinstance(usage, UsageFile):
        found = proxmox.hourly(usage.resource(resource, alone))
    elif alone or resource in usage:
        from fleetcast.data.tables import check_table

        check_table(table := usage.assign(y=usage[resource]) if resource in usage else usage)
        found = table_readings(table, resource, options)
        check_table(found.table)  # which may have had nothing but gaps
    else:
        raise InputError(f"The table has no column {resource!r}; it has {list(usage)}.")
    # As categories, the names are looked up once, and not at every grouping by VM.
    return replace(found, table=found.table.astype({"unique_id": "category"}, copy=False))


def _absolute(readings: Readings, kind: str, sized: Amounts) -> Readings:
    table, unit, warnings = readings.table, readings.unit, []
    if not readings.percent:
        if kind == "cpu" and unit:  # in MHz, say, which vCPUs do not bound
            return readings
        peaks = table.groupby("unique_id", observed=True).y.max()
        if not (peaks / sized.to(unit).where(sized.values > 0)).dropna().gt(2).mean() >= 0.5:
            return readings
        if unit or peaks.max() > 100:
            raise InputError(
                f"Most VMs use over twice their size in {kind}. Give the sizes in the readings' "
                f"unit, or state both units, as in {kind}_{'gib' if kind == 'memory' else 'mhz'}."
            )
        warnings = [f"The readings of {kind} exceed the VMs' sizes, and were taken as percentages."]
    elif table.y.quantile(0.99) > 110:
        raise InputError(
            f"The readings of {kind} reach {table.y.max():.0f}%, so they are not shares of each "
            "VM's own size. If 100% is one core, divide them by 100."
        )
    table = table.assign(y=table.y * table.unique_id.map(sized.values).astype(float) / 100)
    repairs = readings.repairs | {"percentages multiplied by each VM's size": len(table)}
    found = replace(readings, table=table, percent=False, unit=sized.unit)
    return replace(found, repairs=repairs, warnings=[*readings.warnings, *warnings])
