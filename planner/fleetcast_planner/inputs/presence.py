"""Which VMs are still there at the end of the usage, and whether that end can be believed."""

from collections.abc import Sequence

import pandas as pd

from fleetcast.errors import InputError

SILENT = 12  # hours without a reading, after which a VM has stopped reporting
GONE_AFTER = 5.0  # days of silence
MOST = 0.75


def last_readings(tables: Sequence[pd.DataFrame]) -> pd.Series:
    """Each VM's, of any resource. NaT for one that is named and never has any."""
    lasts = pd.concat([table.groupby("unique_id").ds.max() for table in tables])
    named = {*lasts.index, *(vm for table in tables for vm in table.attrs.get("silent", ()))}
    return lasts.groupby(level=0).max().reindex(sorted(named))


def gone(tables: Sequence[pd.DataFrame], days: float) -> dict[str, str]:
    """The VMs that have been silent for over `days`, each with the time of its last reading."""
    last, start = last_readings(tables), min(table.ds.min() for table in tables)
    silence = (last.max() - last.fillna(start)) / pd.Timedelta("1D")
    return {
        vm: "never" if pd.isna(time) else time.isoformat()
        for vm, time in last[silence > days].items()
    }


def check_end(table: pd.DataFrame, end: pd.Timestamp) -> None:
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
        until = (stopped.iloc[-1] if sparse else together.iloc[-1]) + pd.Timedelta("1h")
        remedy = (
            f"If those times are wrong, or the exports uneven, pass --until {until.isoformat()}."
        )
        if not sparse:
            remedy += f" If the others really are gone, pass --since {until.isoformat()}."
        raise InputError(f"Most VMs' readings end by {cut}, but some go on to {end}. {remedy}")
