"""Charts of hosts and their load."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fleetcast.packing.demand import TOLERANCE
from fleetcast.plots.style import CYCLE, RED, colour, marker


def frontier(ax: Axes, points: pd.DataFrame, risk: float) -> Axes:
    """Hosts against VR. Rows that share an index label form a line; a single row is a point.

    The view is the useful part: up to 20 times the risk, and until the lines have fallen far below
    it.
    """
    for name, rows in points.groupby(level=0, sort=False):
        size = 9 if len(rows) == 1 else 3.5
        ax.plot(
            rows.hosts,
            100 * rows.vr,
            label=name,
            color=colour(name),
            marker=marker(name),
            markersize=size,
            linestyle="none" if len(rows) == 1 else "-",
            linewidth=1.2,
            zorder=size,
            clip_on=len(rows) > 1,
        )
    ax.axhline(100 * risk, color="0.4", linestyle=":")
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    single = points[~points.index.duplicated(keep=False)]
    top = 110 * max(min(points.vr.max(), 20 * risk), risk, *single.vr)
    settled = points[points.vr <= risk / 3].groupby(level=0).hosts.min()
    seen = [
        *single.hosts,
        *points.hosts[100 * points.vr <= top].nsmallest(1),
        points.hosts.max() if settled.empty else settled.median(),
    ]
    pad = max(0.08 * (max(seen) - min(seen)), 0.5)
    ax.set_xlim(min(seen) - pad, max(seen) + pad)
    ax.set_yticks([tick for tick in (0, 1, 2, 5, 10, 20, 40, 70, 100) if tick <= top])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(ylim=(0, top), xlabel="hosts", ylabel="VR (% of host-hours, root scale)")
    return ax


def stacked_load(ax: Axes, forecast: np.ndarray, actual: np.ndarray, capacity: float) -> Axes:
    """One host: its VMs' forecast[vm, hour] stacked, under the load that really came."""
    hours, load = np.arange(actual.shape[1]), actual.sum(axis=0)
    shades = mpl.colormaps["Blues"](np.resize([0.25, 0.4], len(forecast)))
    layers = ax.stackplot(hours, forecast, colors=shades)
    layers[0].set_label("the forecasts, stacked")
    ax.plot(hours, load, color="black", label="actual load")
    ax.axhline(capacity, color=RED, linestyle="--", label="capacity")
    ax.fill_between(
        hours, capacity, load, load > capacity, True, color=RED, alpha=0.35, label="overload"
    )
    ax.set(xlabel="hours after the decision", ylabel="load")
    ax.margins(x=0)
    return ax


def placement(
    ax: Axes, demand: np.ndarray, host_of: np.ndarray, capacity: float, names: Sequence[str] = ()
) -> Axes:
    """Hosts side by side, each with its VMs' demand[vm, step] stacked. A VM keeps its colour.

    `names` label the VMs in a legend. Load above capacity is hatched.
    """
    hosts, across = host_of.max() + 1, np.linspace(-0.45, 0.45, max(demand.shape[1], 2))
    shades = mpl.colormaps["tab20"](np.arange(len(demand)) % 20)
    if len(names):
        shades = mpl.colors.to_rgba_array(np.resize([c for c in CYCLE if c != RED], len(demand)))
    for host in range(hosts):
        tenants = np.flatnonzero(host_of == host)
        stack = np.broadcast_to(demand[tenants], (len(tenants), len(across)))
        labels = [names[vm] for vm in tenants.tolist()] if len(names) else ()
        look: dict[str, Any] = {"colors": shades[tenants], "edgecolor": "white", "linewidth": 0.4}
        ax.stackplot(host + across, stack, labels=labels, **look)
        load = stack.sum(axis=0)
        if (over := load > capacity * (1 + TOLERANCE)).any():
            look = {"facecolor": RED, "edgecolor": "white", "hatch": "///", "label": "overload"}
            ax.fill_between(host + across, capacity, load, over, True, linewidth=0, **look)
    ax.axhline(capacity, color=RED, linestyle="--", label="a host's capacity")
    ax.set_xticks(range(hosts), [f"host {host + 1}" for host in range(hosts)])
    ax.grid(False, axis="x")
    ax.set_ylabel("load")
    return ax
