"""The jobs of notebook 07: one packer on every instance of a set, or every day of a fleet."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetcast import data
from fleetcast.data.sets.vector_packing import GENERATED, PUBLIC, Instance, load_instances
from fleetcast.errors import InputError
from fleetcast.metrics import timed
from fleetcast.packing import missing_cp_sat, pack, validate
from fleetcast_notebooks.harness import Input, Job, Run

Packer = Mapping[str, Any] | Callable  # options of `pack`, or the reader's function


def _solved(instance: Instance, packer: Packer, seed: int) -> dict[str, float]:
    """The hosts are counted by a validator that shares no code with any packer."""
    problem = instance.demand, instance.capacity
    if callable(packer):
        host_of, seconds = timed(packer, *map(np.copy, problem))
        bound = np.nan
    else:
        pack([[4], [4], [3], [3], [3], [3]], 10, **packer)  # keeps compiling out of the time
        packing, seconds = timed(pack, *problem, seed=seed, **packer)
        host_of, bound = packing.host_of, packing.lower_bound
    try:
        return {"hosts": validate(host_of, *problem), "bound": bound, "seconds": seconds}
    except ValueError as error:
        raise InputError(f"{getattr(packer, '__name__', packer)} packed wrongly. {error}") from None


def on_instances(
    instances: Mapping[str, Instance], packer: Packer, seed: int, only: Sequence[str] | None = None
) -> list[dict[str, Any]]:
    return [
        {"instance": name, **instances[name].facts(), **_solved(instances[name], packer, seed)}
        for name in only or instances
    ]


def on_days(
    readings: pd.DataFrame, capacity: float, days: int, packer: Packer, seed: int
) -> list[dict[str, Any]]:
    """Days that start an hour apart, and end a day before the last of `hourly`."""
    usage, records = hourly(readings), []
    for day in range(days):
        end = usage.shape[1] - 24 - days + 1 + day
        instance = Instance(usage[:, end - 24 : end], np.asarray(capacity))
        records.append({"day": day, "VMs": len(usage), **_solved(instance, packer, seed)})
    return records


def hourly(readings: pd.DataFrame) -> np.ndarray:
    """[vm, hour] for up to two weeks, without the VMs that are nearly idle."""
    cleaned, _ = data.clean(readings, max_missing=0.01)
    wide = data.to_wide(data.resample(cleaned, "1h"), hours=14 * 24)
    return wide[wide.mean(axis=1) > 0.01].to_numpy()


class Study:
    """A run's instances and fleets. Its methods list the jobs for {label: packer}."""

    def __init__(self, run: Run) -> None:
        self.settings = run.settings
        self.sets: dict[str, Input] = {}
        for name in run.settings.instance_sets:
            kind: Any = "simulated" if name in GENERATED else "same" if name in PUBLIC else "own"
            load = partial(load_instances, name, run.settings.seed)
            label, instances = run.dataset(name, load, kind, ["vbp"] * (name in PUBLIC))
            self.sets[label] = instances
        self.fleets = {}
        for name, capacity in run.settings.fleets.items():
            label, readings = run.named_fleet(name, run.settings.simulated_vms)
            self.fleets[label] = {"readings": readings, "capacity": capacity}

    def instances(self, packers: Mapping[str, Packer]) -> list[Job]:
        return [
            self._job(on_instances, {"set": name, "model": label}, packer, instances=instances)
            for name, instances in self.sets.items()
            for label, packer in packers.items()
        ]

    def sample(self, packers: Mapping[str, Packer], solved: pd.DataFrame) -> list[Job]:
        """On a seeded sample of each set's instances in `solved`. CP-SAT needs its extra."""
        every = solved[["set", "instance"]].drop_duplicates()
        shuffled = every.sample(frac=1, random_state=self.settings.seed)
        chosen = shuffled.groupby("set").head(self.settings.peer_instances)
        names = chosen.groupby("set").instance.agg(sorted)
        return [
            job._replace(arguments=job.arguments | {"only": names[job.labels["set"]]})
            for job in self.instances(packers)
            if not (job.labels["model"].startswith("CP-SAT") and missing_cp_sat())
        ]

    def days(self, packers: Mapping[str, Packer]) -> list[Job]:
        days = self.settings.scenarios
        return [
            self._job(on_days, {"fleet": name, "model": label}, packer, days=days, **fleet)
            for name, fleet in self.fleets.items()
            for label, packer in packers.items()
        ]

    def _job(self, function: Callable, labels: dict, packer: Packer, **arguments: Any) -> Job:
        return Job(labels, function, arguments | {"packer": packer, "seed": self.settings.seed})
