"""Which VMs are still there at the end of the usage, and whether that end can be believed."""

from collections.abc import Collection

import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.readings import check_plannable
from fleetcast_readers.notes import Readings

SILENT = 12  # hours without a reading, after which a VM has stopped reporting
MOST = 0.75


def last_readings(resources: Collection[Readings]) -> pd.Series:
    """Each VM's, of any resource. NaT for one that is named and never has any."""
    lasts = pd.concat([each.table.groupby("unique_id").ds.max() for each in resources])
    named = {*lasts.index, *(vm for each in resources for vm in each.silent)}
    return lasts.groupby(level=0).max().reindex(sorted(named))


def gone(resources: Collection[Readings], days: float) -> dict[str, str]:
    """The VMs that have been silent for over `days`, each with the time of its last reading."""
    last, start = last_readings(resources), min(each.table.ds.min() for each in resources)
    silence = (last.max() - last.fillna(start)) / pd.Timedelta("1D")
    return {
        vm: "never" if pd.isna(time) else time.isoformat()
        for vm, time in last[silence > days].items()
    }


def checked_end(resources: Collection[Readings], any_step: bool = False) -> pd.Timestamp:
    """The last hour with a reading, if a plan can start from there."""
    end = max(each.table.ds.max() for each in resources).floor("h")
    for each in resources:
        check_plannable(each.table, any_step)
        if not any_step:
            _check_end(each.table, end)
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
