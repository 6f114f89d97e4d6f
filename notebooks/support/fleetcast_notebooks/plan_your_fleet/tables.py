"""The study's tables and figures, each with the claims that it decides."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import beta

from fleetcast import plots
from fleetcast.metrics import Estimate, bootstrap
from fleetcast_notebooks.harness import Run, at_least, at_most, below, within
from fleetcast_notebooks.plan_your_fleet.compare import BLOCK, across_cases, at_equal_vr
from fleetcast_notebooks.plan_your_fleet.quarter import TRENDS
from fleetcast_planner.risk.evidence import duration
from fleetcast_planner.risk.rivals import ALL_HISTORY, BALANCED, WITH_MARGIN

SAFE = ("planner", WITH_MARGIN)  # which are held to the same test


def by_method(rows: pd.DataFrame) -> pd.DataFrame:
    """The planner's job gives several methods, and a reader's model is one."""
    return rows.assign(method=rows.method.fillna(rows.model)).drop(columns="model")


def study(run: Run, plans: pd.DataFrame) -> None:
    """Hosts beside the VR: a figure for the lowest risk, and a table over all the cases."""
    seed, stamp, lowest = run.settings.seed, run.stamp(*plans.fleet.unique()), plans.asked.min()
    plans = plans.assign(hours=plans.horizon * plans.hosts)
    groups = plans.groupby(["asked", "horizon", "fleet", "method"], sort=False)
    cases = groups.agg(plans=("hosts", "size"), hosts=("hosts", "mean"), moves=("moves", "mean"))
    cases["vr"] = groups.violations.sum() / groups.hours.sum()
    cases["five-minute vr"] = groups["five minutes"].sum(min_count=1) / groups.hours.sum()
    _bars(run, cases.loc[lowest], lowest, stamp)
    caption = "Every risk, horizon, fleet and method. Moves are a day's."
    run.table(cases, "study", caption, digits=4, data=stamp, show=False)

    found = {}
    for (asked, method), own in plans.groupby(["asked", "method"], sort=False):
        rule, each = plans.query("asked == @asked and method == @BALANCED"), cases.loc[asked]
        found[f"{100 * asked:g}%", method] = {
            "VR (%)": across_cases(lambda one, _: 100 * one.vr, own, own, seed, np.mean),
            "worst case (%)": 100 * each.vr.xs(method, level="method").max(),
            "hosts over the rule's": across_cases(lambda a, b: a.hosts / b.hosts, own, rule, seed),
        }
    table = pd.DataFrame(found).T.infer_objects().rename_axis(["asked", "method"])
    run.table(table, "methods", "Means over the cases.", digits=2, data=stamp)
    kind = run.kind(*plans.fleet.unique())
    for asked in plans.asked.unique():
        vr = found[risk := f"{100 * asked:g}%", "planner"]["VR (%)"]
        marks = {"data": kind, "headline": asked == lowest}
        run.claim(f"A risk of {risk} is kept: VR (%)", "", vr, at_most(100 * asked), ".2f", **marks)
        ours, rival = (plans[(plans.asked == asked) & (plans.method == m)] for m in SAFE)
        hosts = across_cases(lambda a, b: a.hosts / b.hosts, ours, rival, seed)
        claim = f"At {risk} it takes fewer hosts than the rule with the margin: ratio"
        run.claim(claim, "", hosts, below(1), **marks)


def _bars(run: Run, cases: pd.DataFrame, asked: float, stamp: str) -> None:
    methods = ["planner", BALANCED, WITH_MARGIN, *run.settings.my_models]
    drawn = cases[cases.index.isin(methods, level="method")]
    horizons = sorted(drawn.index.unique("horizon"))
    fleets = [len(drawn.xs(horizon).index.unique("fleet")) for horizon in horizons]
    title = f"Hosts, and how often they were overloaded, with a risk of {100 * asked:g}% asked"
    height = 0.21 * len(methods) * np.mean(fleets) + 0.6
    layout = {"columns": 2, "height": height, "height_ratios": fleets}
    figure, axes = plots.panels(2 * len(horizons), title, **layout)
    widest = 115 * max(asked, drawn.vr.max())  # one scale for every horizon
    for horizon, left, right in zip(horizons, axes[::2], axes[1::2]):
        rows = drawn.xs(horizon)
        order = rows.index.unique("fleet"), methods
        plots.bars(left, rows.hosts.unstack().loc[order], "%.1f")
        left.set_title(f"plans for {duration(horizon)}: mean hosts")
        plots.bars(right, 100 * rows.vr.unstack().loc[order], "%.1f%%")
        right.set(title="VR: % of host-hours overloaded", yticklabels=[], xlim=(0, widest))
        red = plots.colour("miss")
        right.axvline(100 * asked, color=red, linestyle="--", label="the risk asked", zorder=0)
    plots.legend(figure)
    run.figure(figure, "study", "The planner against simple rules, on unseen days.", stamp)


def _share(groups: Any, block: int) -> Estimate:
    """Of the true values in all the groups, which are resampled whole."""
    counts = groups.agg(["sum", "size"]).to_numpy(float)
    return bootstrap(lambda drawn: np.divide(*counts[drawn].sum(axis=0)), len(counts), block=block)


def ranges(run: Run, plans: pd.DataFrame) -> None:
    """What the planner said, beside what happened."""
    happened = plans.violations / (plans.horizon * plans.hosts)
    covered = happened.between(plans.low - 1e-9, plans.high + 1e-9)
    plans = plans.assign(happened=happened, covered=covered.astype(float))
    groups, names = plans.groupby(["asked", "horizon"]), plans.fleet.unique()
    rates = plans[["low", "expected", "high", "happened"]].mul(100 * plans.hosts, axis=0)
    table = rates.groupby([plans.asked, plans.horizon]).sum().div(groups.hosts.sum(), axis=0)
    table = table.assign(covered=100 * groups.covered.mean(), plans=groups.size())
    table = table.rename(index=lambda asked: f"{100 * asked:g}%", level="asked")
    caption = (
        "In percent: the stated VR, what happened, and the plans that were inside their range."
    )
    run.table(table, "ranges", caption, digits=2, data=run.stamp(*names))

    # Plans of neighbouring days are resampled together, with their risks and horizons.
    share = _share(plans.groupby(["fleet", "origin"]).covered, BLOCK)
    claim = "The stated range holds nine plans of ten"
    run.claim(claim, "", share, at_least(0.9), ".0%", run.kind(*names), headline=True)


def equal_vr(run: Run, plans: pd.DataFrame, sweeps: pd.DataFrame) -> None:
    seed, names, found = run.settings.seed, plans.fleet.unique(), {}
    for model, rival in sweeps.groupby("model", sort=False):
        ours = plans[plans.horizon.isin(rival.horizon)]
        horizons = ", ".join(map(duration, sorted(rival.horizon.unique())))
        found[model] = horizons, across_cases(at_equal_vr, ours, rival, seed)
    table = pd.DataFrame.from_dict(found, "index", columns=["plans for", "ratio"])
    caption = "The planner's hosts over each rival's, at equal VR."
    run.table(table.rename_axis("model"), "equal_vr", caption, data=run.stamp(*names))
    strongest = max([BALANCED, ALL_HISTORY], key=lambda name: table.ratio[name].value)
    claim = f"At equal VR it takes fewer hosts than the stronger rule: ratio to {strongest}"
    run.claim(claim, "", table.ratio[strongest], below(1), data=run.kind(*names))


def runway(run: Run, name: str, rows: pd.DataFrame) -> None:
    table = 100 * rows.groupby("months")[[*TRENDS, "covered"]].mean()
    caption = "In percent: each method's error, and how often the 80% band held the peak."
    run.table(table, "runway_backtest", caption, digits=1, data=run.stamp(name))
    covered = _share(rows.groupby("week").covered, block=3)
    claim = "Runway's 80% band holds 70% to 90% of the peaks"
    run.claim(claim, "", covered, within(0.7, 0.9), ".0%", run.kind(name), headline=True)


def rightsizing(run: Run, name: str, rows: pd.DataFrame) -> None:
    rows = rows[rows.resource == "memory"]
    table = rows.groupby("rule")[["shrunk", "outgrown"]].sum()
    table["outgrown (%)"] = 100 * table.outgrown / table.shrunk
    table["freed (%)"] = 100 * rows.groupby("rule").freed.mean()
    caption = "Sizes lowered and then outgrown, summed over four histories, and memory freed."
    run.table(table, "rightsizing_study", caption, digits=1, data=run.stamp(name))
    ours = rows[rows.rule == "fleetcast"]
    share = ours.outgrown.sum() / ours.shrunk.sum()
    # The histories overlap and share their VMs, so together they are worth one of them.
    count, ends = ours.shrunk.mean(), [0.025, 0.975]
    low, high = beta.ppf(ends, share * count + 0.5, (1 - share) * count + 0.5)
    claim = "At most 2 in 100 shrunk VMs outgrow their memory"
    found = Estimate(share, min(low, share), high)
    run.claim(claim, "", found, at_most(0.02), ".1%", run.kind(name), headline=True)
