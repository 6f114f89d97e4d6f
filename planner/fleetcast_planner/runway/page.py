"""The page of a runway, and its chart."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fleetcast import plots
from fleetcast.plots.style import RED, SKY
from fleetcast_planner.report.page import answer_page


def runway_figure(needed: pd.DataFrame, history: pd.Series, owned: pd.Series) -> Figure:
    figure = Figure(figsize=(9, 3.4))
    ax, ahead = figure.subplots(), needed.set_index("ds")
    ax.plot(history, color="black", drawstyle="steps-pre", label="needed so far, by week")
    ax.fill_between(ahead.index, ahead["0.1"], ahead["0.9"], color=SKY, alpha=0.3, label="80% band")
    ax.plot(ahead["0.5"], color=SKY, linewidth=2, label="expected")
    if owned.notna().any():
        ax.plot(owned, color=RED, linestyle="--", label="today's hosts")
    plots.dates(ax).set(title="Hosts needed", ylabel="hosts", ylim=0)
    ax.locator_params(axis="y", integer=True)
    plots.legend(figure)
    return figure


def runway_page(
    summary: dict[str, Any],
    needed: pd.DataFrame,
    purchase: pd.DataFrame,
    history: pd.Series,
    owned: pd.Series,
) -> str:
    source = {"history": "the trend of its history", "given": "the growth that you gave"}
    buying = (
        f"One order a quarter, which takes {summary['lead_days']} days to arrive. Each covers "
        "the top of the band until the next arrives, with the spare and the hosts that retire. "
        "Run this again before each order."
    )
    room = (
        "Today's need is that of fleetcast plan, which takes "
        f"{summary['packing_factor']:.2f} times the expected peak, with its gaps and margins. The "
        "need grows from there. Your hosts are counted as they are, and any more like the largest."
    )
    fleet = f"the cluster {name}" if (name := summary["first_cluster"]) else "the whole fleet"
    method = (
        f"The weekly peak of {fleet}, new VMs included, changes by "
        f"{summary['growth']:+.0%} until {summary['end']}, by "
        f"{source.get(summary['growth_from'], 'assumption')}. {room * summary['planned']} "
        "The band should hold eight weeks of ten."
    )
    if summary["hosts"] is None:
        buying = "Say how many hosts you have, with --hosts or --inventory."
    elif purchase.empty:
        buying = "No order would arrive in time to help." if summary["full_on"] else "Nothing."
    quarters = needed.iloc[[*range(0, len(needed) - 30, 91), -1]]
    sections = [
        ("What to buy", buying, purchase.dropna(axis=1).rename(columns={"order_on": "order on"})),
        (
            "Hosts needed",
            "By quarter.",
            quarters.set_axis(["date", "low", "expected", "high"], axis=1),
        ),
        ("How this was found", method, None),
    ]
    return answer_page(
        "When the hosts run out", summary, sections, lambda: runway_figure(needed, history, owned)
    )
