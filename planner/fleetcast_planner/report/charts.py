"""The two charts of a plan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fleetcast.plots.style import GREEN, RED, SKY


def risk_by_hosts(ax: Axes, frontier: pd.DataFrame, risk: float) -> Axes:
    """A bar of VR for each number of hosts.

    Bars far above the risk are cut short and hatched, so that those near it can be told apart.
    """
    vr, places = frontier.vr, np.arange(len(frontier))
    shades = [GREEN if chosen else SKY for chosen in frontier.chosen]
    drawn = vr.clip(upper=5 * max(risk, 1e-3))
    hatches = ["//" if cut else "" for cut in vr > drawn]
    bars = ax.bar(places, 100 * drawn, color=shades, width=0.6, hatch=hatches, edgecolor="white")
    labels = [f"{each:.2%}" for each in vr]
    ax.bar_label(bars, labels, padding=2, bbox={"color": "white", "pad": 0.5})
    ax.set_xticks(
        places, frontier.hosts.astype(str) + frontier.chosen.map({True: ": this plan", False: ""})
    )
    ax.axhline(100 * risk, color=RED, linestyle="--", label="the risk that you asked for")
    ax.grid(False, axis="x")
    ax.set(
        xlabel="hosts", ylabel="host-hours overloaded (%)", ylim=(0, 115 * max(*drawn, risk, 1e-4))
    )
    return ax


def _shortened(names: list[str]) -> list[str]:
    """Long names lose what they all begin or end with. They stay distinct."""
    if max(map(len, names)) <= 18 or len(names) < 2:
        return names
    head, tail = _shared(names), _shared([name[::-1] for name in names])
    head, tail = max(head - 4, 0), max(tail - 2, 0)
    short = ["…" * bool(head) + name[head : len(name) - tail] + "…" * bool(tail) for name in names]
    return short if len(set(short)) == len(names) else names


def _shared(names: list[str]) -> int:
    """How many first letters they have in common."""
    alike = [len(set(letters)) == 1 for letters in zip(*names)]
    return [*alike, False].index(False)


def host_peaks(ax: Axes, expected: pd.Series, worst: pd.Series) -> Axes:
    """Each host's peak as a share of capacity: a bar for the expected, a mark for the worst."""
    places = np.arange(len(expected))
    if len(places) <= 40:
        ax.bar(places, 100 * expected, color=SKY, label="the usual day's")
        names = _shortened([str(name) for name in expected.index])
        crowded = len(names) * max(map(len, names)) > 90
        ax.set_xticks(places, names, rotation=90 * crowded, fontsize=8)
    else:
        ax.stairs(
            100 * expected,
            np.append(places, len(places)) - 0.5,
            fill=True,
            color=SKY,
            label="the usual day's",
        )
        ax.set_xlabel("hosts, in order of name")
    ax.plot(
        places,
        100 * worst,
        "_" if len(places) <= 40 else ".",
        color="black",
        markersize=8 if len(places) <= 40 else 2,
        label="the highest of the history",
    )
    ax.axhline(100, color=RED, linestyle="--", label="capacity")
    ax.grid(False, axis="x")
    ax.set_ylabel("% of capacity")
    return ax
