"""The tables and figures of notebook 07. Each is shown, and kept with the run."""

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast.metrics import means, ratio_interval
from fleetcast.packing import Packing
from fleetcast_notebooks.harness import Run

REACHED, ABOVE = "target reached (%)", "hosts above it (%)"


def case(
    run: Run, fleet: str, demand: np.ndarray, capacity: float, packings: dict[str, Packing]
) -> None:
    title = f"{len(demand)} VMs of {fleet}. Each band is one VM, over the 24 hours of a day"
    figure, axes = plots.panels(2, title, columns=1, height=2.1, sharex=True)
    for ax, (method, found) in zip(axes, packings.items()):
        plots.placement(ax, demand, found.host_of, capacity)
        ax.set_title(f"{method}: {found.hosts} hosts, and the lower bound is {found.lower_bound}")
    plots.legend(figure)
    run.figure(figure, "case", "One day, packed by two methods.", data=run.stamp(fleet))


def beside_the_known(run: Run, instances: pd.Series, solved: pd.DataFrame) -> pd.DataFrame:
    """`solved` with each instance's size and optimum, and the best published result as a method."""
    known = pd.DataFrame([each.facts() for each in instances], instances.index).reset_index()
    printed = known[["set", "instance"]].assign(method="published", hosts=known.pop("published"))
    results = known.merge(pd.concat([solved, printed]).dropna(subset="hosts"))
    run.table(results, "instances", "Every instance.", data=_stamp(run, results), show=False)
    return results


def against_the_target(results: pd.DataFrame) -> pd.DataFrame:
    """The target is the optimum, or the lower bound in a set that has no known optimum."""
    target = results.optimum.where(results.groupby("set").optimum.transform("any"), results.bound)
    scores = {REACHED: 100 * (results.hosts == target), ABOVE: 100 * (results.hosts / target - 1)}
    return results.assign(**scores)[target.notna()]


def quality(run: Run, results: pd.DataFrame) -> None:
    judged, stamp = against_the_target(results), _stamp(run, results)
    table = means(judged, ["set", "method"], [REACHED, ABOVE])
    table["instances"] = judged.groupby(["set", "method"]).size()
    run.table(table, "quality", "Against the optimum or bound.", digits=1, data=stamp)

    figure, panels = plots.facets(judged, "set", "Hosts above the optimum or bound", sharey=True)
    for ax, rows in panels:
        plots.lines(ax, rows, x="items", y=ABOVE, by="method")
        ax.set(xlabel="items (VMs) in the instance", ylabel="extra hosts (%)")
    plots.legend(figure)
    run.figure(figure, "quality", "The excess, by the size of the instance.", data=stamp)


def peers(run: Run, rows: pd.DataFrame) -> None:
    stamp = _stamp(run, rows)
    run.table(rows, "peers", "The sampled instances.", data=stamp, show=False)
    summary = rows.groupby(["set", "method"], sort=False)[["hosts", "seconds"]].mean()
    run.table(summary, "peers_summary", "Means over the sample.", digits=2, data=stamp)


def fleets(run: Run, rows: pd.DataFrame) -> None:
    summary = rows.groupby(["fleet", "method"], sort=False)[["hosts", "bound", "seconds"]].mean()
    run.table(summary, "fleets", "Means over the scenarios.", data=run.stamp(*rows.fleet.unique()))


def fleet_peers(run: Run, rows: pd.DataFrame) -> None:
    summary = rows.groupby(["fleet", "method"], sort=False)[["hosts", "seconds"]].mean()
    stamp = run.stamp(*rows.fleet.unique())
    run.table(summary, "fleet_peers", "Means over those days.", digits=2, data=stamp)


def speed(run: Run, turns: pd.DataFrame, fleet: str) -> pd.DataFrame:
    by_task = turns.drop(columns="turn").groupby("task")
    table = by_task.mean()
    table["times faster"] = [ratio_interval(t["plain (ms)"], t["ours (ms)"]) for _, t in by_task]
    caption = "24 hours of 300 VMs, or 20 for the interval."
    run.table(table, "speed", caption, digits=1, data=_drawn_from(fleet))
    return table


def growth(run: Run, rows: pd.DataFrame, fleet: str) -> None:
    run.table(rows, "growth", "One day, in fleets of growing size.", data=_drawn_from(fleet))
    figure, axes = plots.panels(2, "CPU time and peak memory, by the size of the fleet")
    for ax, cost in zip(axes, ["seconds", "MB"]):
        plots.lines(ax, rows, x="VMs", y=cost, by="method", log="xy")
    plots.legend(figure)
    run.figure(figure, "growth", "Time and memory.", data=_drawn_from(fleet))


def _stamp(run: Run, rows: pd.DataFrame) -> str:
    return run.stamp(*rows.set.unique())


def _drawn_from(fleet: str) -> str:
    return f"SIMULATED fleets, drawn from {fleet}"
