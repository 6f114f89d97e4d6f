"""The figures, tables and sentences of notebook 06. Each is shown, and kept with the results."""

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast_notebooks.harness import Run
from fleetcast_planner.report import page
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.risk.evidence import duration
from fleetcast_planner.risk.rivals import BALANCED, WITH_MARGIN

DRAWN = ["planner", BALANCED, WITH_MARGIN]


def hidden_day(run: Run, hidden: np.ndarray, host_of: np.ndarray, capacity: float) -> None:
    title = "The hidden day on the planned hosts, with one band for each VM"
    figure, (ax,) = plots.panels(1, title)
    plots.placement(ax, hidden, host_of, capacity).set_xlabel("each host over 24 hours")
    plots.legend(figure)
    stamp = run.stamp(run.parameters["usage"])
    run.figure(figure, "case", "A plan, against what happened.", data=stamp)


def cluster(run: Run, plan: Plan) -> None:
    run.say("cluster", f"{page.answer(plan)} {page.savings(plan.summary)}")
    if plan.moves is not None:
        run.table(plan.moves.set_index("vm"), "case_moves", "The moves, in order.")
    if plan.failover is not None:
        restarts = plan.failover.set_index("failed")
        run.table(restarts, "case_failover", "Where VMs restart.", show=False)


def as_your_own(run: Run, plan: Plan) -> str:
    """Record the usage by the plan's checksum of it. Returns the name to show for it."""
    name = "Prometheus" if run.parameters["prometheus"] else run.parameters["usage"]
    name = next(iter(name.values())) if isinstance(name, dict) else name
    return run.data(name, pd.DataFrame({"usage": [plan.summary["usage_sha256"]]}), "own")


def answer(run: Run, plan: Plan) -> None:
    summary = plan.summary
    run.say("answer", f"{page.answer(plan)} {page.savings(summary)}".strip())
    problems = filter(None, [summary["warning"], *summary["unmet_constraints"]])
    for number, text in enumerate(problems):
        run.say(f"warning {number}", text)


def evidence(run: Run, plan: Plan, stamp: str) -> None:
    if scores := plan.summary["backtest"]:
        backtest = pd.DataFrame(scores).T.rename_axis("method")
        caption = f"The backtest, over {plan.summary['backtest_origins']} past plans."
        run.table(backtest, "backtest", caption, digits=4, data=stamp)
        frontier = page.frontier_figure(plan)
        run.figure(frontier, "frontier", "What a host more or fewer means.", stamp)
    run.figure(page.load_figure(plan), "loads", "Each host's load.", stamp)


def notes(run: Run, plan: Plan) -> None:
    summary = plan.summary
    rows = [("sized by rule", vm, why) for vm, why in summary["fallbacks"].items()]
    rows += [("left out", vm, f"last reading: {last}") for vm, last in summary["left_out"].items()]
    rows += [("repair", str(count), what) for what, count in summary["repairs"].items()]
    table = pd.DataFrame(rows, columns=["kind", "VM or count", "detail"])
    caption = "VMs sized by rule or left out, and repairs."
    run.table(table, "notes", caption, show=0 < len(rows) <= 20)
    print(f"{len(rows)} notes on VMs that were sized by rule or left out, and on repairs")


def study(run: Run, scores: pd.DataFrame) -> None:
    """At the lowest risk, and for each horizon: the hosts beside the VR."""
    asked = scores.index.unique("asked").min()
    drawn = scores.loc[asked].query("method in @DRAWN")
    horizons = drawn.index.unique("horizon")
    fleets = [len(drawn.loc[horizon].index.unique("fleet")) for horizon in horizons]
    title = f"Hosts, and how often they were overloaded, with a risk of {100 * asked:g}% asked"
    layout = {"columns": 2, "height": 0.62 * np.mean(fleets) + 0.6, "height_ratios": fleets}
    figure, axes = plots.panels(2 * len(horizons), title, **layout)
    widest = 115 * max(asked, *(vr.value for vr in drawn.vr))  # one scale for every horizon
    for horizon, left, right in zip(horizons, axes[::2], axes[1::2]):
        rows = drawn.loc[horizon]
        order = rows.index.unique("fleet"), rows.index.unique("method")
        plots.bars(left, rows.hosts.unstack().loc[order], "%.1f")
        left.set_title(f"plans for {duration(horizon)}: mean hosts")
        plots.bars(right, rows.vr.map(lambda vr: 100 * vr.value).unstack().loc[order], "%.1f%%")
        right.set(title="VR: % of host-hours overloaded", yticklabels=[], xlim=(0, widest))
        red = plots.colour("miss")
        right.axvline(100 * asked, color=red, linestyle="--", label="the risk asked", zorder=0)
    plots.legend(figure)
    run.figure(figure, "study", "The planner against two simple rules, on unseen days.")
    caption = "Every risk, horizon, fleet and method. Intervals are over the plans."
    run.table(scores, "study", caption, digits=4, show=False)


def ranges(run: Run, plans: pd.DataFrame) -> None:
    """What the planner said, beside what happened."""
    plans = plans.assign(happened=plans.violations / (plans.horizon * plans.hosts))
    groups, hosts = plans.groupby(["asked", "horizon"]), plans.hosts
    rates = plans[["low", "expected", "high", "happened"]].mul(hosts, axis=0)
    table = rates.groupby([plans.asked, plans.horizon]).sum().div(groups.hosts.sum(), axis=0)
    table["covered"] = groups.covered.mean()
    caption = "The planner's stated VR, what happened, and the share of plans inside their range."
    run.table(table.assign(plans=groups.size()), "ranges", caption, digits=4)


def days(run: Run, plans: pd.DataFrame) -> None:
    """For the lowest risk and the shortest horizon."""
    asked, horizon = plans.asked.min(), plans.horizon.min()
    drawn = plans.query("asked == @asked and horizon == @horizon and method in @DRAWN")
    drawn = drawn.assign(day=drawn.origin / 24 + 1)
    title = f"Hosts from day to day, in plans for {duration(horizon)} at a risk of {100 * asked:g}%"
    figure, panels = plots.facets(drawn, "fleet", title, columns=2, height=2)
    for ax, rows in panels:
        plots.lines(ax, rows, x="day", y="hosts", by="method", markersize=3, alpha=0.8)
        ax.set_ylim(rows.hosts.min() - 1, rows.hosts.max() + 1)
        ax.locator_params(integer=True)
    plots.legend(figure)
    run.figure(figure, "days", "The host count over time.")
    run.table(plans.set_index("fleet"), "days", "Every plan.", show=False)
