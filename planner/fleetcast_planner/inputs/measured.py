"""A fleet's usage, read once: which VMs are still there at its end, and if that is credible."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import Amounts
from fleetcast_planner.inputs.readings import Usage, has_memory, opened, readings_of
from fleetcast_readers.notes import Readings
from fleetcast_readers.series.steps import usual_step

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

    @cached_property
    def start(self) -> pd.Timestamp:
        return min(each.table.ds.min() for each in self.readings.values())

    @cached_property
    def last(self) -> pd.Series:
        """Each VM's last reading, of any resource. NaT for one that is named and never has any."""
        resources = self.readings.values()
        lasts = pd.concat([each.table.groupby("unique_id").ds.max() for each in resources])
        named = {*lasts.index, *(vm for each in resources for vm in each.silent)}
        return lasts.groupby(level=0).max().reindex(sorted(named))

    def gone(self, days: float) -> dict[str, str]:
        """The VMs that have been silent for over `days`, each with the time of its last reading."""
        silence = (self.last.max() - self.last.fillna(self.start)) / pd.Timedelta("1D")
        return {
            vm: "never" if pd.isna(time) else time.isoformat()
            for vm, time in self.last[silence > days].items()
        }

    def checked_end(self, any_step: bool = False) -> pd.Timestamp:
        """The last hour with a reading, if a plan can start from there."""
        end = self.last.max().floor("h")
        for table in (each.table for each in self.readings.values()):
            if (faulty := (table.y < 0) | np.isinf(table.y)).any():
                row = table[faulty].iloc[0]
                raise InputError(
                    f"{row.unique_id!r} uses {row.y:g} at {row.ds}. If that marks a missing "
                    "reading, blank it."
                )
            if any_step:
                continue
            if (hours := usual_step(table) / pd.Timedelta("1h")) > 1.1:
                raise InputError(
                    f"The readings are {hours:g} hours apart, too far to show an overload in a "
                    "single hour. Export them at one-hour steps or finer."
                )
            _check_end(table, end)
        return end


def _check_end(table: pd.DataFrame, end: pd.Timestamp) -> None:
    """Refuse usage in which most of the fleet stops at once, and nothing takes its place.

    That is a stray time or an uneven export far more often than a fleet that was switched off.
    """
    hours = table.ds.dt.floor("h")
    last, window = hours.groupby(table.unique_id).max(), pd.Timedelta(hours=SILENT)
    remaining = last >= end - window
    stopped = last[~remaining].sort_values()
    if len(stopped) <= MOST * len(last):
        return
    cut = stopped.iloc[len(stopped) // 2]
    together = stopped[(stopped - cut).abs() <= window]
    after = hours[hours > stopped.iloc[-1]].nunique()
    sparse = after < 0.5 * (end - stopped.iloc[-1]) / pd.Timedelta("1h")
    if sparse or len(together) > MOST * (len(together) + remaining.sum()):
        until = ((stopped if sparse else together).iloc[-1] + pd.Timedelta("1h")).isoformat()
        remedy = f"If those times are wrong, or the exports uneven, pass --until {until}."
        if not sparse:
            remedy += f" If the others really are gone, pass --since {until}."
        raise InputError(f"Most VMs' readings end by {cut}, but some go on to {end}. {remedy}")
