"""vSphere's Get-Stat, through PowerCLI's Export-Csv."""

import pandas as pd

NAME = "PowerCLI Get-Stat CSV"
CORES = ("Instance",)  # a core's number, and empty for the whole VM
_UNITS = {"KB": "KiB", "MB": "MiB", "GB": "GiB"}  # vSphere counts in powers of two


def recognises(table: pd.DataFrame) -> bool:
    return {"Entity", "MetricId", "Value"} <= set(table)


def tidied(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=["Description", "IntervalSecs"], errors="ignore")
    units = {"Unit": table.Unit.replace(_UNITS)} if "Unit" in table else {}
    return table.assign(Instance=table.get("Instance", ""), **units)
