"""The two charts of a plan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fleetcast.plots.style import GREEN, RED, SKY


def risk_by_hosts(ax: Axes, extra: pd.Series, vr: pd.Series, risk: float) -> Axes:
    """A bar of VR for each number of hosts more than was chosen, or fewer.

    Bars far above the risk are cut short and hatched, so that those near it can be told apart.
    """
    places, shades = np.arange(len(extra)), [GREEN if each == 0 else SKY for each in extra]
    drawn = vr.clip(upper=5 * risk)
    hatches = ["//" if cut else "" for cut in vr > drawn]
    bars = ax.bar(places, 100 * drawn, color=shades, width=0.6, hatch=hatches, edgecolor="white")
    labels = [f"{each:.2%}" for each in vr]
    ax.bar_label(bars, labels, padding=2, bbox={"color": "white", "pad": 0.5})
    ax.set_xticks(places, [f"{each:+}" if each else "as chosen" for each in extra])
    ax.axhline(100 * risk, color=RED, linestyle="--", label="the risk that you asked for")
    ax.grid(False, axis="x")
    ax.set(xlabel="hosts", ylabel="host-hours overloaded (%)", ylim=(0, 115 * max(*drawn, risk)))
    return ax


def host_peaks(ax: Axes, expected: pd.Series, worst: pd.Series) -> Axes:
    """Each host's peak as a share of capacity: a bar for the expected, a mark for the worst."""
    places = np.arange(len(expected))
    if len(places) <= 40:
        ax.bar(places, 100 * expected, color=SKY, label="expected")
        names = [str(name)[:18] for name in expected.index]
        crowded = len(names) * max(map(len, names)) > 90
        ax.set_xticks(places, names, rotation=90 * crowded, fontsize=8)
    else:
        ax.stairs(
            100 * expected,
            np.append(places, len(places)) - 0.5,
            fill=True,
            color=SKY,
            label="expected",
        )
        ax.set_xlabel("hosts, in order of name")
    ax.plot(
        places,
        100 * worst,
        "_" if len(places) <= 40 else ".",
        color="black",
        markersize=8 if len(places) <= 40 else 2,
        label="worst scenario",
    )
    ax.axhline(100, color=RED, linestyle="--", label="capacity")
    ax.grid(False, axis="x")
    ax.set_ylabel("% of capacity")
    return ax
