"""What notebook 06 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding, told

PICTURE = "study"

RULE, CAUTIOUS = "balanced p95", "balanced p95, with the margin"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    rows, vr = tables["measures"].set_index("measure"), _by_case(tables)
    found = rows.value
    ours, rule = (rows.loc[f"VR at 1%, {name}"] for name in ("planner", RULE))
    yield Finding(
        f"Asked for a risk of 1%, the planner's hosts were overloaded {told(ours, 'value', 2)} "
        f"percent of the time, and the rule's {told(rule, 'value', 1)}. The planner kept the risk "
        f"in all {len(vr)} cases, with {vr.max():.1%} at most.",
        vr.max() <= 0.01 and rule.value > 1,
    )

    against = rows.loc[f"hosts at 1%, {CAUTIOUS}"]
    yield Finding(
        f"That safety takes {found[f'hosts at 1%, {RULE}'] - 1:.0%} more hosts than the rule. With "
        f"the rule held to the same test, the planner takes {told(against, 'value', 3)} of its "
        f"hosts. After a steady week, its count had moved by a tenth at most in "
        f"{found['still']:.0%} of plans.",
        found[f"hosts at 1%, {RULE}"] > 1 > against["value high"],
    )

    low_risk = tables["ranges"].query("asked == 0.01").set_index("horizon")
    over = low_risk.expected / low_risk.happened
    yield Finding(
        f"The expected risk errs on the safe side. It was {over[24]:.1f} times what happened in "
        f"plans for a day, and {over[720]:.1f} times in those for 30 days. The stated range held "
        f"{found['covered, planner']:.0%} of plans, and reaches {low_risk.high[24]:.1%} on "
        "average for a day.",
        found["covered, planner"] >= 0.9 and over.min() > 1,
    )

    year = tables["runway_backtest"].set_index("months").loc[12]
    yield Finding(
        "On Snowflake's demand, on which we also chose its method, runway misses the weekly peak a "
        f"year ahead by {year.runway:.0%}, as a straight line does. Assuming no growth misses it "
        f"by {year['no growth']:.0%}. Its 80% band held {year.covered:.0%} of the peaks, in too "
        "few cases for a verdict.",
        abs(year.runway - year["a straight line"]) < 0.005 and year.runway < year["no growth"],
    )

    memory = tables["rightsizing_study"].set_index("rule")
    freed, outgrown = memory.freed, memory.outgrown / memory.shrunk
    yield Finding(
        f"On a fleet on which we also chose its rule, rightsize frees {freed.fleetcast:.0%} of the "
        f"memory, and {outgrown.fleetcast:.1%} of the VMs that it shrinks outgrow their size in "
        f"two weeks. KRR, a tool for Kubernetes, frees {freed.KRR:.0%}, and {outgrown.KRR:.0%} "
        "outgrow that.",
        outgrown.fleetcast <= 0.02 < outgrown.KRR,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    found, vr = tables["measures"].set_index("measure").value, _by_case(tables)
    ours, rule = (found[f"VR at 1%, {name}"] for name in ("planner", RULE))
    plain, cautious = (found[f"hosts at 1%, {name}"] for name in (RULE, CAUTIOUS))
    return Finding(
        f"On real fleets, with a risk of 1% asked, the planner's hosts were overloaded {ours:.1f}% "
        f"of the time. It kept the risk in all {len(vr)} pairs of fleet and horizon. Balanced p95 "
        f"had {rule:.1f}%. The planner takes {plain - 1:.0%} more hosts than that rule, and "
        f"{1 - cautious:.0%} fewer than the rule with the margin.",
        vr.max() <= 0.01 and rule > 1 and plain > 1 > cautious,
    )


def _by_case(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The planner's VR for each fleet and horizon, at a risk of 1%."""
    return tables["study"].query("asked == 0.01 and method == 'planner'").vr
