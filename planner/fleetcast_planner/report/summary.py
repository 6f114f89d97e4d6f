"""Summing up a proposal by name: the tables of a `Plan`, and what summary.json holds."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.inputs.presence import SILENT
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.moves import ordered_moves
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.report.backtest import AFTER_A_LOSS, CONSTRAINED, Scores, backtest, frontier
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.shortfalls import reasons, shortfalls
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.evidence import Evidence
from fleetcast_planner.risk.hosts import fresh_names, sums
from fleetcast_planner.risk.scenarios import ESTABLISHED

FORMAT_VERSION = 1
SIZED_BY = {
    "no readings": "no readings of some resource; sized like the largest tenth of the fleet",
    "little history": f"under {ESTABLISHED} hours of history; sized a quarter above its peak, "
    "and no less than the typical peak",
    "stopped reporting": f"no reading in the last {SILENT} hours; still placed, at its own peak",
}


def assemble(
    fleet: Fleet, planner: Planner, evidence: Evidence, proposal: Proposal, with_moves: bool
) -> Plan:
    layout, expected = proposal.layout, proposal.expected
    cluster = _with_tidy_names(proposal.cluster, layout.on)
    proposal, host = replace(proposal, cluster=cluster), cluster.names[proposal.host_of].to_numpy()
    moves = ordered_moves(cluster, proposal.item_of, proposal.host_of, *_held(fleet, proposal))
    failover = None
    if cluster.spare:
        to = "" if layout.restart_on is None else cluster.names[layout.restart_on[proposal.item_of]]
        failover = pd.DataFrame({"failed": host, "vm": fleet.vms, "to": to})
        failover = failover[failover.to != ""].sort_values(["failed", "vm"], ignore_index=True)
    unmet = shortfalls(proposal, moves, failover)
    unavoidable, too_large = _oversized(fleet, proposal)

    scores = backtest(planner, evidence, cluster, fleet.fine)
    likely, for_load = None, len(np.unique(proposal.free))
    if scores:
        # A placement that could move little is riskier than those of the backtest.
        added = max(expected.risk_of(proposal.host_of, cluster.hosts) - proposal.free_risk, 0)
        likely = scores.get(CONSTRAINED, scores[proposal.method])["vr"] + added + unavoidable
    summary = {
        "format_version": FORMAT_VERSION,
        "hosts": len(layout.on),
        "vms": len(fleet.vms),
        "capacity": fleet.capacity,
        "units": fleet.units,
        "risk": evidence.standard.risk,
        "spare": int(cluster.spare),
        "overcommit": cluster.ratios,
        "start": (fleet.hours[-1] + pd.Timedelta("1h")).isoformat(),
        "horizon_hours": planner.horizon,
        "history_hours": len(fleet.hours),
        "usage_sha256": hashlib.sha256(fleet.shares.tobytes()).hexdigest(),
        "expected_peak_load_in_hosts": expected.need,
        "hosts_for_load": for_load,
        "more_hosts_because": reasons(proposal),
        "method": proposal.method,
        "standard": {"tolerance": evidence.standard.tolerance, "stress": evidence.standard.stress},
        "supported": not (evidence.doubt or fleet.incomplete or layout.excess),
        "warning": _warning(fleet, proposal, evidence, scores),
        "margin": for_load / expected.need if scores and expected.need else None,
        "expected_risk": likely,
        "backtest_origins": len(evidence.placements.get("planner", ())),
        "backtest": scores,
        "moves": moves.vm.nunique() if with_moves else None,
        **_changes(proposal),
        "unmet_constraints": unmet + too_large,
        "fallbacks": {vm: SIZED_BY[why] for vm, why in zip(fleet.vms, expected.fallback) if why},
        "repairs": fleet.repairs,
        "left_out": fleet.gone,
        "input": fleet.read,
    }
    placement, listed = pd.DataFrame({"vm": fleet.vms, "host": host}), moves if with_moves else None
    charted = frontier(planner, evidence, for_load), _loads(fleet, proposal)
    return Plan(placement, listed, summary, *charted, fleet.downloads, failover)


def _with_tidy_names(cluster: Cluster, on: np.ndarray) -> Cluster:
    """New hosts are numbered from 1, without gaps, and padded so that they sort."""
    if cluster.inventory:
        return cluster
    today = set(cluster.vms.host) - {""}
    new = np.flatnonzero(~cluster.names.isin(today))
    new = new[np.argsort(~np.isin(new, on), kind="stable")]
    names = cluster.names.to_numpy(copy=True)
    names[new] = fresh_names(today, len(new), digits=len(str(max(len(on), len(today)))))
    index = pd.Index(names, dtype=object)
    return replace(cluster, names=index, installed=cluster.installed.set_axis(index))


def _held(fleet: Fleet, proposal: Proposal) -> tuple[np.ndarray, np.ndarray]:
    """What each VM holds during the moves, and each host's room: the limits, and memory."""
    cluster, expected = proposal.cluster, proposal.expected
    held = [cluster.allocated[list(cluster.ratios)].to_numpy(float)]
    room = [cluster.room.to_numpy(float)]
    if "memory" in cluster.allocated and "memory" not in cluster.ratios:
        size, installed = cluster.allocated.memory.to_numpy(), cluster.installed.memory.to_numpy()
        overcommitted = sums(proposal.host_of, size, len(installed)) > installed
        held.append(size)
        room.append(np.where(overcommitted, np.inf, installed))
    if "memory" in fleet.kinds:
        at = fleet.kinds.index("memory")
        last = pd.DataFrame(fleet.shares[at]).ffill(axis=1).iloc[:, -1].to_numpy()
        held.append(np.where(np.isnan(last), expected.scenarios[at, :, 0, 0], last))
        room.append(cluster.hosts.capacity[:, at])
    return np.column_stack(held), np.column_stack(room)


def _oversized(fleet: Fleet, proposal: Proposal) -> tuple[float, list[str]]:
    """The share of host-hours that no placement can save, and a sentence about them."""
    recent, items = np.nan_to_num(fleet.shares[..., -24 * 14 :]), proposal.item_of.max() + 1
    alone = sums(proposal.item_of, recent.transpose(1, 0, 2), items).max(axis=1) > 1
    share = float(alone.sum() / (alone.shape[1] * len(proposal.layout.on)))
    text = (
        f"These VMs alone exceeded a host in {share:.2%} of recent host-hours, which no "
        f"placement can prevent: {', '.join(fleet.vms[alone.any(axis=1)[proposal.item_of]])}."
    )
    return share, [text] * bool(share)


def _warning(fleet: Fleet, proposal: Proposal, evidence: Evidence, scores: Scores) -> str | None:
    cluster, fallback = proposal.cluster, proposal.expected.fallback
    risk, found = evidence.standard.risk, [fleet.incomplete]
    if evidence.doubt:
        found.append(
            f"The history cannot support a risk of {risk * 100:g}%: {evidence.doubt}. "
            "The plan uses no fewer hosts than reserving every VM's peak would."
        )
    elif (vr := scores.get(AFTER_A_LOSS, {}).get("vr", 0)) > 1.25 * risk:
        found += [f"After the loss of a host, the backtest had {vr:.2%} of host-hours overloaded."]
    found += fleet.warnings
    silent = int((fallback == "stopped reporting").sum())
    if silent >= max(3, 0.2 * len(fallback)):
        found.append(
            f"{silent:,} VMs have had no reading for {SILENT} hours or more, and are still placed. "
            f"If they are gone, as replaced pods are, pass --gone-after {SILENT / 24:g}."
        )
    if cluster.inventory and (ignored := cluster.inventory.ignored):
        found.append(f"These columns of the inventory are not used: {', '.join(ignored)}.")
    for column in ("host", "group", "together"):
        found += [
            f"Under {column}, {' and '.join(map(repr, names))} are taken to differ. If they are "
            "one, spell them alike."
            for names in _lookalikes(cluster.vms[column])
        ]
    return " ".join(filter(None, found)) or None


def _lookalikes(names: pd.Series) -> list[list[str]]:
    """Names that differ only in letter case, or in how an accent is stored."""
    distinct = names.drop_duplicates().astype(object)
    plain = distinct.str.normalize("NFKC").str.casefold()
    return [list(same) for _, same in distinct.groupby(plain) if len(same) > 1]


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


def _loads(fleet: Fleet, proposal: Proposal) -> pd.DataFrame:
    cluster, expected, on = proposal.cluster, proposal.expected, proposal.layout.on
    host_of, hosts = np.searchsorted(on, proposal.host_of), cluster.hosts.take(on)
    tenants = np.bincount(host_of, minlength=len(on))
    table = pd.DataFrame({"vms": tenants}, cluster.names[on].rename("host"))
    for at, resource in enumerate(fleet.capacity):
        load = sums(host_of, expected.scenarios[at], len(on)) / hosts.capacity[:, at, None, None]
        table[f"{resource} expected"] = load.mean(axis=1).max(axis=1)
        table[f"{resource} worst"] = load.max(axis=(1, 2))
    for limit, sizes in cluster.allocated.items():
        installed = cluster.installed[limit].to_numpy()[on]
        table[f"{limit} allocated"] = sums(host_of, sizes.to_numpy(), len(on)) / installed
    return table.sort_index()
