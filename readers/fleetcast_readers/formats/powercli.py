"""vSphere's Get-Stat, through PowerCLI's Export-Csv."""

import pandas as pd

from fleetcast_readers.notes import Notes

NAME = "PowerCLI Get-Stat CSV"
_UNITS = {"KB": "KiB", "MB": "MiB", "GB": "GiB"}  # vSphere counts in powers of two


def recognises(table: pd.DataFrame) -> bool:
    return {"Entity", "MetricId", "Value"} <= set(table)


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    """Its Instance is a core's number, and empty for the whole VM."""
    table = table.drop(columns=["Description", "IntervalSecs"], errors="ignore")
    units = {"Unit": table.Unit.map(lambda unit: _UNITS.get(unit, unit))} if "Unit" in table else {}
    return table.assign(**units).rename(columns={"Instance": "core id (Instance)"})
