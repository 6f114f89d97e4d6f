"""Estimate what each `full` profile costs on one core, and write figures/full_costs.csv.

A stage's cost is a count, from the parameter file, times a unit cost. Units are timed here on
random data of the right shape, or taken from the paper profile's manifest in figures/.
"""

import json
import math
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from tqdm import tqdm

from fleetcast.forecasting import Task, backtest, forecaster
from fleetcast.forecasting.hbnn.network import Network, Settings
from fleetcast.forecasting.neural.architectures import by_name
from fleetcast.forecasting.neural.forecaster import DEFAULTS
from fleetcast.forecasting.quiet import quietly
from fleetcast.metrics import tsf
from fleetcast.output import write_atomically
from fleetcast_notebooks.harness import notebooks, parameters

BATCH = 16  # windows that are timed together; larger batches are taken to cost in proportion
TIMINGS = 5  # a single one can be off by a factor of three
CLOUDCONS_VMS = (174, 10_800, 414, 618)  # Table 2 of the paper
QUITO = ((517, 14_804, 552), (773, 2_592, 3_312))  # items, steps before the cut-off, test steps
TRACE_WINDOWS = 5_000  # about, in the training part of one of HBNN's traces
HIERARCHIES = ((56, 4), (304, 12), (200, 7), (200, 7), (47, 24))  # bottom series, season

Unit = Callable[[int], float] | float  # a function that does about n units and says how many


class Stage(NamedTuple):
    name: str
    unit: str
    units: float
    cost: Unit  # or its seconds, where a manifest has them


def windows(
    name: str, horizon: int, context: int, channels: int, options: dict, train: bool = True
) -> Unit:
    """Passes of windows through a network. It is built on first use."""
    built: list[Any] = []

    def run(count: int) -> float:
        built[:] = built or [by_name.build(name, horizon, context, channels, options)]
        past = torch.randn(count, context, channels)
        batch = defaultdict(lambda: None, insample_y=past, insample_mask=torch.ones_like(past))
        with torch.set_grad_enabled(train):
            forecast = built[0](batch)
        if train:
            forecast.square().mean().backward()
        return count

    return run


def earlier(notebook: str, *stages: str) -> tuple[float, dict[str, Any]]:
    """Seconds of work in those stages of the committed run, or in all, and its parameters."""
    record = json.loads((notebooks.ROOT / "figures" / notebook / "manifest.json").read_text())
    seconds = record["work_seconds"]
    return sum(seconds[stage] for stage in stages or seconds), record["parameters"]


def forecasts(name: str, task: Task, origins: int, count: int) -> float:
    """One series, fitted once and forecast from `origins` origins."""
    steps = np.arange(task.context + origins)
    series = np.sin(2 * np.pi * steps / task.season) + np.random.default_rng(0).normal(
        size=len(steps)
    )
    backtest(forecaster(name), series[None], steps[task.context :], task)
    return 1


def cloudcons(p: dict) -> Iterator[Stage]:
    fleets, packed = len(p["fleets"]), sum(min(vms, p["max_vms"]) for vms in CLOUDCONS_VMS)
    for (step, setting), name in product(p["frequencies"].items(), p["models"]):
        season = pd.Timedelta("1D") // pd.Timedelta(step)
        horizons, test = setting["horizons"], 0.2 * p["accuracy_hours"] * season / 24
        horizon = horizons[len(horizons) // 2]
        if name in DEFAULTS:
            trainings = fleets * len(horizons) * (p["trials"] + 1)
            count = trainings * setting["steps"] * setting["batch_size"]
            unit = windows(name, horizon, setting["context"], 1, DEFAULTS[name])
            yield Stage(f"{name}, {step}", "training window", count, unit)
        elif name.startswith("Auto") or name == "fracast":
            context = setting["context"] if name == "fracast" else min(512, int(4 * test))
            unit = partial(forecasts, name, Task(horizon, context, season), int(test // horizon))
            count = len(horizons) * sum(CLOUDCONS_VMS)
            yield Stage(f"{name}, {step}", "series and horizon", count, unit)
    for name in p["models"]:
        if name in DEFAULTS:
            unit = windows(name, p["horizon"], p["history"], 1, DEFAULTS[name])
            count = fleets * (p["trials"] + 1) * p["steps"] * 64
            yield Stage(f"{name}, scenarios", "training window", count, unit)
        elif name.startswith("Auto") or name == "fracast":
            unit = partial(forecasts, name, Task(p["horizon"], p["history"], 24), p["scenarios"])
            yield Stage(
                f"{name}, scenarios", "series", packed * (1 + (name in p["fine_tune"])), unit
            )
    programs = fleets * len(p["models"]) * p["scenarios"]
    yield Stage("integer programs", "program, at its time limit", programs, p["time_limit"])


def hbnn(p: dict) -> Iterator[Stage]:
    network = Network(Settings(window=p["window"], head="HBNN", **p["trunk"]), 2)

    def run(count: int) -> float:
        past = torch.randn(8 * count, 2, p["window"])
        network.loss(past, past[:, None, :, -1], TRACE_WINDOWS).backward()
        return len(past)

    traces, kin = len(p["traces"]), len(p["family"])
    each = p["seeds"] * TRACE_WINDOWS * (p["trials"] + 1)
    # Three heads, for CPU, memory and both, singly and pooled. Then the gap, and two more pooled.
    theirs = {kind: p["authors"][kind]["epochs"] for kind in "SM"}
    own = traces * (12 * theirs["S"] + 11 * theirs["M"])
    yield Stage("networks", "training window", each * own, run)
    own = traces * (9 * p["single"]["epochs"] + 10 * p["pooled"]["epochs"])
    yield Stage("our recipe", "training window", each * own, run)
    yield Stage("transfer", "training window", each * theirs["M"] * (traces**2 + kin**2), run)


def quitobench(p: dict) -> Iterator[Stage]:
    def label(steps: int, count: int) -> float:
        tsf(np.random.default_rng(0).normal(size=steps), 24, fast=p["fast"])
        return 1

    for items, steps, _ in QUITO:
        yield Stage(f"labels, {steps} steps", "channel", 2 * 5 * items, partial(label, steps))
    horizon = p["horizons"][len(p["horizons"]) // 2]
    scored = (
        sum(items * (test + steps // 5 - 2 * horizon) for items, steps, test in QUITO) / p["stride"]
    )
    for (name, options), context in product(p["networks"].items(), p["contexts"]):
        joint = by_name.network_class(name).MULTIVARIATE
        # A window has five channels, which cost about the same together as one at a time.
        trainings = 5 * p["seeds"] * len(p["horizons"]) * (len(p["modes"]) if joint else 1)
        if name == "Crossformer" and context == sorted(p["contexts"])[len(p["contexts"]) // 2]:
            trainings += 5 * (len(p["data_shares"]) + len(p["widths"]))
        passes = 1 + 3 * (name in p["authors_recipe"])  # which may train three times as long
        shape, stage = (name, horizon, context, 1, options), f"{name}, context {context}"
        seen = passes * trainings * p["steps"] * p["batch_size"]
        yield Stage(stage, "training window", seen, windows(*shape))
        tested = min(passes, 2) * trainings * scored
        yield Stage(stage, "scored window", tested, windows(*shape, train=False))


def pfd_supply(p: dict) -> Iterator[Stage]:
    losses = 2  # the paper's, and ours
    count = losses * p["baseline_seeds"] * p["steps"] * p["batch_size"]
    for name, options in p["baselines"].items():
        yield Stage(
            name, "training window", count, windows(name, p["horizon"], p["history"], 1, options)
        )
    seconds, paper = earlier("04_pfd_supply", "sigmas")
    unit = seconds / (2 * losses * len(paper["sigmas"]) ** 2 * paper["steps"] * paper["batch_size"])
    settings = math.prod(len(p["sweep"][habit]) for habit in ("stay", "reliability", "size"))
    choosing = 2 * losses * len(p["sigmas"]) ** 2
    variants = 4 + 4 * losses  # those of Table 2, and the steps of Table 3
    trainings = choosing + variants * p["seeds"] + 2 * settings * p["sweep"]["draws"]
    yield Stage("PFD", "training window", trainings * p["steps"] * p["batch_size"], unit)
    seconds, paper = earlier("04_pfd_supply", "purchases")
    unit = seconds / (paper["repeats"] * paper["time_limit"])
    yield Stage("purchases", "repeat and second of limit", p["repeats"] * p["time_limit"], unit)


def frt_hierarchy(p: dict) -> Iterator[Stage]:
    def seen(values: dict) -> float:
        return sum(each["steps"] * each["batch_size"] for each in values["joint"].values())

    studies = ("earlier origins", "layers", "autoscaling")
    total, paper = earlier("05_frt_hierarchy")
    seconds, _ = earlier("05_frt_hierarchy", *paper["joint"], *studies)
    yield Stage("joint networks", "paper profile's training", seen(p) / seen(paper), seconds)
    networks, _ = earlier("05_frt_hierarchy", *paper["networks"])
    yield Stage("the rest", "paper profile's run", 1, total - seconds - networks)
    sets = list(zip(p["datasets"].items(), HIERARCHIES, strict=True))
    for (name, setting), ((data, horizon), (series, season)) in product(
        p["networks"].items(), sets
    ):
        channels = series if by_name.network_class(name).MULTIVARIATE else 1
        unit = windows(name, horizon, max(2 * season, 8), channels, setting["options"])
        count = setting["seeds"] * setting["steps"] * setting["batch_size"]
        yield Stage(f"{name}, {data}", "training window", count, unit)


def plan_your_fleet(p: dict) -> Iterator[Stage]:
    seconds, paper = earlier("06_plan_your_fleet", "rivals", "the rule", "planner")
    fitted = [sum(name.startswith("Auto") for name in each["study_models"]) for each in (p, paper)]
    yield Stage("study", "statistical model", fitted[0], seconds / fitted[1])


def packing_benchmark(p: dict) -> Iterator[Stage]:
    seconds, paper = earlier("07_packing_benchmark", "peers")
    yield Stage("peers", "instance a set", p["peer_instances"], seconds / paper["peer_instances"])
    seconds, _ = earlier("07_packing_benchmark", "fleet peers")
    yield Stage("fleets", "scenario", p["exact_scenarios"], seconds / paper["exact_scenarios"])
    seconds, _ = earlier("07_packing_benchmark", "instances", "fleets", "speed", "growth")
    yield Stage("the rest", "paper profile's run", 1, seconds)


def stages(notebook: str) -> Iterator[Stage]:
    return globals()[notebook[3:]](parameters.gather(notebook, "full", None, {}))


def time_once(unit: Callable[[int], float]) -> float:
    began, done = time.process_time(), 0.0
    while (spent := time.process_time() - began) < 0.2:
        done += unit(BATCH)
    return spent / done


def seconds_of(unit: Unit) -> float:
    if not callable(unit):
        return unit
    unit(2)  # building and compiling are not timed
    return statistics.median(time_once(unit) for _ in range(TIMINGS))


def main() -> None:
    torch.set_num_threads(1)
    chosen = [notebooks.resolve(name) for name in sys.argv[1:]] or notebooks.names()
    with quietly():
        work = [(notebook, stage) for notebook in chosen for stage in stages(notebook)]
        rows = [(notebook, *stage[:3], seconds_of(stage.cost)) for notebook, stage in tqdm(work)]
    table = pd.DataFrame(rows, columns=["notebook", "stage", "unit", "units", "seconds each"])
    table["core-hours"] = table.units * table["seconds each"] / 3600
    file = notebooks.ROOT / "figures" / "full_costs.csv"
    if sys.argv[1:]:  # the other notebooks keep their estimates
        others = pd.read_csv(file).query("notebook not in @chosen")
        table = pd.concat([others, table]).sort_values("notebook", kind="stable")
    write_atomically(file, table.to_csv(index=False, float_format="%.3g"))
    print(table.groupby("notebook")["core-hours"].sum().map("{:.2g}".format))


if __name__ == "__main__":
    main()
