"""The small cases that show the planner at work."""

import numpy as np
import pandas as pd

from fleetcast import data
from fleetcast.data.sets.fleets import FLEET_NAMES
from fleetcast.data.sets.snowflake import load_snowflake
from fleetcast_notebooks.harness import Run
from fleetcast_planner.risk.scenarios import Outlook


def is_named(usage: object) -> bool:
    return usage in FLEET_NAMES


def history_of(run: Run, name: str) -> tuple[str, pd.DataFrame]:
    """A fleet's label and readings. "a+b" joins two named fleets that have the same VMs."""
    if name == "shavedice":
        table = _wandering_fleet()
        return run.data(name, table, "substitute"), table
    names = name.split("+") if all(map(is_named, name.split("+"))) else [name]
    labels, tables = zip(*(run.fleet(each, run.parameters["simulated_vms"]) for each in names))
    return "+".join(labels), pd.concat(tables, ignore_index=True) if names[1:] else tables[0]


def _wandering_fleet() -> pd.DataFrame:
    """The last 104 days of Snowflake's series, each as a share of its own peak."""
    table = load_snowflake()
    table = table[table.ds > table.ds.max() - pd.Timedelta(days=104)]
    peak = table.groupby("unique_id").y.transform("max")
    return table.assign(y=table.y / peak)[peak > 0]


def one_hour(tomorrows: np.ndarray) -> Outlook:
    """What the planner expects, from one resource's tomorrows[vm, scenario]."""
    return Outlook(tomorrows[None, :, :, None], fallback=np.full(len(tomorrows), ""))


def busiest(readings: pd.DataFrame, vms: int) -> pd.DataFrame:
    """[vm, hour], with the VMs renamed vm01, vm02 and so on."""
    hourly = data.to_wide(data.resample(data.clean(readings, max_missing=0.01)[0], "1h"))
    chosen = hourly.loc[hourly.mean(axis=1).nlargest(vms).index].sort_index()
    names = [f"vm{number:02}" for number in range(1, len(chosen) + 1)]
    return chosen.set_axis(names).rename_axis(index="unique_id", columns="ds")
