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
from fleetcast_planner.inputs.measured import HOUR, Measured
from fleetcast_readers.files.units import in_unit
from fleetcast_readers.notes import Readings

FINE = pd.Timedelta("5min")
HISTORY_HOURS = 366 * 24  # that a plan looks at


@dataclass(frozen=True, eq=False)
class Fleet:
    vms: pd.Index
    hours: pd.DatetimeIndex
    shares: np.ndarray  # [resource, vm, hour]: hourly mean use over capacity, NaN for a gap
    capacity: dict[str, float]
    repairs: dict[str, int]
    gone: dict[str, str]  # left out, with their last readings
    read: dict[str, dict[str, Any]]  # what each resource's input was
    incomplete: str | None  # a warning, if data is missing from the export
    warnings: list[str]
    kinds: list[str]  # of the resources: cpu, memory or other
    downloads: dict[str, bytes]  # from a server, by file
    # Like `shares`, for the last hours and in five-minute steps, if the readings are that close.
    fine: np.ndarray | None
    headroom: np.ndarray  # [resource]: `shares` are of the capacity that this leaves
    planned: np.ndarray  # [vm]: whether a plan places it
    refusal: str | None  # why none can be made

    def for_a_plan(self) -> Self:
        if self.refusal:
            raise InputError(self.refusal)
        vms, hours = self.planned, slice(-HISTORY_HOURS - 1, None)
        part = {"vms": self.vms[vms], "hours": self.hours[hours], "planned": vms[vms]}
        return replace(self, shares=self.shares[..., hours].compress(vms, axis=1), **part)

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
    gone_after: float = math.inf,
    also: Collection[str] = (),
    without: Collection[str] = (),
    whole: bool = False,
) -> Fleet:
    """The last year of usage, without the VMs that have been silent for `gone_after` days.

    VMs in `also` are part of the fleet, whatever their readings, and those `without` are not.
    `capacity` is by resource, or for "" alone. Of an inventory's `Amounts`, the largest counts.
    The `whole` fleet has every hour and VM, and may be one that cannot be planned.
    """
    if measured.impossible:
        raise InputError(measured.impossible)
    names, gone = measured.last.index, measured.gone(gone_after)
    _check_spelling(names, also)
    gone = {vm: last for vm, last in gone.items() if vm not in also and vm not in without}
    everyone = pd.Index(sorted({*names, *also}), dtype=object)
    planned = everyone.difference([*gone, *without])
    measured = measured.absolute(vm_sizes)
    refusal = measured.refusal or _unsized(planned, names, vm_sizes)
    if refusal and not whole:
        raise InputError(refusal)

    end = measured.last.max().floor("h")
    start = measured.start if whole else max(measured.start, end - HISTORY_HOURS * HOUR)
    vms, hours = everyone if whole else planned, pd.date_range(start.floor("h"), end, freq="h")
    found, kept = measured.readings, vms.isin(planned)
    sizes = {resource: _size(capacity[resource], each) for resource, each in found.items()}
    shares = np.stack([_means(found[r].table, vms, hours) / size for r, size in sizes.items()])
    fine = None
    if fine_hours and min(measured.steps) <= 1.1 * FINE:
        steps = pd.date_range(hours[-fine_hours:][0], end + HOUR - FINE, freq=FINE)
        means = (_means(found[r].table, vms, steps) / size for r, size in sizes.items())
        fine = np.stack([each.astype("f4") for each in means])

    repairs: Counter = Counter()
    for (resource, each), own in zip(found.items(), shares):
        repairs.update({f"{resource}: {what}".lstrip(": "): n for what, n in each.repairs.items()})
        repairs["hours without a reading filled from other days"] += _inner_gaps(own)
        refusal = refusal or _out_of_scale(own[kept], sizes[resource], each)
    fleet = Fleet(
        vms,
        hours,
        shares,
        capacity={resource or "usage": size for resource, size in sizes.items()},
        repairs=dict(+repairs),
        gone=gone,
        read=measured.described,
        incomplete=measured.incomplete,
        warnings=measured.warnings + _only_sized(vm_sizes, {*vms, *gone}),
        kinds=measured.kinds,
        downloads=measured.downloads,
        fine=fine,
        headroom=np.zeros(len(found)),
        planned=kept,
        refusal=refusal,
    )
    return fleet if whole else fleet.for_a_plan()


def _unsized(vms: pd.Index, with_usage: pd.Index, sizes: Mapping[str, Amounts]) -> str | None:
    if vms.empty:
        return "No VM of the usage is among those that run. Use the same names in both."
    for amounts in sizes.values():
        if not len(missing := vms.difference(amounts.values.index)):
            continue
        if missing[0] in with_usage:
            lack = f"The sizes lack {len(missing):,} of the VMs, such as {missing[0]!r}."
            return f"{lack} Add a row for each."
        return (
            f"The current placement lists {missing[0]!r}, which has neither usage nor a size. "
            "Correct its name there, or add it to the sizes."
        )
    return None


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


def _out_of_scale(shares: np.ndarray, size: float, readings: Readings) -> str | None:
    seen = ~np.isnan(shares)
    too_large = np.nansum(shares, axis=1) > seen.sum(axis=1)
    mean = f"{readings.table.y.mean():.4g} {readings.unit}".rstrip()
    text = f"Most VMs alone exceed a host's {size:g}: their mean use is {mean}."
    most = too_large.sum() > 0.5 * seen.any(axis=1).sum() > 1
    return f"{text} Give the sizes in the usage's own units." if most else None


def _means(table: pd.DataFrame, vms: pd.Index, steps: pd.DatetimeIndex) -> np.ndarray:
    """[vm, step], with NaN where there is no reading."""
    step = ((table.ds - steps[0]) // pd.Timedelta(steps.freq)).to_numpy()
    vm = vms.get_indexer(table.unique_id)
    usable = (step >= 0) & (vm >= 0) & table.y.notna().to_numpy()
    cell, size = (vm * len(steps) + step)[usable].astype(np.int64), len(vms) * len(steps)
    count = np.bincount(cell, minlength=size)
    total = np.bincount(cell, table.y.to_numpy()[usable], size)
    return np.where(count > 0, total / count.clip(1), np.nan).reshape(len(vms), len(steps))
