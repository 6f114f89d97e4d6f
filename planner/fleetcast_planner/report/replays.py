"""The report's replays: of this plan on the history, and of past plans on what followed them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement.cheapest_hosts import floor_for, select
from fleetcast_planner.placement.layouts import Layout, Problem, after_each_loss
from fleetcast_planner.placement.proposal import Planning, Proposal
from fleetcast_planner.risk import rivals
from fleetcast_planner.risk.evidence import Evidence, fine_overloads, in_hindsight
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
        rates = _after_a_loss(proposal.problem, layout, expected.history)
        domains = cluster.hosts.domains[cluster.lost_level, proposal.host_of]
        rates = rates[proposal.host_of].groupby(domains).first()
        found |= {"after_a_loss": float(rates.mean()), "after_the_worst_loss": float(rates.max())}
    return found


def _after_a_loss(problem: Problem, layout: Layout, use: np.ndarray) -> pd.Series:
    """By host that is on: the share of host-hours overloaded once its domain is lost."""

    def overloaded(loads: np.ndarray, _: np.ndarray) -> np.ndarray:
        return (loads > FULL).any(axis=1).mean(axis=1)

    both = np.array([layout.host_of, layout.restart_on])[:, problem.item_of]
    at, to = np.searchsorted(layout.on, both)
    hosts = problem.hosts.take(layout.on).as_one()
    return pd.Series(after_each_loss(at, to, use, hosts, overloaded, problem.lost)[:, 0], layout.on)


def by_resource(
    fleet: Fleet, proposal: Proposal, evidence: Evidence, likely: Risk
) -> tuple[dict[str, dict[str, Any]], str]:
    """What was asked of each resource and how it fares, and the name of the fullest."""
    host_of, hosts = in_use(proposal.host_of, proposal.cluster.hosts)
    expected = proposal.expected
    loads, tested = (hosts.loads(host_of, use) for use in (expected.history, expected.tested))
    figures = {
        "label": fleet.labels,
        "risk": evidence.standard.risk,
        "headroom": fleet.headroom,
        "expected_risk": likely.by_resource,
        "overloaded": (loads > FULL).mean(axis=(0, 2)),
        "peak": loads.max(axis=(0, 2)) * (1 - fleet.headroom),
        "margin": evidence.standard.margin(tested, hosts.capacity).mean(axis=(0, 2)),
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
    tenants = np.bincount(proposal.host_of, minlength=len(cluster.hosts))[on]
    table = pd.DataFrame({"vms": tenants}, cluster.names[on].rename("host"))
    loads = proposal.loads * (1 - fleet.headroom[:, None])
    daily = np.maximum.reduceat(loads, np.arange(0, loads.shape[2], 24), axis=2)
    for at, resource in enumerate(fleet.capacity):
        table[f"{resource} expected"] = np.median(daily[:, at], axis=1)
        table[f"{resource} worst"] = daily[:, at].max(axis=1)
    taken = cluster.allocated.groupby(proposal.placement).sum().reindex(table.index, fill_value=0)
    return table.join((taken / cluster.installed).add_suffix(" allocated")).sort_index()


def backtest(planning: Planning, fine: np.ndarray | None) -> dict[str, dict[str, float]]:
    """By method: its mean hosts and VR at past origins. With `fine` readings, their VR too."""
    columns = ["method", "hosts", "vr", "five_minute_vr"]
    plans, scores = pd.DataFrame(_past_plans(planning, fine), columns=columns), {}
    for method, own in plans.groupby("method", sort=False):
        rates = own[columns[2:]].dropna(axis=1, how="all")
        pooled = rates.mul(own.hosts, axis=0).sum() / rates.notna().mul(own.hosts, axis=0).sum()
        scores[method] = {"hosts": float(own.hosts.mean()), **pooled.to_dict()}
    return scores


def _past_plans(planning: Planning, fine: np.ndarray | None) -> Iterator[tuple]:
    _, evidence, free, today = planning
    planner, standard, hours = evidence.trials, evidence.standard, evidence.trials.horizon
    count, with_hindsight = free.max() + 1, 0  # each search starts from the last one's answer
    for past in evidence.origins:
        expected = in_hindsight(planner, past, today.expected).aimed_at(standard)
        count, use = planner.fewest(expected, standard, count), planner.outcome(past)
        placements = {
            "planner": planner.place(expected, count),
            rivals.BALANCED: rivals.balanced(planner, expected, standard.risk),
            rivals.HINDSIGHT: rivals.hindsight(planner, past, standard.risk, with_hindsight),
        }
        with_hindsight = placements[rivals.HINDSIGHT].max() + 1
        for method, host_of in placements.items():
            at, hosts = in_use(host_of, planner.hosts)
            bursts = fine_overloads(planner, fine, past, host_of) / (hours * len(hosts))
            yield method, len(hosts), (hosts.shares(at, use) > FULL).mean(), bursts
        if (planner.hosts.capacity == 1).all():  # FFD takes hosts of one size
            packed = rivals.rival_backtest(planner, [past], list(rivals.RULES.values()))
            for method, (used, violations) in zip(rivals.RULES, packed.to_numpy()):
                yield method, used, violations / (hours * used), np.nan
        if today.cluster.constrained:
            cluster = today.cluster.unplaced(planner.judged(past))
            problem = cluster.problem(expected, standard, planner.seed)
            layout = select(problem, floor_for(planner, placements["planner"].max() + 1), trades=0)
            shares = problem.hosts.shares(layout.host_of[problem.item_of], use)[layout.on]
            yield "with your constraints", len(shares), (shares > FULL).mean(), np.nan
            if layout.restart_on is not None:
                rates = _after_a_loss(problem, layout, use)
                yield "after losing a host", len(shares) - 1, rates.mean(), np.nan
                yield "after the worst loss", len(shares) - 1, rates.max(), np.nan
