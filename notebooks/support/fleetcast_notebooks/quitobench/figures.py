"""The figures of notebook 03. Each keeps the tables that only it uses."""

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast.data.sets.multichannel import published_regimes
from fleetcast.metrics import typical
from fleetcast.metrics.regimes import REGIMES, regime
from fleetcast.plots.style import house_style
from fleetcast_notebooks.harness import Run, faults
from fleetcast_notebooks.quitobench.items import Item
from fleetcast_notebooks.quitobench.scores import Scores
from fleetcast_notebooks.quitobench.tables import MEASURES, first_forecasts


def gallery(run: Run, items: dict[str, Item], chosen: pd.DataFrame) -> None:
    """Three weeks of the item whose measures are closest to its regime's medians."""
    title = "The most typical item of each regime (black: first channel, blue: second)"
    figure, axes = plots.panels(8, title, columns=2, height=1.75)
    for ax, name in zip(axes, REGIMES):
        members = chosen[chosen.regime == name][MEASURES]
        heading = ", ".join(map("{} {}".format, name.split("_"), MEASURES))
        ax.set_title(heading, fontsize=9, loc="left")
        if not members.empty:
            example = (members - members.median()).abs().sum(axis=1).idxmin()
            item = items[example]
            weeks = item.window(-min(21 * item.day, item.cut), 0).to_numpy()
            for channel, colour in [*zip(weeks, ["black", plots.colour("second channel")])][::-1]:
                ax.plot(np.arange(len(channel)) / item.day, channel, color=colour, linewidth=0.4)
            ax.set_title(example, fontsize=8, loc="right", color="0.4")
        ax.set(ylabel="z-score", xlabel="days" if ax in axes[-2:] else None)
    run.figure(
        figure, "gallery", "Up to three weeks before the cut. The second channel is in blue."
    )


def regime_map(run: Run, usable: pd.DataFrame, threshold: float, with_published: bool) -> None:
    labels = {"candidates here": usable}
    if with_published:
        labels["Quito's items (published)"] = published_regimes()
    title = "Where the items lie, and how their labels move"
    figure, (left, right) = plots.panels(2, title, height=3.8)
    others = np.arange(20, 61, 2) / 100
    for name, table in labels.items():
        look: dict = {"color": plots.colour(name), "label": name}
        left.scatter(table.trend, table.seasonality, 10, alpha=0.5, linewidths=0, **look)
        rows = table[MEASURES].to_numpy()
        moved = [table.regime != [regime(t, s, f, at) for t, s, f in rows] for at in others]
        right.plot(others, 100 * np.mean(moved, axis=1), **look)
    left.axhline(threshold, color="0.4", linestyle=":")
    left.axvline(threshold, color="0.4", linestyle=":")
    left.set(xlabel="trend", ylabel="seasonality", title="dotted: the threshold")
    right.set(xlabel="another threshold", ylabel="items that change regime (%)")
    plots.legend(figure)
    run.figure(figure, "regime_map", "The measures, and the labels against the threshold.")


def case(run: Run, rows: pd.DataFrame, items: dict[str, Item], regimes: pd.Series) -> None:
    """The first forecast of each of one item's `rows`, on its first channel."""
    name, context, horizon = rows[["item", "context", "horizon"]].iloc[0]
    drawn, past = first_forecasts(rows, items, regimes), items[name].window(-context, 0)
    figure, (ax,) = plots.panels(1, f"{name}: {context} steps seen, and {horizon} forecast")
    plots.forecast(ax, drawn[drawn.unique_id.str.endswith(" 0")], past.iloc[0])
    ax.lines[0].set_zorder(1)  # or it would hide a forecast that is exact
    ax.axvline(drawn.ds.min(), color="0.5", linestyle=":", label="the origin")
    ax.set(xlabel="date and time", ylabel="first channel (z-score)")
    plots.legend(figure)
    stamp = run.stamp(name.split(": ")[0])
    run.figure(figure, "case", "Three forecasts, against what happened.", stamp)


def ranks(run: Run, scores: Scores, overall: pd.Series, taken: pd.Series) -> None:
    """The `overall` mean ranks, and those in each regime, from which `taken` items came."""
    title = "Mean rank, overall and by regime"
    figure, (left, right) = plots.panels(2, title, height=4.2, width_ratios=[1, 2.6])
    plots.intervals(left, overall.to_dict()).set_xlabel("mean rank (1 is best)")
    table = scores.test.pivot_table("rank", "model", "regime").loc[scores.order]
    table.columns = [name.replace("_", "\n") + f"\n({taken[name]})" for name in table]
    plots.heatmap(right, table, fmt=".1f", cmap="Blues_r", yticklabels=False)
    right.set_xlabel("trend, seasonality, forecastability (items)")
    run.figure(figure, "regime_heatmap", "The models by regime.")
    run.table(scores.by("regime"), "mae_by_regime", "Mean MAE by regime.", show=False)


def crossover(run: Run, scores: Scores) -> None:
    """Each model against the context, by both measures. Of the simple rules, the best at each."""
    rules = scores.members("baseline")
    title = "Networks (solid), pretrained models (dashed) and the best simple rule (dotted)"
    figure, axes = plots.panels(2, title, height=3.8)
    measures = {"mean MAE": "mean", "typical MAE (geometric mean)": typical}
    for ax, (measure, average) in zip(axes, measures.items()):
        table = scores.test.pivot_table("mae", "context", "model", aggfunc=average)
        for model in [name for name in scores.order if name not in rules]:
            style = "-" if scores.family[model] == "neural" else "--"
            plots.curves(ax, table[[model]], linestyle=style)
        ax.plot(table[rules].min(axis=1), "ko:", label="the best simple rule")
        ax.set(xlabel="context: steps of history seen", title=measure, xticks=table.index)
        ax.set_ylabel("error (standard deviations)")
    plots.legend(figure, columns=8)
    run.figure(figure, "crossover", "Error against the context. Lower is better.")
    run.table(scores.by("context"), "by_context", "Mean MAE by context.", show=False)


def factors(run: Run, scores: Scores) -> None:
    figure, axes = plots.panels(3, "What else the error depends on", height=4.2, sharey=True)
    for ax, factor in zip(axes, ["horizon", "forecastability", "mode"]):
        table = scores.by(factor)
        title = "horizon (steps)" if factor == "horizon" else factor
        plots.dumbbells(ax, table).set(title=title, xlabel="mean MAE (lower is better)")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
        run.table(table, f"by_{factor}", f"Mean MAE by {factor}.", show=False)
    run.figure(figure, "factors", "Error by horizon, forecastability and mode.")


def learning(run: Run, learned: pd.DataFrame, mode: str, seed: int) -> None:
    """Keep every network's curve and count its faults. Draw those of one mode and seed."""
    keys = ["model", "mode", "context", "horizon", "seed"]
    # One training may serve both modes.
    trainings = learned.assign(losses=[curve.validation for curve in learned.curve])
    trainings = trainings.sort_values("mode", key=lambda modes: modes != mode, kind="stable")
    checks, flags = run.curves(trainings.drop_duplicates(["model", *keys[2:], "losses"]), keys)
    checks["setting"] = checks.context.map("{} in, ".format) + checks.horizon.map("{} out".format)
    shown = checks[(checks["mode"] == mode) & (checks.seed == seed)]
    title = "MAE on validation windows while training"
    columns = checks.horizon.nunique()
    figure, panels = plots.facets(shown, "setting", title, columns=columns, height=2.6)
    for ax, rows in panels:
        plots.learning(ax, rows).set(xlabel="validation check", ylabel="MAE (z-scores)")
    plots.legend(figure, columns=7)
    run.figure(figure, "learning", "Learning curves. A dot marks the weights that were kept.")
    run.table(faults(flags, "model"), "faults", "Trainings with each fault.")


def saved_forecasts(forecasts: pd.DataFrame, regimes: list[str], steps: int) -> None:
    """The first `steps` of the stored forecasts, for one series from each of `regimes`."""
    house_style()
    figure, axes = plots.panels(len(regimes), "Forecasts from the paper profile", height=2.8)
    for ax, name in zip(axes, regimes):
        series = forecasts.unique_id[forecasts.regime == name].iloc[0]
        plots.forecast(ax, forecasts[forecasts.unique_id == series].groupby("model").head(steps))
        ax.set(title=f"{name}: {series}", xlabel="time", ylabel="z-score")
    plots.legend(figure)
