"""The data of notebook 06: its small case, and the study's fleets as jobs."""

from functools import partial
from typing import Any

import pandas as pd

from fleetcast import data
from fleetcast.data.sets.catalogue import CATALOGUE
from fleetcast.data.sets.fleets import FLEET_NAMES
from fleetcast.data.sets.products import load_snowflake
from fleetcast_notebooks.harness import Input, Job, Run, grid
from fleetcast_notebooks.plan_your_fleet import jobs, quarter
from fleetcast_planner.inputs.fleet import Fleet, fleet_of
from fleetcast_planner.inputs.measured import Measured
from fleetcast_planner.risk.rivals import ALL_HISTORY, BALANCED


def is_named(usage: object) -> bool:
    return usage in FLEET_NAMES


def busiest(readings: pd.DataFrame, vms: int) -> pd.DataFrame:
    """[vm, hour], with the VMs renamed vm01, vm02 and so on."""
    hourly = data.to_wide(data.resample(data.clean(readings, max_missing=0.01)[0], "1h"))
    chosen = hourly.loc[hourly.mean(axis=1).nlargest(vms).index].sort_index()
    names = [f"vm{number:02}" for number in range(1, len(chosen) + 1)]
    return chosen.set_axis(names).rename_axis(index="unique_id", columns="ds")


def on_hosts(readings: pd.DataFrame, capacity: float) -> Fleet:
    """A whole history, in shares of a host."""
    size = {"": capacity}
    return fleet_of(Measured.of(readings, size, {}, sized=False), size, {}, fine_hours=10**6)


def _wandering_fleet() -> pd.DataFrame:
    """The last 104 days of Snowflake's series, each as a share of its own peak."""
    table = load_snowflake()
    table = table[table.ds > table.ds.max() - pd.Timedelta(days=104)]
    peak = table.groupby("unique_id").y.transform("max")
    return table.assign(y=table.y / peak)[peak > 0]


def _history(run: Run, name: str) -> tuple[str, Input]:
    """ "a+b" joins two named fleets that have the same VMs."""
    if name == "shavedice":
        return run.dataset(name, _wandering_fleet, pinned=[name])
    if "+" not in name or not all(map(is_named, parts := name.split("+"))):
        return run.named_fleet(name, run.settings.simulated_vms)
    given = run.settings

    def load() -> pd.DataFrame:
        tables = [data.load_fleet(part, vms=given.simulated_vms, seed=given.seed) for part in parts]
        return pd.concat(tables, ignore_index=True)

    public = parts if set(parts) <= CATALOGUE.keys() else []
    return run.dataset(name, load, data.data_kind(parts[0]), public)


class Study:
    """A run's fleets. Its methods list the jobs of each experiment."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings, self.fleets = run, (given := run.settings), {}
        for name, capacity in given.study_fleets.items():
            label, history = _history(run, name)
            load = partial(lambda own, size: on_hosts(own.value, size), history, capacity)
            self.fleets[label] = Input(f"{history.checksum} on {capacity}", load)
        when = given.study_history, given.study_step, given.study_origins
        self.schedule = jobs.Schedule(*when, given.seed)

    def plans(self, risks: list[float], horizons: list[int]) -> list[Job]:
        found = self._jobs(jobs.day_by_day, "planner", {}, horizon=horizons, asked=risks)
        for label, model in self.settings.my_models.items():
            given = {"model": model}
            found += self._jobs(jobs.by_your_model, label, given, horizon=horizons, asked=risks)
        return found

    def sweeps(self, horizons: list[int], forecasters: list[str]) -> list[Job]:
        """The rivals at ever safer settings. Forecasters get only the shortest horizon."""
        found = []
        for label, whole in {BALANCED: False, ALL_HISTORY: True}.items():
            found += self._jobs(jobs.rule, label, {"all_history": whole}, horizon=horizons)
        mine = {k: v for k, v in self.settings.my_models.items() if hasattr(v, "predict")}
        for label, model in ({name: name for name in forecasters} | mine).items():
            found += self._jobs(jobs.first_fit, label, {"model": model}, horizon=[min(horizons)])
        return found

    def runway(self, name: str) -> list[Job]:
        real = name == "shavedice"
        load = partial(quarter.daily_peaks, name, self.settings.seed)
        _, peaks = self.run.dataset(
            name, load, "substitute" if real else "simulated", [name] * real
        )
        return [Job({"model": "runway"}, quarter.looked_ahead, {"peaks": peaks})]

    def rightsizing(self, name: str) -> list[Job]:
        _, fleet = self.run.dataset(name, partial(quarter.sized_fleet, name), pinned=[name])
        return [Job({"model": "rightsize"}, quarter.rightsizing_study, {"fleet": fleet})]

    def _jobs(self, function: Any, label: str, given: dict, **axes: list) -> list[Job]:
        shared = given | {"schedule": self.schedule}
        return [
            Job({"model": label} | job.labels, function, job.arguments | shared)
            for job in grid(function, fleet=self.fleets, **axes)
        ]
