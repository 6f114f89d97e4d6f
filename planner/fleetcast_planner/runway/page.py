"""The chart on a runway's page. It stands apart because it loads matplotlib."""

import pandas as pd
from matplotlib.figure import Figure

from fleetcast import plots
from fleetcast.plots.style import RED, SKY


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
