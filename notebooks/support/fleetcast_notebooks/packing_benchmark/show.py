"""The tables, figures and claims of notebook 07. Each is shown, and kept with the run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast.metrics import means
from fleetcast.packing import missing_cp_sat
from fleetcast_notebooks.harness import Run

REACHED, ABOVE = "optimum reached (%)", "hosts above it (%)"


def case(run: Run, demand: np.ndarray, capacity: float, packed: Mapping[str, np.ndarray]) -> None:
    title = f"{len(demand)} VMs on their hosts. Each band is one VM, over the 24 hours of a day"
    figure, axes = plots.panels(len(packed), title, columns=1, height=2.1, sharex=True)
    for ax, (name, host_of) in zip(axes, packed.items()):
        plots.placement(ax, demand, host_of, capacity)
        ax.set_title(f"{name}: {host_of.max() + 1} hosts")
    most = max(host_of.max() + 1 for host_of in packed.values())
    axes[-1].set_xticks(range(most), [f"host {host + 1}" for host in range(most)])
    plots.legend(figure)
    run.figure(figure, "case", "One day, packed in two ways.", data="SIMULATED data")


def quality(run: Run, solved: pd.DataFrame) -> None:
    """In a set with no known optimum, the search's lower bound stands in for it."""
    stamp, instance = run.stamp(*solved.set.unique()), ["set", "instance"]
    printed = solved.drop_duplicates(instance).eval("hosts = published").dropna(subset="hosts")
    rows = pd.concat([solved, printed.assign(model="published", seconds=np.nan)], ignore_index=True)
    known = rows.optimum.notna().groupby(rows.set).transform("any")
    target = rows.optimum.where(known, rows.groupby(instance).bound.transform("max"))
    scores = {REACHED: 100 * (rows.hosts == target), ABOVE: 100 * (rows.hosts / target - 1)}
    judged = rows.assign(**scores)[target.notna()]

    table = means(judged, ["set", "model"], [REACHED, ABOVE])
    table = table.assign(instances=judged.groupby(["set", "model"]).size())
    table["slowest (s)"] = rows.groupby(["set", "model"]).seconds.max()
    table = table.sort_index(level=0, sort_remaining=False)
    run.table(table, "quality", "Where the optimum is known.", digits=1, data=stamp)
    figure, panels = plots.facets(judged, "set", "Hosts above the optimum", sharey=True)
    for ax, own in panels:
        plots.lines(ax, own, x="items", y=ABOVE, by="model")
        ax.set(xlabel="items (VMs) in the instance", ylabel="extra hosts (%)")
    plots.legend(figure)
    run.figure(figure, "quality", "The excess, by the size of the instance.", data=stamp)

    hosts = rows.pivot(index=instance, columns="model", values="hosts").dropna(axis=1)
    claim = f"The search needs the fewest hosts over all {len(hosts):,} instances"
    run.wins(claim, hosts, "search", data=run.kind(*solved.set.unique()), headline=True)


def peers(run: Run, rows: pd.DataFrame) -> None:
    sets = rows.set.unique()
    summary = rows.groupby(["set", "model"], sort=False)[["hosts", "seconds"]].mean()
    run.table(summary, "peers", "Means over the sample.", digits=2, data=run.stamp(*sets))
    hosts = rows.pivot(index=["set", "instance"], columns="model", values="hosts")
    claim = f"It needs fewer hosts than a general solver, on {len(hosts)} instances"
    if solvers := list(hosts.filter(like="CP-SAT")):
        run.wins(claim, hosts, "search", among=solvers, data=run.kind(*sets), headline=True)
    else:
        run.say("no CP-SAT", f"CP-SAT is not run: {missing_cp_sat() or 'set peer_seconds'}.")
        run.claim(claim, headline=True)


def fleets(run: Run, rows: pd.DataFrame) -> None:
    names = rows.fleet.unique()
    table = rows.groupby(["fleet", "model"], sort=False)[["hosts", "bound", "seconds"]].mean()
    table["saved on ffd (%)"] = 100 - 100 * table.hosts / table.hosts.xs("ffd", level="model")
    run.table(table, "fleets", "Means over the days.", digits=2, data=run.stamp(*names))
    by_fleet = table.hosts.unstack()  # its days overlap, so a fleet is one case
    claim = "It needs the fewest hosts on fleets"
    run.wins(claim, by_fleet, "search", data=run.kind(*names), headline=True)
