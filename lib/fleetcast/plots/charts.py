"""Charts of a table, of forecasts, and of the training behind them."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import dates as units
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fleetcast.forecasting.quantiles import at_levels
from fleetcast.plots.style import CYCLE, colour, marker

# With six ticks at most, a span just short of three larger units needs a step of one such unit.
WIDEST = {units.MONTHLY: 12, units.DAILY: 31, units.HOURLY: 24, units.MINUTELY: 60}


def heatmap(
    ax: Axes,
    table: pd.DataFrame,
    *,
    shade: pd.DataFrame | None = None,
    ticked: pd.DataFrame | None = None,
    fmt: str = ".2f",
    **options: Any,
) -> Axes:
    """Prints `table`, coloured by itself or by `shade`, with a tick where `ticked` is true."""
    labels = table.map(lambda value: format(value, fmt))
    if ticked is not None:
        labels = labels.mask(ticked, labels + "✓")
    options = {"cmap": "Blues", "cbar": False, "linewidths": 0.5, **options}
    shade = table if shade is None else shade
    sns.heatmap(shade, annot=labels, fmt="", annot_kws={"size": 8.5}, ax=ax, **options)
    ax.grid(False)
    ax.tick_params(length=0, labelrotation=0)
    ax.set_ylabel("")
    return ax


def intervals(
    ax: Axes, estimates: Mapping[Any, tuple[float, float, float]], reference: float | None = None
) -> Axes:
    """A dot and a bar for each (value, low, high), from the top down."""
    for row, (name, (value, low, high)) in enumerate(estimates.items()):
        ax.plot([low, high], [row, row], color=colour(name))
        ax.plot(value, row, marker(name), color=colour(name), markersize=6)
    if reference is not None:
        ax.axvline(reference, color="0.5", linestyle=":")
    ax.set_yticks(range(len(estimates)), list(map(str, estimates)))
    ax.set_ylim(len(estimates) - 0.5, -0.5)
    return ax


def bars(ax: Axes, table: pd.DataFrame, fmt: str) -> Axes:
    """A group of bars for each row, from the top down, each with its value in the format `fmt`."""
    rows, height = np.arange(len(table)), 0.8 / table.shape[1]
    for number, (name, values) in enumerate(table.items()):
        places = rows - 0.4 + height * (number + 0.5)
        drawn = ax.barh(places, values, height, color=colour(name), label=str(name))
        ax.bar_label(drawn, fmt=fmt, padding=3, fontsize=8)
    ax.set_yticks(rows, list(map(str, table.index)))
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.margins(x=0.12)
    ax.grid(False)
    return ax


def dumbbells(ax: Axes, table: pd.DataFrame) -> Axes:
    """A line for each row, from the top down, with a dot for each column."""
    rows = np.arange(len(table))
    ax.hlines(rows, table.min(axis=1), table.max(axis=1), color="0.75", zorder=1)
    for (name, values), shape, shade in zip(table.items(), cycle("oDs^"), cycle(CYCLE)):
        ax.plot(values, rows, shape, color=shade, markersize=6, label=str(name))
    ax.set_yticks(rows, list(map(str, table.index)))
    ax.set_ylim(len(table) - 0.5, -0.5)
    return ax


def curves(ax: Axes, table: pd.DataFrame, *, log: str = "", **options: Any) -> Axes:
    """One line for each column against the index. `log` names the logarithmic axes: "x", "xy"."""
    for name, values in table.items():
        look = {"color": colour(name), "marker": marker(name), "label": str(name), **options}
        ax.plot(values.dropna().index, values.dropna(), **look)
    return log_axes(ax, log)


def lines(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str, **options: Any) -> Axes:
    """The mean of the column `y` against `x`, with one line for each value of `by`."""
    means = table.pivot_table(y, x, by, sort=False).sort_index()
    ax.set(xlabel=x, ylabel=y)
    return curves(ax, means, **options)


def backdrop(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str, label: str) -> Axes:
    """Like `lines`, for many that need not be told apart: all in pale grey, under one label."""
    for _, rows in table.groupby(by):
        ax.plot(rows[x], rows[y], color="0.8", linewidth=0.8, label=label, zorder=1)
    return ax


def _plain(value: float, _: int) -> str:
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{letter}"
    return f"{value:.10g}"


def log_axes(ax: Axes, which: str) -> Axes:
    """Logarithmic axes, labelled in plain numbers."""
    for letter in which:
        ax.set(**{f"{letter}scale": "log"})
        axis = ax.xaxis if letter == "x" else ax.yaxis
        low, high = axis.get_data_interval()
        if high > 4 * low:
            axis.set_major_locator(LogLocator(subs=(1,) if high > 60 * low else (1, 2, 5)))
        else:  # so short a range may hold no power of ten, nor twice or five times one
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_plain))
        axis.set_minor_formatter(NullFormatter())
    return ax


def fan(
    ax: Axes, actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float], name: str
) -> Axes:
    """A series, with quantiles[horizon, level] of its last steps as 50% and 90% bands."""
    ahead = np.arange(1, len(quantiles) + 1, dtype=float)
    ax.plot(
        np.arange(len(actual)) - len(actual) + len(ahead) + 1, actual, color="black", linewidth=1
    )
    if len(ahead) == 1:  # a band needs some width
        ahead, quantiles = np.array([0.6, 1.4]), quantiles.repeat(2, axis=0)
    for tail in (0.05, 0.25):
        low, high = at_levels(quantiles, levels, [tail, 1 - tail]).T
        ax.fill_between(ahead, low, high, color=colour(name), alpha=0.35, linewidth=0)
    ax.set(xlabel="steps after the origin")
    return ax


def radar(ax: Axes, ranks: pd.DataFrame) -> Axes:
    """Each row's ranks on polar axes, with rank 1 at the rim."""
    angles = np.linspace(0, 2 * np.pi, ranks.shape[1] + 1) + np.pi / 2
    for name, row in ranks.iterrows():
        closed = [*row, row.iloc[0]]
        ax.plot(angles, closed, color=colour(name), marker=marker(name), label=name, alpha=0.85)
    ax.set_xticks(angles[:-1] % (2 * np.pi), ranks.columns, fontsize=9)
    ax.set_yticks(range(1, len(ranks) + 1), [str(n + 1) for n in range(len(ranks))], fontsize=7)
    ax.set_ylim(len(ranks) + 0.7, 0.7)
    ax.tick_params(axis="x", pad=12)
    return ax


def dates(ax: Axes) -> Axes:
    """Few and short labels on an axis of times."""
    locator = AutoDateLocator(minticks=3, maxticks=6)
    for unit, step in WIDEST.items():
        locator.intervald[unit].append(step)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    return ax


def forecast(ax: Axes, rows: pd.DataFrame, past: pd.Series | None = None) -> Axes:
    """Rows of a run's `.forecasts` for one series and origin: each model against what happened.

    Quantiles at 0.05 and 0.95 are drawn as a band. `past` is the series before the origin.
    """
    actual = rows.drop_duplicates("ds").set_index("ds").y
    actual = actual if past is None else pd.concat([past, actual])
    ax.plot(actual, color="black", linewidth=1.1, label="what happened", zorder=3)
    for model, own in rows.groupby("model", sort=False, observed=True):
        look: dict[str, Any] = {"color": colour(model)}
        ax.plot(own.ds, own.forecast, marker="o" if len(own) < 3 else "", label=model, **look)
        if {"q0.05", "q0.95"} <= set(own) and len(own) == 1:
            ax.vlines(own.ds, own["q0.05"], own["q0.95"], linewidth=6, alpha=0.3, **look)
        elif {"q0.05", "q0.95"} <= set(own):
            ax.fill_between(own.ds, own["q0.05"], own["q0.95"], alpha=0.2, linewidth=0, **look)
    return dates(ax) if isinstance(actual.index, pd.DatetimeIndex) else ax


def learning(ax: Axes, checks: pd.DataFrame, by: str = "model") -> Axes:
    """The validation loss in `run.curves`' table, with a dot at the check that was kept."""
    for name, own in checks.dropna(subset="validation").groupby(by, sort=False):
        best = own.loc[own.validation.idxmin()]
        ax.plot(own.check, own.validation, color=colour(name), label=str(name))
        ax.plot(best.check, best.validation, "o", color=colour(name))
    if "naive" in checks and checks.naive.notna().any():
        ax.axhline(checks.naive.mean(), color="0.4", linestyle=":", label="the naive rule")
    ax.set(xlabel="check", ylabel="validation loss")
    return ax
