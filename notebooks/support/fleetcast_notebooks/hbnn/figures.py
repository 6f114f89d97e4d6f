"""The figures of notebook 02. Each function draws one, and keeps it with the run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

from fleetcast import metrics, plots
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.study import SIMPLE, Clusters, Forecast

HOUR, DAY = 12, 288  # in steps


def traces(run: Run, clusters: Clusters) -> None:
    title = "The traces: training, validation (light grey) and test (dark grey)"
    figure, axes = plots.panels(len(clusters.alone), title, columns=3, height=1.8)
    for ax, (name, trace) in zip(axes, clusters.alone.items()):
        days = np.arange(len(trace.values)) / DAY
        ax.plot(days, trace.values, linewidth=0.5, alpha=0.8, label=clusters.resources)
        ax.axvspan(days[trace.train_end], days[trace.test_start], color="0.94", zorder=0)
        ax.axvspan(days[trace.test_start], days[-1], color="0.82", zorder=0)
        ax.set(title=name, xlabel="days", ylabel="scaled use")
    plots.legend(figure)
    run.figure(figure, "traces", "Each cluster's load over time.")


def distributions(run: Run, clusters: Clusters) -> None:
    """The paper draws one trace of each provider and year, and we draw them all."""
    title = "How each trace's CPU use is distributed"
    figure, axes = plots.panels(len(clusters.wides), title, height=1.7, sharex=True)
    for ax, (name, wide) in zip(axes, clusters.wides.items()):
        cpu = wide.loc["cpu"]
        grid = np.linspace(cpu.min(), cpu.max(), 100)
        ax.hist(cpu, 50, density=True, alpha=0.6, label="readings")
        ax.plot(grid, norm.pdf(grid, cpu.mean(), cpu.std()), "k:", label="a Gaussian")
        ax.set(title=f"{name}: skew {cpu.skew():.1f}", yticks=[])
    for ax in axes[-4:]:
        ax.set_xlabel("scaled CPU use")
    plots.legend(figure)
    run.figure(figure, "figure3_distributions", "Figure 3. A Gaussian has a skew of 0.")


def case(run: Run, trace: str, forecast: Forecast, bound: np.ndarray) -> None:
    """The last twelve hours of HBNN's 95% bound[step], against demand."""
    actual, mean, bound = (part[-12 * HOUR :] for part in (forecast.actual, forecast.mean, bound))
    hours, missed = np.arange(len(actual)) / HOUR, actual > bound
    title = f"{trace}: the last twelve hours, forecast {5 * (forecast.ahead - 1)} minutes ahead"
    figure, (ax,) = plots.panels(1, title)
    ax.fill_between(hours, actual, bound, ~missed, True, alpha=0.2, label="reserved, and not used")
    ax.plot(hours, bound, color=plots.colour("HBNN"), label="HBNN's 95% bound")
    ax.plot(hours, mean, "--", color=plots.colour("HBNN"), label="its mean")
    ax.plot(hours, actual, color="black", linewidth=1.1, label="demand")
    ax.plot(hours[missed], actual[missed], "X", color=plots.colour("miss"), ms=8, label="miss")
    ax.set(xlabel="hours", ylabel="CPU use (scaled)")
    plots.legend(figure)
    run.figure(figure, "case", "One bound, against what happened.", data=run.stamp(trace))


def reservation(run: Run, scores: pd.DataFrame, leanest: pd.Series, pretrained: list[str]) -> None:
    """SR against TPR. Of the networks, only each resource's `leanest` is in colour."""
    means = scores.groupby(["resource", "model", "level"], as_index=False)[["sr", "tpr"]].mean()
    title = "Steps covered against resources reserved"
    figure, panels = plots.facets(means, "resource", title, height=4.2)
    for ax, rows in panels:
        coloured = rows.model.isin([*SIMPLE, leanest[rows.resource.iloc[0]], *pretrained])
        plots.backdrop(ax, rows[~coloured], "tpr", "sr", "model", "the other models")
        plots.lines(ax, rows[coloured], "tpr", "sr", "model")
        ax.set(xlabel="TPR: reserved, in % of demand", ylabel="SR: steps covered (%)")
        plots.log_axes(ax, "x")
    plots.legend(figure, columns=8)
    caption = "Every model with the same calibration, at levels of 90% to 99.5%."
    run.figure(figure, "reservation", caption)


def savings(run: Run, table: pd.DataFrame) -> None:
    """From `tables.savings`."""
    on_cpu = table.loc["cpu"]
    order = on_cpu.loc[0.95].sort_values("tpr").index
    title = "CPU saved on the best ridge, with the same calibration"
    figure, axes = plots.panels(2, title, height=0.22 * len(order) + 0.8, sharey=True)
    for ax, level in zip(axes, (0.95, 0.99)):
        rows = on_cpu.loc[level].loc[order]
        plots.intervals(ax, rows.saving.to_dict(), 0)
        ax.set(title=f"at {level:.0%}, against {rows.rival.iloc[0]}", xlabel="points of TPR saved")
    run.figure(figure, "savings", "Savings, with 95% intervals over traces.")


def accuracy(run: Run, mse: pd.DataFrame, seed: int) -> None:
    """mse[(resource, trace), model] over ridge's."""
    resources = mse.index.unique("resource")
    figure, axes = plots.panels(len(resources), "Test error against ridge's", height=4.2)
    for ax, resource in zip(axes, resources):
        own = mse.loc[resource].dropna(axis=1)
        ratios = {model: metrics.ratio_interval(own[model], own.ridge, seed=seed) for model in own}
        plots.intervals(ax, ratios, 1).set_title(resource)
        plots.log_axes(ax, "x").set_xlabel("MSE divided by ridge's (lower is better)")
    run.figure(figure, "accuracy", "Accuracy against ridge, with intervals over traces.")


def significance(run: Run, wins: pd.DataFrame, traces: int) -> None:
    title = f"Traces, of {traces}, on which the row is significantly better than the column (CPU)"
    figure, (ax,) = plots.panels(1, title, height=5)
    plots.heatmap(ax, wins, fmt="d", vmin=0, vmax=traces).tick_params("x", labelrotation=90)
    run.figure(figure, "diebold_mariano", "Diebold-Mariano tests at 5%, on the first seed.")


def learning(run: Run, compared: pd.DataFrame, trace: str) -> None:
    """Each recipe's forecasts of one trace, and its learning curve there."""
    rows = compared[compared.trace == trace].dropna(subset="curve")
    steps = pd.DataFrame({row.model: row.forecast.mean for row in rows.itertuples()})
    hourly = steps.assign(demand=rows.forecast.iloc[0].actual).rolling(HOUR).mean()
    figure, (left, right) = plots.panels(2, f"S-U-LSTMD on {trace}", width_ratios=[2, 1])
    plots.curves(left, hourly.set_axis(hourly.index / DAY), marker="", linewidth=1.1)
    left.set(xlabel="days since training ended", ylabel="CPU use (scaled)")
    left.set_title("forecasts, as hourly means")
    checks, _ = run.curves(rows, ["model"], "recipe")
    plots.log_axes(plots.learning(right, checks), "x")
    right.set(title="learning curves", xlabel="epoch", ylim=(None, min(4, right.get_ylim()[1])))
    plots.legend(figure)
    run.figure(figure, "learning", "Forecasts and learning curves.", data=run.stamp(trace))


def own_bounds(run: Run, table: pd.DataFrame, kinds: list[str], pretrained: list[str]) -> None:
    """A column for each kind of network, such as M-B, and one for the pretrained models."""
    heads, ridge = ["LSTM + validation", "LSTMD", "HBNN"], "ridge + validation"
    groups = {kind: {head: f"{kind}-{head}" for head in heads} | {ridge: ridge} for kind in kinds}
    if pretrained:
        groups["zero-shot"] = {name: name for name in [*pretrained, ridge]}
    figure = _service(table, groups, "Bounds on CPU without calibration")
    run.figure(figure, "figures4to6_service", "Figures 4 to 6. Levels from 90% to 99.5%.")


def transferred_bounds(run: Run, table: pd.DataFrame, pretrained: list[str]) -> None:
    """With the first pretrained model, by itself and calibrated."""
    scenarios = ["All", "All FT", "All-but-one", "All-but-one FT"]
    scenarios += [name + suffix for name in pretrained[:1] for suffix in ("", " + conformal")]
    groups = {"all traces": {name: name for name in scenarios}}
    if "TL-GC19 All" in table.index:
        groups["within the family"] = {name: f"TL-GC19 {name}" for name in scenarios}
    figure = _service(table, groups, "Bounds on CPU under transfer")
    caption = "Figures 9 to 11. What a network carries over to another cluster."
    run.figure(figure, "figures9to11_transfer", caption)


def _service(table: pd.DataFrame, groups: dict[str, dict[str, str]], title: str) -> Figure:
    """CPU's SR against TPR and against the level, for each group of {label: model}."""
    count = len(groups)
    figure, axes = plots.panels(2 * count, title, columns=count, height=2.8, sharey=True)
    for top, bottom, (heading, members) in zip(axes, axes[count:], groups.items()):
        rows = pd.concat({name: table.loc[model].loc["cpu"] for name, model in members.items()})
        rows = rows.reset_index(names=["model", "level"]).eval("level = 100 * level")
        plots.lines(top, rows, "tpr", "sr", "model").set(xlabel="TPR (%)", ylabel="SR (%)")
        top.set_title(heading)
        plots.lines(bottom, rows, "level", "sr", "model")
        bottom.set(xlabel="level asked for (%)", ylabel="SR (%)")
        for line in [*top.lines, *bottom.lines]:
            line.set_linestyle("--" if str(line.get_label()).endswith("conformal") else "-")
        bottom.axline((95, 95), slope=1, color="0.5", linestyle=":")
    plots.legend(figure, columns=7)
    return figure


def spreads(run: Run, moved: pd.DataFrame) -> None:
    pair = moved.query("model in ['All', 'All-but-one'] and resource == 'cpu'")
    figure, axes = plots.panels(2, "HBNN's spread on CPU, with and without the trace in training")
    for ax, part in zip(axes, ("aleatoric", "epistemic")):
        plots.curves(ax, pair.pivot_table(part, "trace", "model"), linestyle="", markersize=7)
        ax.set(title=part, ylabel="mean spread (scaled CPU use)", ylim=(0, 1.1 * pair[part].max()))
        ax.tick_params("x", labelrotation=90 * (pair.trace.nunique() > 4))
    plots.legend(figure)
    caption = "Figure 8. The predicted spread, as means over the test part."
    run.figure(figure, "figure8_spread", caption)
