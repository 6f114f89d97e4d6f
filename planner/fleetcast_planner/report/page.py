"""The opening sentences and the two figures of a plan, for its page and for notebook 06."""

# ruff: noqa: RUF071  (these are names, not paths)

from base64 import b64encode
from collections.abc import Callable
from os.path import commonprefix
from typing import Any, Protocol

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fleetcast.plots.style import GREEN, RED, SKY, house_style, legend, png
from fleetcast_planner.report.answers import allowance, amount, counted, percent
from fleetcast_planner.risk.evidence import duration


class Reported(Protocol):
    """The parts of a plan that its report shows."""

    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def frontier(self) -> pd.DataFrame: ...
    @property
    def loads(self) -> pd.DataFrame: ...


def above(summary: dict[str, Any]) -> str:
    kept_free = {own["headroom"] for own in summary["resources"].values()}
    if len(kept_free) > 1:
        return "above capacity less the headroom"
    return f"above {1 - max(kept_free):.0%} of capacity" if any(kept_free) else "above capacity"


def answer(plan: Reported) -> str:
    summary, likely = plan.summary, plan.summary["expected_risk"]
    start = summary["start"][:16].replace("T", " ")
    period = f"the {duration(summary['horizon_hours'])} from {start}"
    vms, hosts = counted(summary["vms"], "VM"), counted(summary["hosts"], "host")
    text = f"Run {vms} on {hosts} for {period}."
    if likely is not None:
        low, high = map(percent, summary["risk_range"])
        text += f" Expect {percent(likely)} of host-hours {above(summary)}, in a range of {low} to"
        allowed = (f"{allowance(r['risk'])} in {r['label']}" for r in summary["resources"].values())
        text += f" {high}. Allowed: {' and '.join(allowed)}."
    if len(resources := summary["resources"]) > 1:
        text += f" The fullest resource is {resources[summary['hot_resource']]['label']}."
    if summary["moves"] is not None:
        text += f" It takes {counted(summary['moves'], 'move')}."
    return text


def savings(summary: dict[str, Any]) -> str:
    """Such as: Hosts: from 8 to 6 (-25%)."""
    parts = []
    for name, each in summary["saving"].items():
        today, planned = (amount(each[when]) for when in ("today", "plan"))
        saved, before = each["saved"], each["today"]
        share = f" ({-saved / before:+.0%})" if saved and before else ""
        parts.append(f"{name.capitalize()}: from {today} to {planned}{share}.")
    return " ".join(parts)


def frontier_figure(plan: Reported) -> Figure:
    """Bars far above the risk are cut short and hatched, so that those near it stand apart."""
    figure, frontier, risk = Figure(figsize=(9, 3.2)), plan.frontier, plan.summary["risk"]
    ax, vr = figure.subplots(), frontier.vr
    shades = [GREEN if chosen else SKY for chosen in frontier.chosen]
    names = frontier.hosts.astype(str) + np.where(frontier.chosen, ": this plan", "")
    drawn = vr.clip(upper=5 * max(risk, 1e-3))
    hatches = ["//" if cut else "" for cut in vr > drawn]
    bars = ax.bar(names, 100 * drawn, color=shades, width=0.6, hatch=hatches, edgecolor="white")
    ax.bar_label(bars, vr.map("{:.2%}".format), padding=2, bbox={"color": "white", "pad": 0.5})
    ax.axhline(100 * risk, color=RED, linestyle="--", label="the risk that you asked for")
    ax.grid(False, axis="x")
    top = 115 * max(*drawn, risk, 1e-4)
    ax.set(xlabel="hosts", ylabel="host-hours overloaded (%)", ylim=(0, top))
    ax.set_title("The expected risk of this plan, and of others that heed load alone")
    legend(figure)
    return figure


def load_figure(plan: Reported) -> Figure:
    """Each host's peak as a share of capacity: a bar for the expected, a mark for the worst."""
    resources, places = plan.summary["resources"], np.arange(len(plan.loads))
    figure, few = Figure(figsize=(9, 0.8 + 2.6 * len(resources))), len(places) <= 40
    for ax, name in zip(figure.subplots(len(resources), squeeze=False).flat, resources):
        usual, worst = (100 * plan.loads[f"{name} {peak}"] for peak in ("expected", "worst"))
        ax.bar(places, usual, width=0.8 if few else 1, color=SKY, label="the usual day's")
        mark = {"marker": "_", "markersize": 8} if few else {"marker": ".", "markersize": 2}
        ax.plot(places, worst, color="black", lw=0, label="the highest of the history", **mark)
        ax.axhline(100, color=RED, linestyle="--", label="capacity")
        if headroom := resources[name]["headroom"]:
            ax.axhline(100 - 100 * headroom, color="0.3", linestyle=":", label="less the headroom")
        if few:
            names = _shortened(list(plan.loads.index))
            crowded = len(names) * max(map(len, names)) > 90
            ax.set_xticks(places, names, rotation=90 * crowded, fontsize=8)
        ax.grid(False, axis="x")
        ax.set(xlabel="" if few else "hosts, in order of name", ylabel="% of capacity")
        ax.set_title(f"Each host's busiest hour: {resources[name]['label']}")
    legend(figure)
    return figure


def _shortened(names: list[str]) -> list[str]:
    """Long names lose what they all begin or end with. They stay distinct."""
    if max(map(len, names)) <= 18 or len(names) < 2:
        return names
    head = max(len(commonprefix(names)) - 4, 0)
    tail = max(len(commonprefix([name[::-1] for name in names])) - 2, 0)
    short = ["…" * bool(head) + name[head : len(name) - tail] + "…" * bool(tail) for name in names]
    return short if len(set(short)) == len(names) else names


def image(draw: Callable[..., Figure], *shown: Any) -> str:
    """A figure in the house style, as the address of an image that needs no file."""
    with mpl.rc_context():  # the caller's own style stays as it was
        house_style()
        return "data:image/png;base64," + b64encode(png(draw(*shown), dpi=110)).decode()
