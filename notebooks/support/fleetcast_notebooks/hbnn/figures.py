"""The figures of notebook 02. Each function draws one, and keeps it with the run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import norm

from fleetcast import metrics, plots
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.jobs import HOUR
from fleetcast_notebooks.hbnn.tables import networks


def bound(
    run: Run,
    name: str,
    trace: str,
    actual: np.ndarray,
    mean: np.ndarray,
    upper: np.ndarray,
    data: str,
) -> None:
    """The last twelve hours of HBNN's 95% bound, against demand."""
    actual, mean, upper = (part[-12 * HOUR :] for part in (actual, mean, upper))
    hours, missed = np.arange(len(actual)) / HOUR, actual > upper
    figure, (ax,) = plots.panels(1, f"{trace}: twelve hours of demand, and what was reserved")
    ax.fill_between(hours, actual, upper, ~missed, True, alpha=0.2, label="reserved, and not used")
    ax.plot(hours, upper, color=plots.colour("HBNN"), label="HBNN's 95% bound")
    ax.plot(hours, mean, "--", color=plots.colour("HBNN"), label="its mean")
    ax.plot(hours, actual, color="black", linewidth=1.1, label="demand")
    ax.plot(hours[missed], actual[missed], "X", color=plots.colour("miss"), ms=8, label="miss")
    ax.set(xlabel="hours", ylabel="CPU use (scaled)")
    plots.legend(figure)
    run.figure(figure, name, "One bound, against what happened.", data=data)


def case(run: Run, rows: pd.DataFrame, traces: pd.DataFrame, model: str, trace: str) -> None:
    own = rows.query("model == @model and trace == @trace and resource == 'cpu'")
    for row in own[["trace", "resource", "mean", "bound"]].merge(traces).to_dict("records")[:1]:
        bound(run, "case", trace, row["actual"], row["mean"], row["bound"], run.stamp(trace))


def traces(run: Run, rows: pd.DataFrame) -> None:
    title = "The traces, as hourly means: training, validation (light grey) and test (dark grey)"
    figure, panels = plots.facets(rows, "trace", title, columns=3, height=1.7)
    for ax, own in panels:
        for resource, use in zip(own.resource, own.hourly):
            ax.plot(np.arange(len(use)) / 24, use, linewidth=0.8, label=resource)
        validation, test = own["validation from"].iloc[0], own["test from"].iloc[0]
        ax.axvspan(validation, test, color="0.94", zorder=0)
        ax.axvspan(test, len(use) / 24, color="0.82", zorder=0)
        ax.set(xlabel="days", ylabel="scaled use")
    plots.legend(figure)
    run.figure(figure, "traces", "Each cluster's load over time.")


def distributions(run: Run, rows: pd.DataFrame) -> None:
    title = "How each trace's scaled CPU use is distributed"
    figure, panels = plots.facets(rows[rows.resource == "cpu"], "trace", title, height=1.4)
    for ax, own in panels:
        cpu = own.iloc[0]
        ax.stairs(cpu.density, cpu.edges, fill=True, alpha=0.6, label="readings")
        ax.plot(
            cpu.edges, norm.pdf(cpu.edges, cpu.average, cpu.deviation), "k:", label="a Gaussian"
        )
        ax.set(title=f"{cpu.trace}: skew {cpu['skew']:.1f}", yticks=[])
    plots.legend(figure)
    run.figure(figure, "figure3_distributions", "Figure 3. A Gaussian has a skew of 0.")


def accuracy(run: Run, rows: pd.DataFrame) -> None:
    rows = rows[~rows.model.str.startswith("ridge, ")]
    height = 0.22 * rows.model.nunique() + 1
    figure, panels = plots.facets(rows, "resource", "Test error against ridge's", height=height)
    for ax, own in panels:
        mse = own.pivot_table("mse", "trace", "model", sort=False)
        plots.intervals(
            ax, {model: metrics.ratio_interval(mse[model], mse.ridge) for model in mse}, 1
        )
        plots.log_axes(ax, "x").set_xlabel("MSE divided by ridge's (lower is better)")
    run.figure(figure, "accuracy", "Accuracy against ridge, with 95% intervals over traces.")


def learning(run: Run, rows: pd.DataFrame, models: list[str]) -> None:
    """A line for each network. The first epochs, which are far worse, lie above the view."""
    each = networks(rows[rows.model.isin([*models, *run.settings.my_models])])
    if each.empty:
        return
    figure, panels = plots.facets(
        each, "model", "Validation loss, against the epochs spent", height=2.8
    )
    for ax, own in panels:
        colour = plots.colour(own.model.iloc[0])
        for curve in map(np.asarray, own.curve):
            drawn = np.minimum.accumulate(curve) if len(own) > 3 else curve
            ax.plot(1 + np.arange(len(curve)), drawn, color=colour, linewidth=0.8, alpha=0.7)
            ax.plot(1 + curve.argmin(), curve.min(), "o", color="black", label="the weights kept")
        low, high = np.quantile(np.concatenate(own.curve.tolist()), [0, 0.95])
        ax.set(xlabel="epoch", ylabel="loss", ylim=(low - 0.1 * (high - low), high))
    plots.legend(figure)
    run.figure(
        figure,
        "learning",
        "Learning curves. A panel of many networks shows each one's best so far.",
    )


def _service(run: Run, table: pd.DataFrame, groups: Mapping[str, dict], *texts: str) -> None:
    """CPU's SR against TPR and against the level, for each group of {label: model}."""
    title, name, caption = texts
    on_cpu = table.xs("cpu", level="resource").sort_index()
    ran = set(on_cpu.index.unique("model")) - set(_outsiders(run))
    groups = {key: own for key, own in groups.items() if ran.intersection(own.values())}
    if not (count := len(groups)):
        return
    figure, axes = plots.panels(2 * count, title, columns=count, height=2.8, sharey=True)
    for top, bottom, (heading, members) in zip(axes, axes[count:], groups.items()):
        lines = {
            label: on_cpu.loc[model] for label, model in members.items() if model in on_cpu.index
        }
        rows = pd.concat(lines).reset_index(names=["model", "level"]).eval("level = 100 * level")
        plots.lines(top, rows, "tpr", "sr", "model").set(xlabel="TPR (%)", title=heading)
        plots.lines(bottom, rows, "level", "sr", "model").set(xlabel="level asked for (%)")
        bottom.axline((95, 95), slope=1, color="0.5", linestyle=":")
    for ax in axes:
        ax.set_ylabel("SR (%)" if ax in axes[::count] else "")
    plots.legend(figure, columns=7)
    run.figure(figure, name, caption)


def _outsiders(run: Run) -> dict[str, str]:
    return {name: name for name in ("ridge", *run.settings.pretrained, *run.settings.my_models)}


def own_bounds(run: Run, table: pd.DataFrame) -> None:
    groups = {
        kind: {head: f"{kind}-{head}" for head in ("LSTMD", "HBNN", "LSTM as HBNN")}
        | _outsiders(run)
        for kind in ("M-B", "M-U", "S-B", "S-U")
    }
    caption = "Figures 4 to 6, all for CPU. Levels from 90% to 99.5%."
    _service(run, table, groups, "Each model's own bounds on CPU", "figures4to6_service", caption)


def transferred_bounds(run: Run, table: pd.DataFrame) -> None:
    scenarios = ["All", "All FT", "All-but-one", "All-but-one FT"]
    groups = {"all traces": {name: name for name in scenarios} | _outsiders(run)}
    groups["within the family"] = {name: f"TL-GC19 {name}" for name in scenarios}
    caption = "Figures 9 to 11. What a network carries over to another cluster."
    _service(run, table, groups, "Bounds on CPU under transfer", "figures9to11_transfer", caption)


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


def savings(run: Run, table: pd.DataFrame) -> None:
    """From `tables.savings`."""
    on_cpu = table.xs("cpu")
    order = on_cpu.xs(0.95).sort_values("tpr").index
    title = "CPU saved on the best ridge, with the same calibration"
    figure, axes = plots.panels(2, title, height=0.22 * len(order) + 0.8, sharey=True)
    for ax, level in zip(axes, (0.95, 0.99)):
        rows = on_cpu.xs(level).loc[order]
        plots.intervals(ax, rows.saving.to_dict(), 0)
        ax.set(title=f"at {level:.0%}, against {rows.rival.iloc[0]}", xlabel="points of TPR saved")
    run.figure(figure, "savings", "Savings, with 95% intervals over traces.")
