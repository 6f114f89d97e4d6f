"""A user's usage, as the arrays that the planner takes."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs import presence
from fleetcast_planner.inputs.cluster_files import Amounts
from fleetcast_planner.inputs.inspection import described, doubts, missing_data
from fleetcast_planner.inputs.percentages import absolute, check_sized, kind_of
from fleetcast_planner.inputs.readings import Usage, step_of, tables_of
from fleetcast_readers.files.units import in_unit, split_amount

Capacity = float | str | Mapping[str, float | str]
FINE = pd.Timedelta("5min")


@dataclass(frozen=True, eq=False)
class Fleet:
    vms: pd.Index
    hours: pd.DatetimeIndex
    shares: np.ndarray  # [resource, vm, hour]: hourly mean use over capacity, NaN for a gap
    capacity: dict[str, float]
    units: dict[str, str]
    repairs: dict[str, int]
    gone: dict[str, str] = field(default_factory=dict)  # left out, with their last readings
    read: dict[str, dict[str, Any]] = field(default_factory=dict)  # what each resource's input was
    incomplete: str | None = None  # a warning, if data is missing from the export
    warnings: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)  # of the resources: cpu, memory or other
    # Like `shares`, for the last hours and in five-minute steps, if the readings are that close.
    fine: np.ndarray | None = None


def resources_of(capacity: Capacity | Mapping[str, Amounts]) -> dict[str, Any]:
    """A capacity for each resource. A lone one without a name has the name ""."""
    sizes: dict[str, Any] = dict(capacity) if isinstance(capacity, Mapping) else {"": capacity}
    if sizes and all(isinstance(size, Amounts) for size in sizes.values()):
        return sizes
    amounts = [split_amount(size)[0] if isinstance(size, str) else size for size in sizes.values()]
    if not sizes or not all(isinstance(n, Real) and 0 < float(n) < math.inf for n in amounts):
        raise InputError(
            f"capacity must be a positive number, or one for each resource; got {capacity!r}."
        )
    return sizes


def load_usage(
    usage: Usage,
    capacity: Capacity | Mapping[str, Amounts],
    also: pd.Index,
    days: int | None,
    options: Mapping[str, Any],
    gone_after: float = math.inf,
    vm_sizes: Mapping[str, Amounts] | None = None,
    fine_hours: int = 0,
) -> Fleet:
    """The last `days` of usage, without the VMs that have been silent for `gone_after` days.

    VMs in `also` are part of the fleet, whatever their readings.
    Of an inventory's `Amounts`, the largest is the capacity.
    """
    given = resources_of(capacity)
    sized, listed = "memory" in (vm_sizes or {}), isinstance(given.get("memory"), Amounts)
    tables = tables_of(usage, list(given), options, optional=sized or listed)
    if listed and not sized and "memory" not in tables:
        raise InputError(
            "The inventory has memory, and the usage has none. Give each VM's memory with --sizes, "
            "or remove that column to plan without it."
        )
    end = max(table.ds.max() for table in tables.values()).floor("h")
    for table in tables.values():
        presence.check_end(table, end)
    start = min(table.ds.min() for table in tables.values()).floor("h")
    start = start if days is None else max(start, end - pd.Timedelta(days=days))
    hours = pd.date_range(start, end, freq="h")

    names = presence.last_readings(list(tables.values())).index
    _check_spelling(names, also)
    gone = presence.gone(list(tables.values()), gone_after)
    gone = {vm: last for vm, last in gone.items() if vm not in also}
    vms = pd.Index(sorted({*names, *also} - gone.keys()), dtype=object)
    check_sized(vms, names, vm_sizes or {})
    kinds = {resource: kind_of(resource, table) for resource, table in tables.items()}
    tables = {r: absolute(table, kinds[r], vm_sizes or {}) for r, table in tables.items()}
    sizes = {resource: _size(given[resource], table) for resource, table in tables.items()}
    shares = np.stack([_means(tables[r], vms, hours) / size for r, size in sizes.items()])

    fine = None
    if fine_hours and min(map(step_of, tables.values())) <= 1.1 * FINE:
        steps = pd.date_range(hours[-fine_hours:][0], end + pd.Timedelta("55min"), freq=FINE)
        each = [(_means(tables[r], vms, steps) / size).astype("f4") for r, size in sizes.items()]
        fine = np.stack(each)

    repairs: Counter = Counter()
    for (resource, table), each in zip(tables.items(), shares):
        own = table.attrs.get("repairs", {})
        repairs.update({f"{resource}: {what}".lstrip(": "): n for what, n in own.items()})
        repairs["hours without a reading filled from other days"] += _inner_gaps(each)
        _check_scale(each, sizes[resource], table)
    named = {resource or "usage": table for resource, table in tables.items()}
    return Fleet(
        vms,
        hours,
        shares,
        capacity=dict(zip(named, sizes.values())),
        units={resource: table.attrs.get("unit", "") for resource, table in named.items()},
        repairs=dict(+repairs),
        gone=gone,
        read={resource: described(table) for resource, table in named.items()},
        incomplete=missing_data(named),
        warnings=doubts(named),
        kinds=list(kinds.values()),
        fine=fine,
    )


def _size(capacity: float | str | Amounts, table: pd.DataFrame) -> float:
    if isinstance(capacity, Amounts):
        return float(capacity.to(table.attrs.get("unit", "")).max())
    if isinstance(capacity, str):
        return in_unit(capacity, table.attrs.get("unit", ""), table.attrs.get("percent", False))
    return float(capacity)


def _check_spelling(names: pd.Index, also: pd.Index) -> None:
    spelling = {name.casefold(): name for name in names}
    for vm in sorted(set(also) - set(names)):
        if vm.casefold() in spelling:
            raise InputError(
                f"The placement has {vm!r} and the usage {spelling[vm.casefold()]!r}. Spell them "
                "alike."
            )


def _inner_gaps(shares: np.ndarray) -> int:
    seen = ~np.isnan(shares)
    begun = np.maximum.accumulate(seen, axis=1)
    not_ended = np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    return int((begun & not_ended & ~seen).sum())


def _check_scale(shares: np.ndarray, size: float, table: pd.DataFrame) -> None:
    seen = ~np.isnan(shares)
    too_large = np.nansum(shares, axis=1) > seen.sum(axis=1)
    if too_large.sum() > 0.5 * seen.any(axis=1).sum() > 1:
        unit = table.attrs.get("unit", "")
        raise InputError(
            f"Most VMs alone exceed the capacity of {size:g}: their mean use is "
            f"{table.y.mean():.4g}{f' {unit}' * bool(unit)}. Give the capacity in the file's own "
            "units."
        )


def _means(table: pd.DataFrame, vms: pd.Index, steps: pd.DatetimeIndex) -> np.ndarray:
    """[vm, step], with NaN where there is no reading."""
    step = ((table.ds - steps[0]) // pd.Timedelta(steps.freq)).to_numpy()
    vm = vms.get_indexer(table.unique_id)
    usable = (step >= 0) & (vm >= 0) & table.y.notna().to_numpy()
    cell, size = (vm * len(steps) + step)[usable].astype(np.int64), len(vms) * len(steps)
    count = np.bincount(cell, minlength=size)
    total = np.bincount(cell, table.y.to_numpy()[usable], size)
    return np.where(count > 0, total / count.clip(1), np.nan).reshape(len(vms), len(steps))
