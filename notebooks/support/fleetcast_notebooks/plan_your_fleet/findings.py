"""What notebook 06 found."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "study"

RULE, LOOP = "balanced p95", "closed loop"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    study, vr = _trials(tables)
    kept, hosts = (vr <= 1.25).sum(), study.hosts
    yield Finding(
        f"The planner keeps its promise more often than the rule. In {len(vr)} trials, its VR was "
        f"at most 1.25 times the risk asked in {kept['planner']}, and the rule's in {kept[RULE]}. "
        f"Their worst were {vr.planner.max():.1f} and {vr[RULE].max():.1f} times the risk.",
        kept["planner"] > kept[RULE],
    )

    ratio = hosts.planner / hosts[RULE]
    fair, unfair = ratio[vr[RULE] <= 1.25], ratio[vr[RULE] > 1.25]
    yield Finding(
        f"Where the rule holds the risk, the planner needs up to {1 - fair.min():.0%} fewer hosts, "
        f"and never more. Where the rule fails, it takes up to {unfair.max() - 1:.0%} more.",
        fair.max() <= 1 < unfair.max(),
    )

    equal = tables["equal_vr"].set_index("asked")[RULE]
    hindsight = np.exp(np.log(hosts.hindsight / hosts.planner).mean())
    yield Finding(
        f"The gain is modest. For the same VR it needs {1 - equal.max():.0%} to "
        f"{1 - equal.min():.0%} fewer hosts than the rule. Knowing the future would save another "
        f"{1 - hindsight:.0%}.",
        0.85 < equal.min() <= equal.max() < 1,
    )

    moves = study["moves a day"][LOOP]
    yield Finding(
        f"Starting each day from the last placement takes {moves.min():.0f} to {moves.max():.0f} "
        f"moves a day, and kept the same promise in {kept[LOOP]} of the {len(vr)} trials.",
        kept[LOOP] > kept[RULE],
    )

    fine = study["five-minute vr"].planner.loc[0.01].dropna()
    yield Finding(
        f"Hourly means hide bursts. With 1% asked, {fine.min():.1%} to {fine.max():.1%} of "
        "five-minute readings were above capacity.",
        (fine > study.vr.planner.loc[0.01][fine.index]).all(),
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    study, vr = _trials(tables)
    kept = (vr <= 1.25).sum()
    ratio, equal = study.hosts.planner / study.hosts[RULE], tables["equal_vr"][RULE]
    return Finding(
        f"In {len(study)} trials on real fleets, the planner stayed within 1.25 times the risk "
        f"asked in {kept['planner']}, and the best simple rule in {kept[RULE]}. It took from "
        f"{1 - ratio.min():.0%} fewer hosts than that rule to {ratio.max() - 1:.0%} more, and for "
        f"equally many overloads {1 - equal.max():.0%} to {1 - equal.min():.0%} fewer.",
        kept["planner"] > kept[RULE] and ratio.min() < 1 < ratio.max() and equal.max() < 1,
    )


def _trials(tables: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The study by risk and fleet, and each method's VR over the risk asked."""
    study = tables["study"].pivot(index=["asked", "fleet"], columns="method")
    return study, study.vr.div(study.index.get_level_values("asked"), axis=0)
