"""A user's usage, as the arrays that the planner takes."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import Arguments
from fleetcast_planner.inputs.cluster_files import Amounts
from fleetcast_planner.inputs.inspection import described, doubts, missing_data
from fleetcast_planner.inputs.measured import Measured
from fleetcast_planner.inputs.percentages import absolute, check_sized, kind_of
from fleetcast_readers.files.units import in_unit
from fleetcast_readers.notes import Readings
from fleetcast_readers.series.steps import usual_step

FINE = pd.Timedelta("5min")


@dataclass(frozen=True, eq=False)
class Fleet:
    vms: pd.Index
    hours: pd.DatetimeIndex
    shares: np.ndarray  # [resource, vm, hour]: hourly mean use over capacity, NaN for a gap
    capacity: dict[str, float]
    units: dict[str, str]
    repairs: dict[str, int]
    gone: dict[str, str]  # left out, with their last readings
    read: dict[str, dict[str, Any]]  # what each resource's input was
    incomplete: str | None  # a warning, if data is missing from the export
    warnings: list[str]
    kinds: list[str]  # of the resources: cpu, memory or other
    downloads: dict[str, bytes]  # from a server, by file
    # Like `shares`, for the last hours and in five-minute steps, if the readings are that close.
    fine: np.ndarray | None
    sizes: np.ndarray  # [resource, vm], in the unit that they were given in. NaN if unknown
    headroom: np.ndarray  # [resource]: `shares` are of the capacity that this leaves

    @property
    def labels(self) -> list[str]:
        """Of the resources, for a sentence."""
        named = zip(self.capacity, self.kinds)
        return [{"cpu": "CPU"}.get(kind, name.replace("usage", kind)) for name, kind in named]

    def with_headroom(self, given: float | Mapping[str, float]) -> Self:
        shares = self._by_resource("headroom", given, np.zeros(len(self.kinds)))
        left = (1 - shares)[:, None, None]
        fine = None if self.fine is None else self.fine / left.astype("f4")
        return replace(self, shares=self.shares / left, fine=fine, headroom=shares)

    def risks(self, risk: float | Mapping[str, float]) -> np.ndarray:
        """[resource]: memory may never run out, unless it is named. The others share one risk."""
        may_overload = np.array(self.kinds) != "memory"
        shared = may_overload / max(may_overload.sum(), 1)
        if not isinstance(risk, Mapping):
            return risk * shared
        return self._by_resource("risk", risk, Arguments.model_fields["risk"].default * shared)

    def _by_resource(
        self, what: str, given: float | Mapping[str, float], default: np.ndarray
    ) -> np.ndarray:
        if not isinstance(given, Mapping):
            return np.full(len(self.kinds), given)
        names = [{name, kind} for name, kind in zip(self.capacity, self.kinds)]
        for name, share in given.items():
            if not any(named := [name in own for own in names]):
                raise InputError(
                    f"{what} names {name!r}, which is not among the planned readings: "
                    f"{', '.join(self.capacity).replace('usage', self.kinds[0])}."
                )
            default = np.where(named, share, default)
        return default


def fleet_of(
    measured: Measured,
    capacity: Mapping[str, Any],
    vm_sizes: Mapping[str, Amounts],
    fine_hours: int,
    *,
    days: int | None = None,
    gone_after: float = math.inf,
    also: Collection[str] = (),
    without: Collection[str] = (),
    totals_only: bool = False,
) -> Fleet:
    """The last `days` of usage, without the VMs that have been silent for `gone_after` days.

    VMs in `also` are part of the fleet, whatever their readings, and those `without` are not.
    `capacity` is by resource, or for "" alone. Of an inventory's `Amounts`, the largest counts.
    With `totals_only`, readings may be far apart or exceed a host, and a VM may have no size.
    """
    found, names = measured.readings, measured.last.index
    start, end = measured.start.floor("h"), measured.checked_end(totals_only)
    start = start if days is None else max(start, end - pd.Timedelta(days=days))
    hours = pd.date_range(start, end, freq="h")

    _check_spelling(names, also)
    silent = measured.gone(gone_after)
    gone = {vm: last for vm, last in silent.items() if vm not in also and vm not in without}
    vms = pd.Index(sorted({*names, *also} - gone.keys() - {*without}), dtype=object)
    if vms.empty:
        raise InputError("No VM of the usage is among those that run. Use the same names in both.")
    if not totals_only:
        check_sized(vms, names, vm_sizes)
    kinds = {resource: kind_of(resource, each) for resource, each in found.items()}
    found = {r: absolute(each, kinds[r], vm_sizes) for r, each in found.items()}
    sizes = {resource: _size(capacity[resource], each) for resource, each in found.items()}
    shares = np.stack([_means(found[r].table, vms, hours) / size for r, size in sizes.items()])

    fine = None
    if fine_hours and min(usual_step(each.table) for each in found.values()) <= 1.1 * FINE:
        steps = pd.date_range(hours[-fine_hours:][0], end + pd.Timedelta("55min"), freq=FINE)
        means = (_means(found[r].table, vms, steps) / size for r, size in sizes.items())
        fine = np.stack([each.astype("f4") for each in means])

    repairs: Counter = Counter()
    for (resource, each), own in zip(found.items(), shares):
        repairs.update({f"{resource}: {what}".lstrip(": "): n for what, n in each.repairs.items()})
        repairs["hours without a reading filled from other days"] += _inner_gaps(own)
        if not totals_only:
            _check_scale(own, sizes[resource], each)
    unknown = Amounts(pd.Series(dtype=float))
    named = {resource or "usage": each for resource, each in found.items()}
    return Fleet(
        vms,
        hours,
        shares,
        capacity=dict(zip(named, sizes.values())),
        units={resource: each.unit for resource, each in named.items()},
        repairs=dict(+repairs),
        gone=gone,
        read={resource: described(each) for resource, each in named.items()},
        incomplete=missing_data(named),
        warnings=doubts(named) + _only_sized(vm_sizes, {*vms, *gone}),
        kinds=list(kinds.values()),
        downloads=measured.downloads,
        fine=fine,
        sizes=np.array(
            [vm_sizes.get(kind, unknown).values.reindex(vms) for kind in kinds.values()]
        ),
        headroom=np.zeros(len(kinds)),
    )


def _size(capacity: float | str | Amounts, readings: Readings) -> float:
    if isinstance(capacity, Amounts):
        return float(capacity.to(readings.unit).max())
    if isinstance(capacity, str):
        return in_unit(capacity, readings.unit, readings.percent)
    return float(capacity)


def _only_sized(sizes: Mapping[str, Amounts], known: set[str]) -> list[str]:
    names = sorted({vm for each in sizes.values() for vm in each.values.index} - known)
    text = (
        f"The sizes list {some(names)}, with no usage, and so not placed. To place such a VM, list "
        "it in the current placement, with a blank host."
    )
    return [text] * bool(names)


def _check_spelling(names: pd.Index, also: Collection[str]) -> None:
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


def _check_scale(shares: np.ndarray, size: float, readings: Readings) -> None:
    seen = ~np.isnan(shares)
    too_large = np.nansum(shares, axis=1) > seen.sum(axis=1)
    if too_large.sum() > 0.5 * seen.any(axis=1).sum() > 1:
        mean = f"{readings.table.y.mean():.4g} {readings.unit}".rstrip()
        raise InputError(
            f"Most VMs alone exceed a host's {size:g}: their mean use is {mean}. Give the sizes "
            "in the usage's own units."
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
