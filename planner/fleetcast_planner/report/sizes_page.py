"""What `rightsize` says: the action first, and then how sure it is."""

from typing import Any

import numpy as np
import pandas as pd

from fleetcast_planner.report.wording import amount, counted, percent
from fleetcast_planner.risk import sizing

NAMES = {"vcpus": "CPU", "memory": "memory"}
ROWS = 30  # of a table: rightsizing.csv has them all


def answer(table: pd.DataFrame, summary: dict[str, Any]) -> str:
    gains, totals = _gains(table, summary), summary["totals"]
    shrunk, enlarged = (table.vm[rows] for rows in _changed(gains))
    parts = []
    for verb, vms in {"Shrink": shrunk, "Enlarge": enlarged}.items():
        if len(vms):
            first = ", starting with " if len(vms) > 3 else ": "
            parts.append(f"{verb} {counted(len(vms), 'VM')}{first}{', '.join(vms[:3])}.")
    parts = parts or ["Leave every VM as it is."]
    for name, own in totals.items():
        if own["new"] != own["now"]:
            subject, unit = ("vCPUs go", "") if name == "vcpus" else ("Memory goes", _unit(summary))
            parts.append(f"{subject} from {amount(own['now'])} to {amount(own['new'])}{unit}.")
    if "hosts_now" in summary:
        parts.append(_hosts(summary))
    if "memory" in totals and (gains.memory > 0).any():
        parts.append(
            f"Expect at most {100 * sizing.OUTGROWN:g} in 100 of the VMs that lose memory to "
            f"outgrow it in the next {sizing.DAYS} days."
        )
    if "vcpus" in totals and (gains.vcpus > 0).any():
        level = min(summary["level"], sizing.HIGHEST_LEVEL)
        parts.append(f"The fewer vCPUs should cover {100 * level:g}% of readings, on average.")
    if summary["idle"]:
        parts.append(f"Idle: {len(summary['idle']):,} of {counted(summary['vms'], 'VM')}.")
    return " ".join(parts)


def _hosts(summary: dict[str, Any]) -> str:
    def need(when: str) -> str:
        hosts, lacking = counted(summary[f"hosts_{when}"], "host"), summary[f"hosts_to_add_{when}"]
        if summary[f"fits_{when}"]:
            return f"take {hosts}"
        if lacking:
            return f"do not fit: they take {hosts}, of which you lack {lacking:,}"
        return "do not fit your hosts and rules (fleetcast plan says why)"

    if not (summary["fits_now"] and summary["fits_after"]):
        return f"Today's sizes {need('now')}. The new sizes {need('after')}."
    if freed := summary["hosts_freed"]:
        before, after = summary["hosts_now"], summary["hosts_after"]
        return f"Resizing frees {counted(freed, 'host')}: from {before} to {after}."
    return f"Resizing frees no host: the new sizes {need('after')}."


def sections(table: pd.DataFrame, test: pd.DataFrame, summary: dict[str, Any]) -> list[tuple]:
    shrunk, enlarged = _changed(_gains(table, summary))
    idle = table.index[table.vm.isin(summary["idle"])]
    notes = table.filter(like="_note").max(axis=1)
    lists = {
        "Shrink these": (
            shrunk,
            "The largest gain comes first. Ask each VM's owner: a hypervisor often does not see "
            "caches, and a job may run less often than your usage is long.",
        ),
        "Enlarge these": (enlarged, "They fill their vCPUs, or use more memory than their size."),
        "Ask whether these are still needed": (
            idle,
            f"They use under {sizing.IDLE} cores in 95% of readings, and never above "
            f"{sizing.IDLE_PEAK}.",
        ),
    }
    found = [
        (heading, text + _rest(rows), _changes(table.loc[rows[:ROWS]], summary))
        for heading, (rows, text) in lists.items()
        if len(rows)
    ]
    if len(held := table.index[notes != ""]):
        why = pd.DataFrame({"VM": table.vm, "why": notes}).loc[held[:ROWS]]
        found.append(("Not judged yet", "Run this again in two weeks." + _rest(held), why))
    for name, rows in test.groupby("resource") if len(test) else ():
        found.append((f"How the sizes of {NAMES[name]} did on your past", *_test(rows, summary)))
    return found


def _gains(table: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    """[vm, resource]: what it gives back, as a share of the fleet's."""
    return pd.DataFrame(
        {
            name: (table[f"{name}_now"] - table[name]) / (own["now"] or 1)
            for name, own in summary["totals"].items()
        }
    )


def _changed(gains: pd.DataFrame) -> list[pd.Index]:
    """The rows that shrink and those that grow, each with the largest change first."""
    changes = (sign * gains for sign in (1, -1))
    sums = (change.clip(lower=0).sum(axis=1) for change in changes)
    return [own[own > 0].sort_values(ascending=False, kind="stable").index for own in sums]


def _unit(summary: dict[str, Any]) -> str:
    return f" {summary['memory_unit']}".rstrip()


def _rest(rows: pd.Index) -> str:
    return f" These are {ROWS} of {len(rows):,}: rightsizing.csv has all." * (len(rows) > ROWS)


def _changes(rows: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    shown = pd.DataFrame({"VM": rows.vm})
    for name in summary["totals"]:
        label = "vCPUs" if name == "vcpus" else summary["memory_unit"] or "memory"
        now, new = rows[f"{name}_now"].map(amount), rows[name].map(amount)
        shown[label] = np.where(now == new, "keep " + now, now + " to " + new)
        shown[f"most {label} used"] = rows[f"{name}_peak"].round(2)
    return shown


def _test(rows: pd.DataFrame, summary: dict[str, Any]) -> tuple[str, pd.DataFrame]:
    is_memory = rows.resource.iloc[0] == "memory"
    text = (
        f"Each rule sized the VMs without seeing the last {rows.days.iloc[0]:.0f} days, and was "
        "tested on those. KRR is a tool for Kubernetes, which takes "
    ) + ("the peak plus 15%." if is_memory else "the 95th percentile.")
    total = f"total{_unit(summary)}" if is_memory else "total vCPUs"
    shown = pd.DataFrame({"rule": rows.rule, total: rows.total, "VMs shrunk": rows.shrunk})
    if is_memory:
        return text, shown.assign(**{"outgrew it": rows.outgrown})
    within = rows.shrunk_covered.map(percent, na_action="ignore")
    return text, shown.assign(**{"their readings covered": within})
