"""From whatever a user gives as usage to one checked table for each resource."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fleetcast.data.tables import check_table
from fleetcast.errors import InputError, unknown
from fleetcast_readers.files.measures import NoSuchColumn
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.counters import rates
from fleetcast_readers.series.regular import within
from fleetcast_readers.series.steps import usual_step
from fleetcast_readers.server import SAVED, Prometheus
from fleetcast_readers.usage import OPTIONS, read_usage

Source: TypeAlias = str | Path | pd.DataFrame
Usage: TypeAlias = Source | Mapping[str, Source]
_OF_A_PLAN = ["max_moves", "gone_after", "current", "inventory", "spare", "sizes", "overcommit"]


@contextmanager
def at_hand(
    usage: Usage | Prometheus, resources: Sequence[str] | None, options: Mapping[str, Any]
) -> Iterator[tuple[Usage, dict[str, bytes]]]:
    """`usage` as something to read, and the files that hold what a server gave for it."""
    for option in options:
        if option not in OPTIONS:
            raise unknown("option", option, [*OPTIONS, *_OF_A_PLAN])
    if not isinstance(usage, Prometheus):
        yield usage, {}
        return
    content = usage.download(resources, options.get("since"), options.get("until"))
    with TemporaryDirectory() as folder:
        (Path(folder) / SAVED).write_bytes(content)
        yield Path(folder) / SAVED, {SAVED: content}


def tables_of(
    usage: Usage, resources: Sequence[str], options: Mapping[str, Any], optional: bool = False
) -> dict[str, pd.DataFrame]:
    """If memory is `optional`, it is left out where the usage has other resources only."""
    if optional and len(resources) > 1 and not _has_memory(usage, options):
        resources = [name for name in resources if name != "memory"]
    if len(resources) > 1 and options.get("value_column"):
        raise InputError(
            "With several resources, name their columns in --capacity, not --value-column."
        )
    tables = {name: table_of(usage, name, len(resources), options) for name in resources}
    for table in tables.values():
        check_plannable(table)
    return tables


def _has_memory(usage: Usage, options: Mapping[str, Any]) -> bool:
    if not isinstance(usage, str | Path):
        return "memory" in usage
    with suppress(NoSuchColumn):
        return not options.get("value_column") and len(_read(usage, "memory", 2, options)) > 0
    return False


def table_of(
    usage: Usage, resource: str, resources: int, options: Mapping[str, Any]
) -> pd.DataFrame:
    if isinstance(usage, Mapping):
        if resource not in usage:
            raise InputError(f"usage has {list(usage)}, so give a capacity for each by name.")
        own = {**options, "counter": False} if resource == "memory" else options
        return table_of(usage[resource], "", 1, own)
    if isinstance(usage, pd.DataFrame):
        return _given(usage, resource, resources, options)
    return _read(usage, resource, resources, options)


def _given(
    usage: pd.DataFrame, resource: str, resources: int, options: Mapping[str, Any]
) -> pd.DataFrame:
    table = usage.assign(y=usage[resource]) if resource in usage else usage
    if resources > 1 and resource not in usage:
        raise InputError(f"The table has no column {resource!r}; it has {list(usage)}.")
    check_table(table)
    if not pd.api.types.is_numeric_dtype(table.y):
        raise InputError("The readings must be numbers. Read text through read_usage.")
    stamps = table.ds if table.ds.dt.tz is None else table.ds.dt.tz_convert(None)
    table = table.assign(unique_id=table.unique_id.astype(str), ds=stamps, y=table.y.astype(float))

    notes, silent = Notes(), {*usage.attrs.get("silent", ()), *table.unique_id.unique()}
    table = table[table.y.notna()]
    silent -= set(table.unique_id.unique())
    table = within(table, options.get("since"), options.get("until"), notes.repairs)
    if options.get("counter"):
        table, _ = rates(table.sort_values(["unique_id", "ds"]), True, resource, notes)
    check_table(table)
    repairs = usage.attrs.get("repairs", {}) | dict(+notes.repairs)
    table.attrs = usage.attrs | {"repairs": repairs, "silent": sorted(silent)}
    return table


def _read(
    path: str | Path, resource: str, resources: int, options: Mapping[str, Any]
) -> pd.DataFrame:
    try:
        return read_usage(path, **{"value_column": resource or None, **options})
    except NoSuchColumn:
        if resources > 1 or "value_column" in options:
            raise
        # cpu=64 suits a file that does not say what it measures, but not one of memory.
        for other in ("cpu", "memory"):
            with suppress(NoSuchColumn):
                read_usage(path, **options, value_column=other)
                break
        else:
            return read_usage(path, **options)
        raise


def check_plannable(table: pd.DataFrame) -> None:
    if (faulty := (table.y < 0) | np.isinf(table.y)).any():
        row = table[faulty].iloc[0]
        raise InputError(
            f"{row.unique_id!r} uses {row.y:g} at {row.ds}. If that marks a missing reading, "
            "blank it."
        )
    if (step := step_of(table)) > pd.Timedelta("66min"):
        raise InputError(
            f"The readings are {step / pd.Timedelta('1h'):g} hours apart, too far to show an "
            "overload in a single hour. Export them at one-hour steps or finer."
        )


def step_of(table: pd.DataFrame) -> pd.Timedelta:
    """From a sample of about fifty VMs."""
    vms = table.unique_id.unique()
    return usual_step(table[table.unique_id.isin(vms[:: max(1, len(vms) // 50)])])
