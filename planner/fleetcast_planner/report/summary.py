"""Summing up a proposal by name: the tables of a `Plan`, and what summary.json holds."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import some
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.inputs.measured import SILENT
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.moves import ordered_moves
from fleetcast_planner.placement.proposal import Proposal, for_peaks, nearer, proposed
from fleetcast_planner.report import replays
from fleetcast_planner.report.answers import FORMAT_VERSION, percent
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.shortfalls import reasons, shortfalls, without_each_constraint
from fleetcast_planner.risk.evidence import Evidence, duration
from fleetcast_planner.risk.hosts import fresh_names
from fleetcast_planner.risk.replay import risk_of
from fleetcast_planner.risk.scenarios import ESTABLISHED
from fleetcast_planner.risk.standard import FULL

SIZED_BY = {
    "no readings": "no readings of some resource; sized like the busiest tenth of the fleet",
    "little history": f"under {ESTABLISHED} hours of history; sized a quarter above its peak, "
    "and no less than the typical peak",
    "stopped reporting": f"no reading in the last {SILENT} hours; still placed, at its own peak",
}


def planned(estate: Estate, backtested: bool = True) -> Plan:
    planner, evidence, free, proposal = planning = proposed(estate)
    with_moves = estate.asked.current is not None
    fleet, proposal = estate.fleet, nearer(proposal)
    layout, expected, standard = proposal.layout, proposal.expected, evidence.standard
    cluster = _with_tidy_names(proposal.cluster, layout.on)
    proposal = replace(proposal, cluster=cluster)
    placement = pd.DataFrame({"vm": fleet.vms, "host": cluster.names[proposal.host_of]})
    (moves, waves), failover = ordered_moves(fleet, proposal), _failover(proposal, placement)
    for_load, read_peaks = len(np.unique(free)), np.fmax.reduce(fleet.shares, axis=2, initial=0).T
    fewer = without_each_constraint(proposal, for_load) if backtested else {}
    missed = shortfalls(proposal, moves, failover, fewer, fleet.labels, estate.caveats)

    likely = risk_of(proposal.host_of, cluster.hosts, expected, standard, planner.horizon)
    resources, hot = replays.by_resource(fleet, proposal, evidence, likely)
    too_risky = any(_misses(own) for own in resources.values())
    unmet = missed.sentences + _oversized(fleet, proposal, too_risky and missed.holds)
    tested = bool(evidence.origins)
    scores = replays.backtest(planning, fleet.fine) if backtested else {}
    first = int(np.argmax(standard.risk > 0))  # the resource that the plain figures are for
    homeless = placement[(cluster.today < 0) & with_moves]
    changes, unlisted = _changes(proposal), set(estate.unlocated) - set(estate.current.index)
    if not (unlisted or changes["switch_off"]):  # a blank host then does no harm
        estate = replace(estate, unlocated=[])
    summary = {
        "format_version": FORMAT_VERSION,
        "hosts": len(layout.on),
        "vms": len(fleet.vms),
        "capacity": fleet.capacity,
        "units": {name: read["unit"] for name, read in fleet.read.items()},
        "risk": float(standard.risk.sum()),
        "resources": resources,
        "hot_resource": hot,
        "spare": cluster.lost or int(cluster.spare),
        "headroom": float(fleet.headroom[first]),
        "overcommit": cluster.ratios,
        "start": (fleet.hours[-1] + pd.Timedelta("1h")).isoformat(),
        "horizon_hours": planner.horizon,
        "history_hours": len(fleet.hours),
        "history_days_needed": evidence.days_needed,
        "usage_sha256": hashlib.sha256(fleet.shares.tobytes()).hexdigest(),
        "expected_peak_load_in_hosts": expected.need,
        "growth": float(expected.growth[:, -1].max()),
        "hosts_for_load": for_load,
        "hosts_for_peaks": for_peaks(planner, read_peaks.clip(max=1)),
        "mixed_hosts": not (planner.hosts.capacity == 1).all(),
        "more_hosts_because": reasons(proposal, for_load, fewer),
        "method": "planner",
        "standard": {
            "tolerance": float(standard.tolerance.sum()),
            "stress": 1.0,  # no load is inflated. Earlier summaries have this key
            "margin": {name: own["margin"] for name, own in resources.items()},
        },
        "holds": missed.holds and not too_risky,
        "hosts_to_add": missed.hosts_to_add,
        "remedy": missed.remedy,
        "supported": not (evidence.doubt or fleet.incomplete or unmet or unlisted),
        "warning": _warning(estate, proposal, evidence),
        "margin": for_load / expected.need if tested and expected.need else None,
        "expected_risk": likely.expected if tested else None,
        "risk_range": [likely.low, likely.high] if tested else None,
        "replay": replays.on_the_history(fleet, proposal),
        "backtest_origins": len(evidence.origins),
        "backtest_hours": evidence.trials.horizon,
        "backtest": scores,
        "moves": moves.vm.nunique() if with_moves else None,
        "new_vms": dict(homeless.to_numpy()),
        **changes,
        "unlocated": estate.unlocated,
        "stay_in_place": estate.caveats.stays,
        "unwell": estate.caveats.unwell,
        "unmet_constraints": unmet,
        "fallbacks": {vm: SIZED_BY[why] for vm, why in zip(fleet.vms, expected.fallback) if why},
        "repairs": fleet.repairs,
        "left_out": fleet.gone,
        "input": fleet.read,
    }
    if estate.unlocated or estate.stranded:  # they may be on any host, or need its room
        summary |= {"switch_off": [], "saving": {}}
        waves = waves.assign(switch_off="")
    if failover is not None:  # the warnings name what has no sure place to restart
        closed = failover.to.isin(cluster.names[cluster.hosts.drained])
        unsure = closed | failover.vm.isin(estate.caveats.stays)
        failover = failover[~unsure].reset_index(drop=True)
    others = pd.DataFrame(columns=["hosts", "vr"])
    if scores:
        others = replays.frontier(planner, proposal, likely.expected)
    moves, waves = (moves, waves) if with_moves else (None, None)
    tables = others, replays.host_loads(fleet, proposal), failover, waves
    given = fleet.downloads, estate.asked, estate.caveats.listed_as
    return Plan(placement, moves, summary, *tables, *given)


def _failover(proposal: Proposal, placement: pd.DataFrame) -> pd.DataFrame | None:
    cluster, restart_on = proposal.cluster, proposal.layout.restart_on
    if not cluster.spare:
        return None
    to = "" if restart_on is None else cluster.names[restart_on[proposal.problem.item_of]]
    failed = placement.host.map(cluster.zones[cluster.lost]) if cluster.lost else placement.host
    table = pd.DataFrame({"failed": failed, "vm": placement.vm, "to": to})
    return table[table.to != ""].sort_values(["failed", "vm"], ignore_index=True)


def _with_tidy_names(cluster: Cluster, on: np.ndarray) -> Cluster:
    """New hosts are numbered from 1, without gaps, and padded so that they sort."""
    if cluster.inventory:
        return cluster
    today = set(cluster.vms.host) - {""}
    new = np.flatnonzero(~cluster.names.isin(today))
    new = new[np.argsort(~np.isin(new, on), kind="stable")]
    names = cluster.names.to_numpy(copy=True)
    names[new] = fresh_names(today, len(new), digits=len(str(max(len(on), len(today)))))
    return cluster.on_hosts(np.arange(len(names)), names)


def _misses(resource: dict[str, Any]) -> bool:
    """One with no allowance is judged on the history, since its chance is never quite nil."""
    return resource["expected_risk" if resource["risk"] else "overloaded"] > resource["risk"]


def _oversized(fleet: Fleet, proposal: Proposal, too_risky: bool) -> list[str]:
    """Sentences about the host-hours that no placement can save."""
    items, found = proposal.problem.expected, []
    for label, alone in zip(fleet.labels, (items.history > FULL).transpose(1, 0, 2)):
        if share := float(alone.sum() / (alone.shape[1] * len(np.unique(proposal.host_of)))):
            names = ", ".join(fleet.vms[alone.any(axis=1)[proposal.problem.item_of]])
            found.append(
                f"These VMs alone exceeded a host's {label} in {percent(share)} of the host-hours, "
                f"which no placement can prevent: {names}."
            )
    if too_risky and not found:
        largest = fleet.vms[proposal.expected.peaks.max(axis=1).argmax()]
        found.append(
            f"Some VMs, such as {largest}, may outgrow a host that they have to themselves. The "
            "risk asked for takes larger hosts."
        )
    return found


def _warning(estate: Estate, proposal: Proposal, evidence: Evidence) -> str | None:
    fleet, cluster, expected = estate.fleet, proposal.cluster, proposal.expected
    found = [fleet.incomplete]
    if estate.unlocated:
        found.append(
            f"Switch off no host yet: today's placement has no host for {some(estate.unlocated)}, "
            "which the usage shows running. Export it again, whole, or add each with its host."
        )
    if estate.stranded:
        found.append(f"Switch off no host yet: {some(estate.stranded)} may need room to restart.")
    hours, fallback = len(expected.hours), expected.fallback
    if evidence.doubt:
        found.append(f"A history of {duration(hours)} cannot support {evidence.doubt}.")
        if hours < 24 * evidence.days_needed:
            found.append(f"Export {evidence.days_needed} days or more.")
        on = cluster.hosts.size[proposal.layout.on].sum()
        if evidence.by_peaks and on >= proposal.floor.least:
            found.append("The plan uses no fewer hosts than reserving every VM's peak would.")
    found += fleet.warnings
    silent = int((fallback == "stopped reporting").sum())
    if silent >= max(3, 0.2 * len(fallback)):
        found.append(
            f"{silent:,} VMs have had no reading for {SILENT} hours or more, and are still placed. "
            f"If they are gone, as replaced pods are, pass --gone-after {SILENT / 24:g}."
        )
    return " ".join(filter(None, found)) or None


def _changes(proposal: Proposal) -> dict[str, Any]:
    """Against today: the hosts that carry a VM, or without a placement, the whole inventory."""
    cluster = proposal.cluster
    on, inventory = cluster.names[proposal.layout.on], cluster.inventory
    today = cluster.names[cluster.names.isin(cluster.vms.host)]
    if inventory and today.empty:
        today = cluster.names
    prices = {"hosts": pd.Series(1, cluster.names)} | (inventory.prices if inventory else {})
    saving = {}
    for name, price in prices.items() if len(today) else ():
        before, after = price[today].sum().item(), price[on].sum().item()
        saving[name] = {"today": before, "plan": after, "saved": before - after}
    return {
        "switch_off": sorted(today.difference(on)),
        "switch_on": sorted(on.difference(today)) if len(today) else [],
        "standby": sorted(on.difference(cluster.names[proposal.host_of])),
        "saving": saving,
    }
