"""A plan as one self-contained page, and the two figures on it."""

from base64 import b64encode
from pathlib import Path
from typing import Any, Protocol

import matplotlib as mpl
import pandas as pd
from jinja2 import Environment
from matplotlib.figure import Figure

from fleetcast.plots.style import house_style, legend, png
from fleetcast_planner.inputs.inspection import in_brief
from fleetcast_planner.report.charts import host_peaks, risk_by_hosts


class Reported(Protocol):
    """The parts of a plan that its report shows."""

    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def frontier(self) -> pd.DataFrame: ...
    @property
    def loads(self) -> pd.DataFrame: ...


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def answer(plan: Reported) -> str:
    summary, likely = plan.summary, plan.summary["expected_risk"]
    start = summary["start"][:16].replace("T", " ")
    period = f"the {summary['horizon_hours']} hours from {start}"
    vms, hosts = _counted(summary["vms"], "VM"), _counted(summary["hosts"], "host")
    text = f"Run {vms} on {hosts} for {period}."
    if likely is not None:
        text += f" Going by the backtest, {likely:.2%} of host-hours will be above capacity;"
        text += f" you asked for at most {100 * summary['risk']:g}%."
    if summary["moves"] is not None:
        text += f" It takes {_counted(summary['moves'], 'move')}."
    return text


def savings(summary: dict[str, Any]) -> str:
    """Such as: Hosts: from 8 to 6 (-25%)."""
    parts = []
    for name, each in summary["saving"].items():
        today, planned = (f"{each[when]:,.6g}" for when in ("today", "plan"))
        saved, before = each["saved"], each["today"]
        share = f" ({-saved / before:+.0%})" if saved and before else ""
        parts.append(f"{name.capitalize()}: from {today} to {planned}{share}.")
    return " ".join(parts)


def frontier_figure(plan: Reported) -> Figure:
    figure = Figure(figsize=(9, 3.2))
    extra = plan.frontier.hosts - plan.summary["hosts_for_load"]
    ax = risk_by_hosts(figure.subplots(), extra, plan.frontier.vr, plan.summary["risk"])
    ax.set_title("The backtest by load alone, had each day's plan taken fewer or more hosts")
    legend(figure)
    return figure


def load_figure(plan: Reported) -> Figure:
    resources = list(plan.summary["capacity"])
    figure = Figure(figsize=(9, 0.8 + 2.6 * len(resources)))
    for ax, name in zip(figure.subplots(len(resources), squeeze=False).flat, resources):
        host_peaks(ax, plan.loads[f"{name} expected"], plan.loads[f"{name} worst"])
        ax.set_title(f"Each host's busiest hour: {name}")
    legend(figure)
    return figure


def report(plan: Reported) -> str:
    with mpl.rc_context():  # the caller's own style stays as it was
        house_style()
        figures = {"loads": load_figure(plan)}
        if len(plan.frontier):
            figures["frontier"] = frontier_figure(plan)
        images = {name: b64encode(png(each, dpi=110)).decode() for name, each in figures.items()}
    template = Path(__file__).with_suffix(".html").read_text("utf-8")
    page = Environment(autoescape=True).from_string(template)
    read = {name: in_brief(each) for name, each in plan.summary["input"].items()}
    words = {"answer": answer(plan), "savings": savings(plan.summary), "read": read}
    return page.render(plan=plan, images=images, **words, **plan.summary)
