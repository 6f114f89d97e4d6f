"""The report's figures about the plan in hand. Each comes from replaying that very plan."""

from typing import Any

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement.failover import after_each_loss, overloaded
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.risk.evidence import Evidence
from fleetcast_planner.risk.hosts import sums
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.replay import Risk, in_use, risk_of
from fleetcast_planner.risk.standard import FULL


def on_the_history(fleet: Fleet, proposal: Proposal) -> dict[str, Any]:
    """Shares of host-hours overloaded, with no margin: in all, on the worst day, after a loss."""
    cluster, expected, layout = proposal.cluster, proposal.expected, proposal.layout
    host_of, hosts = in_use(proposal.host_of, cluster.hosts)
    loads, day = hosts.loads(host_of, expected.history), fleet.hours[expected.hours].date
    peak = (loads * (1 - fleet.headroom[:, None])).max(axis=(0, 1))
    hourly = pd.DataFrame({"over": (loads.max(axis=1) > FULL).mean(axis=0), "peak": peak})
    days = hourly.groupby(day).agg(total=("over", "sum"), vr=("over", "mean"), peak=("peak", "max"))
    worst = days.sort_values(["total", "peak"], kind="stable").iloc[-1]
    found = {"hours": len(hourly), "vr": float(hourly.over.mean()), "worst_day": str(worst.name)}
    found |= {"worst_day_vr": float(worst.vr), "worst_day_peak": float(worst.peak)}
    if fleet.fine is not None:
        fine = np.nan_to_num(fleet.fine).transpose(1, 0, 2)
        found["five_minute_vr"] = float((hosts.shares(host_of, fine) > FULL).mean())
    if layout.restart_on is not None:
        both = (layout.host_of, layout.restart_on)
        at, to = (np.searchsorted(layout.on, each[proposal.item_of]) for each in both)
        on = cluster.hosts.take(layout.on).as_one()
        rates = after_each_loss(at, to, expected.history, on, overloaded, proposal.problem.lost)
        rates = rates[at[np.unique(on.domains[proposal.problem.lost, at], return_index=True)[1]]]
        found |= {"after_a_loss": float(rates.mean()), "after_the_worst_loss": float(rates.max())}
    return found


def by_resource(
    fleet: Fleet, proposal: Proposal, evidence: Evidence, likely: Risk
) -> tuple[dict[str, dict[str, Any]], str]:
    """What was asked of each resource and how it fares, and the name of the fullest."""
    host_of, hosts = in_use(proposal.host_of, proposal.cluster.hosts)
    loads = hosts.loads(host_of, proposal.expected.history)
    margins = evidence.standard.margin(
        hosts.loads(host_of, proposal.expected.tested), hosts.capacity
    )
    figures = {
        "label": fleet.labels,
        "risk": evidence.standard.risk,
        "headroom": fleet.headroom,
        "expected_risk": likely.by_resource,
        "overloaded": (loads > FULL).mean(axis=(0, 2)),
        "peak": loads.max(axis=(0, 2)) * (1 - fleet.headroom),
        "margin": margins.mean(axis=(0, 2)),
        "margin_raised": evidence.raised,
    }
    table = pd.DataFrame(figures, list(fleet.capacity))
    return table.to_dict("index"), table.index[proposal.hottest]


def frontier(planner: Planner, proposal: Proposal, likely: float) -> pd.DataFrame:
    """The expected risk of the plan, and of placements by load alone on fewer and more hosts."""
    chosen, expected = len(proposal.layout.on), proposal.expected
    rows, step = [(chosen, likely, True)], max(1, round(0.04 * chosen))
    for count in chosen + step * np.array([-3, -2, -1, 1, 2]):
        if 0 < count <= min(len(planner.hosts), len(proposal.host_of)):
            placed = planner.place(expected, count), planner.first(count)
            risk = risk_of(*placed, expected, proposal.problem.standard, planner.horizon)
            rows.append((count, risk.expected, False))
    return pd.DataFrame(sorted(rows), columns=["hosts", "vr", "chosen"])


def host_loads(fleet: Fleet, proposal: Proposal) -> pd.DataFrame:
    """By host: its VMs, its usual daily peak and highest hour, and what is allocated on it."""
    cluster, on = proposal.cluster, proposal.layout.on
    host_of, hosts = np.searchsorted(on, proposal.host_of), cluster.hosts.take(on)
    tenants = np.bincount(host_of, minlength=len(on))
    table = pd.DataFrame({"vms": tenants}, cluster.names[on].rename("host"))
    loads = hosts.loads(host_of, proposal.expected.history) * (1 - fleet.headroom[:, None])
    daily = np.maximum.reduceat(loads, np.arange(0, loads.shape[2], 24), axis=2)
    for at, resource in enumerate(fleet.capacity):
        table[f"{resource} expected"] = np.median(daily[:, at], axis=1)
        table[f"{resource} worst"] = daily[:, at].max(axis=1)
    for limit, sizes in cluster.allocated.items():
        installed = cluster.installed[limit].to_numpy()[on]
        table[f"{limit} allocated"] = sums(host_of, sizes.to_numpy(), len(on)) / installed
    return table.sort_index()
