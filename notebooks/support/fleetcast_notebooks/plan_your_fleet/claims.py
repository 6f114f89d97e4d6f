"""The targets that the planner is held to."""

import pandas as pd

from fleetcast_notebooks.harness import Run, at_most, below
from fleetcast_notebooks.plan_your_fleet.compare import across_fleets
from fleetcast_planner.risk.rivals import BALANCED
from fleetcast_planner.study import CLOSED_LOOP


def on_the_study(run: Run, days: pd.DataFrame, study: pd.DataFrame, equal: pd.DataFrame) -> None:
    for asked, plans in days.groupby("asked", sort=False):
        risk, seed = f"{100 * asked:g}%", run.parameters["seed"]
        ours, rule = plans[plans.method == "planner"], plans[plans.method == BALANCED]
        found = across_fleets(lambda one, other: one.hosts / other.hosts, ours, rule, seed)
        claim = f"At {risk}: 5% fewer hosts than {BALANCED}, as a geometric mean"
        run.claim(claim, "", found, at_most(0.95))
        for rival, found in equal.loc[asked].items():
            claim = f"At {risk}: fewer hosts than {rival} needs for the same VR"
            run.claim(claim, "", found, below(1))
        for fleet in plans.fleet.unique():
            scores = study.loc[asked].loc[fleet]
            claim = f"{fleet} at {risk}: no more hosts than {BALANCED}"
            run.claim(claim, "", scores["hosts over the rule's"]["planner"], at_most(1))
            for method in ("planner", CLOSED_LOOP, BALANCED):
                claim = f"{fleet} at {risk}: the VR of {method} is at most 1.25 times the risk"
                run.claim(claim, "", scores.vr[method], at_most(1.25 * asked), ".4f")


def on_cost(run: Run, costs: dict[int, dict[str, float]]) -> None:
    if not {1000, 10_000} <= costs.keys():
        return
    small, large = costs[1000]["seconds"], costs[10_000]["seconds"]
    for claim, value, limit in [
        ("1,000 VMs by 14 days take at most 15 s, with a spare", small, 15),
        ("Ten times the VMs take at most 12 times as long", large / small, 12),
        ("10,000 VMs take at most 4 GB", costs[10_000]["peak GB"], 4),
    ]:
        run.claim(claim, "", value, at_most(limit), ".1f", "simulated")
