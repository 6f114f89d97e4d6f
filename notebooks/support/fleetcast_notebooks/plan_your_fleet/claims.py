"""The targets that the planner is held to."""

import numpy as np
import pandas as pd

from fleetcast.metrics import Estimate, bootstrap, ratio_interval
from fleetcast_notebooks.harness import Run, at_least, at_most, within
from fleetcast_notebooks.harness.verdicts import Rule
from fleetcast_notebooks.plan_your_fleet.compare import BLOCK, across_cases
from fleetcast_notebooks.plan_your_fleet.study import CLOSED_LOOP
from fleetcast_planner.risk.rivals import ALL_HISTORY, BALANCED, WITH_MARGIN


def on_the_study(run: Run, days: pd.DataFrame, equal: pd.DataFrame, weeks: pd.DataFrame) -> None:
    """`equal` is [risk and horizon, rival], and `weeks` is from `week_on_week`."""
    seed, found = run.parameters["seed"], {}
    plans = dict(list(days.groupby("method", sort=False)))
    lowest = days.asked.min()

    def add(name: str, claim: str, value: Estimate | None, rule: Rule, main: bool = False) -> None:
        run.claim(claim, "", value, rule, ".2f" if "share" in claim else ".3f", headline=main)
        found[name] = value

    for method in ("planner", CLOSED_LOOP):
        claim = f"The {method}'s stated range covers nine plans of ten: share of the plans"
        add(
            f"covered, {method}",
            claim,
            _share(plans[method], "covered"),
            at_least(0.9),
            method == "planner",
        )

    rules = equal.loc["all", "all"][[BALANCED, ALL_HISTORY]]
    strongest = max(rules.index, key=lambda name: rules[name].value)
    claim = f"At equal VR it takes 5% fewer hosts than the stronger rule: ratio to {strongest}"
    add("equal VR", claim, rules[strongest], at_most(0.95), main=True)

    for asked in days.asked.unique():
        risk = f"{100 * asked:g}%"
        own = {name: rows[rows.asked == asked] for name, rows in plans.items()}
        for method in ("planner", CLOSED_LOOP, BALANCED, ALL_HISTORY, WITH_MARGIN):
            vr = across_cases(lambda one, _: one.vr, own[method], own[method], seed, np.mean)
            claim = f"At {risk}: the VR of {method} is within the risk: ratio to the risk"
            main = (asked, method) == (lowest, "planner")
            add(
                f"VR at {risk}, {method}",
                claim,
                type(vr)(*np.divide(vr, asked)),
                at_most(1),
                main,
            )
        for horizon, rows in own["planner"].groupby("horizon"):
            claim = f"At {risk} for {horizon} h: the VR is within twice the expected: ratio to it"
            add(f"happened at {risk}, {horizon}", claim, _over_expected(rows), within(0.5, 2))
        for rival in (BALANCED, WITH_MARGIN):
            hosts = across_cases(lambda a, b: a.hosts / b.hosts, own["planner"], own[rival], seed)
            claim = f"At {risk}: it takes 5% fewer hosts than {rival}: ratio to it"
            add(f"hosts at {risk}, {rival}", claim, hosts, at_most(0.95))

    steady = weeks[weeks.steady & (weeks.method == "planner")]
    claim = "After a steady week, its count has moved by a tenth at most: share of the plans"
    add("still", claim, _share(steady, "still") if len(steady) else None, at_least(0.9), main=True)
    table = pd.Series(found, name="value").dropna().rename_axis("measure").to_frame()
    run.table(table, "measures", "The figures behind the scorecard.", show=False)


def _share(plans: pd.DataFrame, column: str) -> Estimate:
    """Plans of neighbouring days are resampled together, with their risks and horizons."""
    by_day = plans.groupby(["fleet", "origin"])[column].agg(["sum", "size"]).to_numpy(float)
    return bootstrap(lambda days: np.divide(*by_day[days].sum(axis=0)), len(by_day), block=BLOCK)


def _over_expected(plans: pd.DataFrame) -> Estimate:
    expected = plans.expected * plans.horizon * plans.hosts
    return ratio_interval(plans.violations, expected, block=BLOCK)


def on_cost(run: Run, costs: dict[int, dict[str, float]]) -> None:
    if not {1000, 10_000} <= costs.keys():
        return
    small, large = costs[1000]["seconds"], costs[10_000]["seconds"]
    for claim, value, limit in [
        ("1,000 VMs by 14 days take at most 15 s, with a spare", small, 15),
        ("Checking them takes at most 10 s, with the moves", costs[1000]["seconds to check"], 10),
        ("Ten times the VMs take at most 12 times as long", large / small, 12),
        ("10,000 VMs take at most 4 GB", costs[10_000]["peak GB"], 4),
    ]:
        run.claim(claim, "", value, at_most(limit), ".1f", "simulated")
