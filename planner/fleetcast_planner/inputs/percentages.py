"""What each VM's size does to its readings: a percentage of it becomes cores, or memory."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import Amounts
from fleetcast_readers.notes import Readings
from fleetcast_readers.vocabulary import resource_of


def kind_of(resource: str, readings: Readings) -> str:
    """One of cpu, memory and other. Readings that do not say what they measure are CPU."""
    return resource_of(resource) or resource_of(readings.measure) or "cpu"


def check_sized(vms: pd.Index, with_usage: pd.Index, sizes: Mapping[str, Amounts]) -> None:
    for amounts in sizes.values():
        if len(missing := vms.difference(amounts.values.index)):
            if missing[0] not in with_usage:
                raise InputError(
                    f"The current placement lists {missing[0]!r}, which has neither usage nor a "
                    "size. Correct its name there, or add it to the sizes."
                )
            raise InputError(
                f"The sizes lack {len(missing):,} of the VMs, such as {missing[0]!r}. Add a row "
                "for each."
            )


def absolute(readings: Readings, kind: str, sizes: Mapping[str, Amounts]) -> Readings:
    """`readings`, in the sizes' unit if they were percentages."""
    if kind not in sizes:
        return readings
    sized, table, unit, warnings = sizes[kind], readings.table, readings.unit, []
    if not readings.percent:
        if kind == "cpu" and unit:  # in MHz, say, which vCPUs do not bound
            return readings
        peaks = table.groupby("unique_id", observed=True).y.max()
        if (peaks / sized.to(unit).where(sized.values > 0)).dropna().gt(2).mean() < 0.5:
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
