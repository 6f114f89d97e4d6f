"""A plan as one self-contained page, and the two figures on it."""

from base64 import b64encode
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import matplotlib as mpl
import pandas as pd
from jinja2 import Environment
from matplotlib.figure import Figure

from fleetcast.plots.style import house_style, legend, png
from fleetcast_planner.inputs.inspection import in_brief
from fleetcast_planner.report.charts import host_peaks, risk_by_hosts
from fleetcast_planner.report.wording import amount, counted, percent, shown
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
        allowed = (
            f"{100 * own['risk']:g}% in {own['label']}"
            if own["risk"]
            else f"none in {own['label']}"
            for own in summary["resources"].values()
        )
        text += f" {high}. Allowed: {' and '.join(allowed)}."
    if len(summary["resources"]) > 1:
        text += (
            f" The fullest resource is {summary['resources'][summary['hot_resource']]['label']}."
        )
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
    figure = Figure(figsize=(9, 3.2))
    ax = risk_by_hosts(figure.subplots(), plan.frontier, plan.summary["risk"])
    ax.set_title("The expected risk of this plan, and of others that heed load alone")
    legend(figure)
    return figure


def load_figure(plan: Reported) -> Figure:
    resources = list(plan.summary["capacity"])
    figure = Figure(figsize=(9, 0.8 + 2.6 * len(resources)))
    for ax, name in zip(figure.subplots(len(resources), squeeze=False).flat, resources):
        host_peaks(ax, plan.loads[f"{name} expected"], plan.loads[f"{name} worst"])
        if headroom := plan.summary["resources"][name]["headroom"]:
            ax.axhline(100 - 100 * headroom, color="0.3", linestyle=":", label="less the headroom")
        ax.set_title(f"Each host's busiest hour: {plan.summary['resources'][name]['label']}")
    legend(figure)
    return figure


def report(plan: Reported) -> str:
    with mpl.rc_context():  # the caller's own style stays as it was
        house_style()
        figures = {"loads": load_figure(plan)}
        if len(plan.frontier):
            figures["frontier"] = frontier_figure(plan)
        images = {name: b64encode(png(each, dpi=110)).decode() for name, each in figures.items()}
    read = {name: in_brief(each) for name, each in plan.summary["input"].items()}
    words = {
        "answer": answer(plan),
        "savings": savings(plan.summary),
        "read": read,
        "above": above(plan.summary),
    }
    return rendered("page", plan=plan, images=images, **words, **plan.summary)


def answer_page(
    title: str, summary: dict[str, Any], sections: list, draw: Callable[[], Figure] | None = None
) -> str:
    """`sections` are each a heading, a text, and a table or None."""
    with mpl.rc_context():
        house_style()
        image = b64encode(png(draw(), dpi=110)).decode() if draw else None
    return rendered("answer", title=title, summary=summary, sections=sections, image=image)


def rendered(template: str, **values: Any) -> str:
    """The HTML template of that name beside this file, with the shared style."""
    page, style = (
        Path(__file__).with_name(name).read_text("utf-8")
        for name in (f"{template}.html", "page.css")
    )
    environment = Environment(autoescape=True)
    environment.globals |= {
        "counted": counted,
        "percent": percent,
        "duration": duration,
        "shown": shown,
    }
    return environment.from_string(page).render(style=style, **values)
