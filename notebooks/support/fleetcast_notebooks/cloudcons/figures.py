"""The figures of notebook 01. Each function draws one, and keeps it with the run's results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast.forecasting import Backtest
from fleetcast.metrics import host_load, workload_features
from fleetcast.packing import pack
from fleetcast_notebooks.harness import Run, faults, forecast_table


def features(run: Run, hourly: Mapping[str, pd.DataFrame]) -> None:
    means = {}
    for fleet, wide in hourly.items():
        means[fleet] = pd.DataFrame([workload_features(vm, 24) for vm in wide.to_numpy()]).mean()
    table = pd.DataFrame(means).T
    figure, (ax,) = plots.panels(1, "Mean features of hourly traces", height=0.4 * len(table) + 0.7)
    plots.heatmap(ax, table, shade=table / table.max(), fmt=".2g", vmin=0)
    caption = (
        "Figure 2. Each column is shaded against its own maximum. Use is in each fleet's unit."
    )
    run.figure(figure, "figure2_features", caption)


def traces(run: Run, hourly: Mapping[str, pd.DataFrame]) -> None:
    title = "A light, a typical and a heavy VM"
    figure, axes = plots.panels(len(hourly), title, columns=2, height=1.9)
    for ax, (fleet, wide) in zip(axes, hourly.items()):
        by_use = wide.iloc[wide.mean(axis=1).argsort(), :96]
        for kind, rank in {"light": 0.2, "typical": 0.6, "heavy": 0.95}.items():
            ax.plot(np.arange(by_use.shape[1]) / 24, by_use.iloc[int(rank * len(wide))], label=kind)
        ax.set(title=fleet, xlabel="days", ylabel="CPU use")
    plots.legend(figure)
    run.figure(figure, "figure3_traces", "Figure 3. The first four days, as hourly means.")


def six_forecasts(run: Run, fleet: str, six: pd.DataFrame, name: str, result: Backtest) -> None:
    """six[vm, hour] holds the history, and then the hours that the model `name` forecast."""
    past, came = six.iloc[:, : result.origins[0]], six.iloc[:, result.origins[0] :]
    quantiles = result.quantiles[0].clip(0)
    table = forecast_table(came, quantiles, result.levels, dataset=fleet, model=name)
    title = f"{fleet}: the last two days of history, and a forecast with its 90% band"
    figure, panels = plots.facets(table, "unique_id", title, columns=3, height=1.9)
    for vm, (ax, rows) in enumerate(panels):
        plots.forecast(ax, rows, past.iloc[vm].tail(48))
        ax.set(title=f"VM {vm + 1}", xlabel="date" if vm > 2 else None, ylabel="CPU use", ylim=0)
    plots.legend(figure)
    run.figure(figure, "case_forecasts", "Six VMs and their forecasts.", data=run.stamp(fleet))


def six_placed(run: Run, fleet: str, loads: Mapping, host_of: np.ndarray, size: float) -> None:
    """A panel for each load[vm, hour], under its title."""
    title = f"The same VMs on {host_of.max() + 1} hosts, hour by hour"
    figure, axes = plots.panels(len(loads), title, sharey=True)
    for ax, (title, load) in zip(axes, loads.items()):
        plots.placement(ax, load, host_of, size, names=[f"VM {n + 1}" for n in range(len(load))])
        ax.set(title=title, xlabel=f"each host over {load.shape[1]} hours")
    plots.legend(figure, columns=8)
    run.figure(figure, "case_hosts", "The plan fits. Reality need not.", data=run.stamp(fleet))


def accuracy(run: Run, ratios: pd.Series, name: str, title: str) -> None:
    """The result of `fleet_errors.relative_to`, which is also kept as a table."""
    fleets, models = ratios.index.unique("fleet"), ratios.index.unique("model")
    columns, height = len(fleets), 0.22 * len(models) + 0.9
    figure, axes = plots.panels(2 * columns, title, columns=columns, height=height, sharey=True)
    for ax, ((metric, fleet), rows) in zip(axes, ratios.groupby(level=[0, 1], sort=False)):
        plots.intervals(ax, rows.droplevel([0, 1]).to_dict(), reference=1)
        ax.set(title=fleet, xlabel=f"relative {metric.upper()}")
        for row, model in enumerate(models):
            mark = {"seen": "*", "unknown": "?"}.get(run.seen.get(model, {}).get(fleet, ""), "")
            ax.annotate(mark, (0.01, row), xycoords=("axes fraction", "data"), va="center")
    marks = "A star marks a model that has seen the fleet's source, a question mark one that may."
    run.figure(figure, name, f"{title}, with 95% intervals. {marks}")
    run.table(ratios.unstack(["fleet", "metric"]).loc[models], name, f"{title}.", show=False)


def learning(run: Run, forecasts: Mapping[tuple, Backtest]) -> None:
    """The curves of the networks in the scenarios, and a table of the faults in both studies."""
    rows = []
    for (fleet, model, *study), result in forecasts.items():
        label = "{}, {} steps".format(*study) if study else "scenarios"
        rows.append({"fleet": fleet, "model": model, "study": label, "curve": result.curve})
    if all(row["curve"] is None for row in rows):
        return
    checks, flags = run.curves(pd.DataFrame(rows), ["fleet", "model", "study"])
    shown = checks[checks.study == "scenarios"]
    figure, panels = plots.facets(shown, "fleet", "Validation loss while training", height=2.6)
    for ax, own in panels:
        plots.learning(ax, own).set_ylabel("pinball loss")
    plots.legend(figure)
    run.figure(figure, "learning", "Learning curves. A dot marks the weights that were kept.")
    run.table(faults(flags, "model"), "faults", "Trainings with each fault, in both studies.")


def tuning(run: Run, forecasts: Mapping[tuple, Backtest]) -> None:
    """The validation loss of each fine-tuning, over that of the weights which it started from."""
    rows = [{"fleet": f, "model": m, "curve": result.curve} for (f, m), result in forecasts.items()]
    if not rows:
        return
    checks, _ = run.curves(pd.DataFrame(rows), ["fleet", "model"], "tuning")
    checks["validation"] /= checks.groupby(["fleet", "model"]).validation.transform("first")
    figure, panels = plots.facets(checks, "model", "Validation loss while fine-tuning", height=2.4)
    for ax, own in panels:
        plots.learning(ax, own, by="fleet").set_ylabel("loss (pretrained = 1)")
    plots.legend(figure)
    run.figure(figure, "tuning", "Fine-tuning. A dot marks the lowest loss.")


def packer_ranks(run: Run, by_packer: pd.DataFrame, higher_is_better: list[str]) -> None:
    losses = by_packer.drop(columns="hosts").round(9)  # so that ties stay ties
    losses[higher_is_better] *= -1
    fleets, title = losses.index.unique("fleet"), "Packer ranks (1 is best)"
    figure, axes = plots.panels(len(fleets), title, subplot_kw={"polar": True}, height=3)
    for ax, fleet in zip(axes, fleets):
        plots.radar(ax, losses.loc[fleet].rank().rename(columns=str.upper)).set_title(fleet)
    plots.legend(figure)
    run.figure(figure, "figure4_packers", "Figure 4. Further out is better.")


def packers_against(run: Run, by_packer: pd.DataFrame, yardstick: str) -> None:
    order = by_packer.index.unique("packer"), by_packer.index.unique("fleet")
    hosts, vr = (by_packer[score].unstack("fleet").loc[order] for score in ("hosts", "vr"))
    saved, added = 1 - hosts / hosts.loc[yardstick], vr - vr.loc[yardstick]
    figure, axes = plots.panels(2, f"Each packer against {yardstick}", height=2.4, sharey=True)
    plots.dumbbells(axes[0], 100 * saved).set_xlabel("hosts saved (%)")
    plots.dumbbells(axes[1], 100 * added).set_xlabel("VR added (percentage points)")
    plots.legend(figure)
    run.figure(figure, "packers", "What the packers gain, and what it costs.")


def _worst_host(truth: Mapping, forecasts: Mapping, chosen: Mapping) -> tuple[str, int, np.ndarray]:
    """The fleet, the scenario and the VMs of the most overloaded shared host."""
    overloads = []
    for fleet, (actuals, size) in truth.items():
        for scenario, plan in enumerate(forecasts[fleet, chosen[fleet]].at(0.5).clip(0)):
            host_of = pack(plan, size).host_of
            excess = (host_load(host_of, actuals[scenario]) / size - 1).clip(0).sum(axis=1)
            excess[np.bincount(host_of) < 2] = 0  # a lone VM is no packer's fault
            overloads.append((excess.max(), fleet, scenario, host_of == excess.argmax()))
    return max(overloads, key=lambda overload: overload[0])[1:]


def worst_overload(run: Run, truth: Mapping, forecasts: Mapping, chosen: Mapping) -> None:
    """The worst host, when `ffd` packs the medians of each fleet's `chosen` model."""
    fleet, scenario, tenants = _worst_host(truth, forecasts, chosen)
    (actuals, size), name = truth[fleet], chosen[fleet]
    own = {model: result for (where, model), result in forecasts.items() if where == fleet}
    stacks = {model: own[model].at([0.5, 0.9])[scenario, tenants].clip(0) for model in own}
    highest = {model: stack.sum(axis=0).max(axis=0) for model, stack in stacks.items()}
    peaks, actual = pd.DataFrame(highest, ["medians", "0.9 quantiles"]), actuals[scenario, tenants]
    title = f"{tenants.sum()} VMs of {fleet} on one host"
    figure, (left, right) = plots.panels(2, title, width_ratios=[3, 2])
    plots.stacked_load(left, stacks[name][..., 0], actual, size).set_title(f"as {name} planned it")
    plots.dumbbells(right, peaks.T).set(title="the peak that each model expected", xlabel="load")
    right.axvline(size, color=plots.colour("miss"), linestyle="--")
    right.axvline(actual.sum(axis=0).max(), color="black")
    plots.legend(figure)
    caption = "Figure 6. The black line on the right is the actual peak."
    run.figure(figure, "figure6_case", caption, data=run.stamp(fleet))


def quantiles(run: Run, curve: pd.DataFrame, levels: list[float], risk: float) -> None:
    fleets, rivals = curve.index.unique("fleet"), curve.index.unique("model")
    curve = curve.rename_axis(index={"setting": "quantile"})
    tick = f"A tick marks VR of at most {risk:.1%}"
    title = f"Util and VR by the quantile packed. {tick}"
    figure, axes = plots.panels(2 * len(fleets), title, columns=2, height=0.22 * len(rivals) + 0.8)
    for fleet, left, right in zip(fleets, axes[::2], axes[1::2]):
        util, vr = (curve.loc[fleet][s].unstack().loc[rivals, levels] for s in ("util", "vr"))
        look = {"ticked": vr <= risk, "fmt": ".1f", "cmap": "Oranges", "yticklabels": False}
        plots.heatmap(left, 100 * util, fmt=".0f").set_title(f"{fleet}: Util (%)")
        plots.heatmap(right, 100 * vr, **look).set_title(f"{fleet}: VR (%)")
    run.figure(figure, "figure5_quantiles", f"Figure 5. {tick}.")


def frontier(run: Run, later: pd.DataFrame, chosen: pd.Series, risk: float) -> None:
    """Each sweep on the later scenarios, with the chosen forecaster, history and hindsight bold."""
    means = (
        later.groupby(["fleet", "model", "setting"])[["hosts", "vr"]].mean().eval("vr = 100 * vr")
    )
    title = "Hosts against overloads: lower and further left is better"
    figure, axes = plots.panels(len(chosen), title, columns=2, height=3)
    for ax, (fleet, name) in zip(axes, chosen.items()):
        own = means.loc[fleet]
        plots.backdrop(ax, own.reset_index(), "hosts", "vr", "model", "the other forecasters")
        for model, label, colour in [
            (name, "the forecaster chosen on earlier days", "C0"),
            ("history", "history's quantile", "black"),
            ("hindsight", "hindsight", "C2"),
        ]:
            points = own.loc[model].to_numpy()
            joined = np.linspace(points[:-1], points[1:], 20, axis=1)  # as the table interpolates
            ax.plot(*joined.reshape(-1, 2).T, color=colour, linewidth=2, label=label)
            ax.plot(*points.T, ".", color=colour)
        ax.plot(*own.loc[("history", 0.95)], "P", color="C1", markersize=9, label="the p95 rule")
        ax.axhline(100 * risk, color="0.4", linestyle=":", label="the target")
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.4)
        ax.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
        ax.set(title=f"{fleet}: {name}", xlabel="hosts", ylabel="VR (%)", ylim=(-0.02, 100))
        ax.set_xlim(right=min(own.hosts.max(), 1.6 * own.hosts[("history", 0.95)]))
        ax.set_xlim(left=0.95 * own.hosts[own.vr < 50].min())
    plots.legend(figure)
    run.figure(figure, "frontier", "Each line is one plan, swept from bold to cautious.")


def ways(run: Run, table: pd.DataFrame, chosen: tuple[str, str], risk: float) -> None:
    """From `Ways.table`."""
    title = f"Hosts for a VR of {risk:.1%}, over the balanced p95 rule's"
    columns, height = table.columns.intersection(["design", "held out"]), 0.24 * len(table) + 0.9
    figure, axes = plots.panels(len(columns), title, height=height, sharey=True, sharex=True)
    for ax, column in zip(axes, columns):
        for row, ((way, model), found) in enumerate(table[column].items()):
            colour = plots.colour(model) if model != "none" else "black"
            ax.plot([found.low, found.high], [row, row], color=colour)
            ax.plot(found.value, row, "*" if (way, model) == chosen else "o", ms=8, color=colour)
        ax.axvline(1, color="0.5", linestyle=":")
        ax.set(title=f"{column} fleets", xlabel="geometric mean, with its 95% interval")
    labels = [way if model == "none" else f"{way}: {model}" for way, model in table.index]
    axes[0].set_yticks(range(len(table)), labels)
    axes[0].invert_yaxis()
    run.figure(figure, "ways", "Left of the dotted line saves hosts. The star is the chosen way.")
