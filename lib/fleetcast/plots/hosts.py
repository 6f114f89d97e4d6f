"""Charts of hosts and their load."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fleetcast.plots.style import RED, colour, marker


def frontier(ax: Axes, points: pd.DataFrame, risk: float) -> Axes:
    """Hosts against VR. Rows that share an index label form a line; a single row is a point."""
    for name, rows in points.groupby(level=0, sort=False):
        size = 9 if len(rows) == 1 else 3.5
        line = {"linestyle": "none" if len(rows) == 1 else "-", "zorder": size, "linewidth": 1.2}
        look = {"color": colour(name), "marker": marker(name), "markersize": size}
        ax.plot(rows.hosts, 100 * rows.vr, label=name, clip_on=False, **line, **look)
    ax.axhline(100 * risk, color="0.4", linestyle=":")
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    top = max(100 * points.vr.max(), 100 * risk) * 1.1
    ax.set_yticks([tick for tick in (0, 1, 2, 5, 10, 20, 40, 70, 100) if tick <= top])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(ylim=(0, top), xlabel="hosts", ylabel="VR (% of host-hours, root scale)")
    return ax


def stacked_load(ax: Axes, forecast: np.ndarray, actual: np.ndarray, capacity: float) -> Axes:
    """One host: its VMs' forecast[vm, hour] stacked, under the load that really came."""
    hours, load = np.arange(actual.shape[1]), actual.sum(axis=0)
    shades = mpl.colormaps["Blues"](np.resize([0.25, 0.4], len(forecast)))
    layers = ax.stackplot(hours, forecast, colors=shades)
    layers[0].set_label("forecast, one band a VM")
    ax.plot(hours, load, color="black", label="actual load")
    ax.axhline(capacity, color=RED, linestyle="--", label="capacity")
    ax.fill_between(hours, capacity, load, load > capacity, True, color=RED, alpha=0.35)  # type: ignore[arg-type]
    ax.set(xlabel="hours after the decision", ylabel="load")
    ax.margins(x=0)
    return ax
