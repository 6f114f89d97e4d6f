"""`check`: whether today's placement still holds the risk, and what would mend it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import GONE_AFTER, Arguments, Capacity, Shares
from fleetcast_planner.inputs.cluster_files import Source
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.inputs.measured import Usage
from fleetcast_planner.placement import validation
from fleetcast_planner.placement.cheapest_hosts import Floor
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.fewest_moves import fewest_moves
from fleetcast_planner.placement.hard_rules import mended
from fleetcast_planner.placement.layouts import judged
from fleetcast_planner.placement.moves import ordered_moves
from fleetcast_planner.placement.proposal import Proposal, solve
from fleetcast_planner.report.answers import FORMAT_VERSION, allowance, counted, percent
from fleetcast_planner.report.shortfalls import sentence
from fleetcast_planner.risk.scenarios import Outlook, filled, outlook
from fleetcast_planner.risk.standard import FULL, Standard, so_far
from fleetcast_readers.series.regular import moment

FEWEST_HOURS = 48
ENOUGH_VIOLATIONS = 3  # that the risk must allow. Seeing none then shows it, at 95%
STALE = pd.Timedelta("2D")  # usage that ended this long ago says nothing of today
UNJUDGED = 0.2  # of the VMs may be silent or without a host, and the rest still be judged
CULPRITS = 3  # VMs that are named for each hot host


@dataclass(frozen=True, eq=False)
class Check:
    holds: bool | None  # None if the usage cannot tell
    hot: pd.DataFrame  # host, risk, last_week, peak, vms and resource, the hottest first
    moves: pd.DataFrame  # vm, from, to, in order
    summary: dict[str, Any]  # all of it, as plain values

    def __str__(self) -> str:
        return self.summary["line"]


def check(
    usage: Usage,
    current: Source,
    capacity: Capacity | None = None,
    risk: Shares = 0.01,
    *,
    inventory: Source | None = None,
    spare: int | str = 0,
    sizes: Source | None = None,
    overcommit: Mapping[str, float] | None = None,
    max_moves: int | None = None,
    gone_after: float = GONE_AFTER,
    headroom: Shares = 0,
    **options: Any,
) -> Check:
    """Replay `usage` on the `current` placement. The arguments are those of `plan`.

    It holds if each resource stayed within its risk, in all of the usage and in its last week, and
    no hard rule is broken. The usage must be fresh: to judge an earlier date, name it as `until`.

    >>> files = {"inventory": "examples/hosts.csv", "sizes": "examples/sizes.csv"}
    >>> found = fleetcast.check("examples/usage.csv", "examples/today.csv", **files)
    >>> found.holds  # a host that is to be drained still runs VMs
    False
    """
    asked, reading = Arguments.split(locals(), options)
    if current is None:
        raise InputError("check needs today's placement (--current).")
    estate = load_estate(usage, asked, reading)
    fleet, whole = estate.fleet, estate.cluster
    placed, measured = whole.today >= 0, _as_measured(fleet)
    if not placed.any():
        raise InputError("No VM of the current placement has a host. Fill in the column host.")
    cluster = replace(whole, vms=whole.vms[placed], allocated=whole.allocated[placed])
    expected, standard = measured.of(placed), Standard(fleet.risks(asked.risk))

    today = _proposal(cluster, expected, standard, cluster.today)
    faults, hosts = _faults(today, estate), len(set(cluster.today))
    silent = np.isin(measured.fallback, ["no readings", "stopped reporting"])
    unjudged = {"silent": fleet.vms[placed & silent], "without_host": fleet.vms[~placed & ~silent]}
    doubts = _doubts(fleet, len(measured.hours), hosts, standard, options.get("until"))
    if sum(map(len, unjudged.values())) > UNJUDGED * (placed | ~silent).sum():
        doubts.append("Too many VMs cannot be judged.")
    holds = False if faults else None if doubts else True
    after = _mend(today) if faults else today
    moves, hot = ordered_moves(fleet, after)[0], _hot(today, fleet.labels)
    rates = _rates(today)
    resources = {
        name: {"label": label, "risk": float(own), "overloaded": rate, "overloaded_last_week": week}
        for name, label, own, (rate, week) in zip(
            fleet.capacity, fleet.labels, standard.risk, rates.tolist()
        )
    }
    summary = {
        "format_version": FORMAT_VERSION,
        "holds": holds,
        "risk": float(standard.risk.sum()),
        "overloaded": float(rates[:, 0].max()),
        "overloaded_last_week": float(rates[:, 1].max()),
        "resources": resources,
        "hosts": hosts,
        "vms": len(cluster.vms),
        "history_hours": len(expected.hours),
        "end": (fleet.hours[-1] + pd.Timedelta("1h")).isoformat(),
        "faults": faults,
        "doubts": doubts,
        "not_judged": {why: list(vms) for why, vms in unjudged.items()},
        "warnings": fleet.warnings,
        "hot": hot.to_dict("records"),
        "moves": moves.to_dict("records"),
        "switch_on": sorted({*cluster.names[after.layout.on]} - {*cluster.vms.host}) * bool(faults),
        "mended": not _faults(after, estate),
    }
    return Check(holds, hot, moves, summary | {"line": _line(summary)})


def _as_measured(fleet: Fleet) -> Outlook:
    """With no growth, and no VM sized by rule."""
    expected = outlook(fleet.shares, 24)
    past = filled(fleet.shares.astype(np.float32))[..., expected.hours].transpose(1, 0, 2)
    return replace(expected, past=past, growth=np.ones_like(expected.growth))


def _proposal(cluster: Cluster, expected: Outlook, standard: Standard, at: np.ndarray) -> Proposal:
    problem = cluster.problem(expected, standard, 0, at)
    on = cluster.hosts.take(np.unique(at))
    largest = np.bincount(on.domains[problem.lost], on.size).max()
    size = float(on.size.sum() - cluster.spare * largest)  # mending closes no host
    layout = judged(problem, problem.rules.home)
    return Proposal(cluster, expected, Floor(size, size), problem, layout)


def _rates(proposal: Proposal) -> np.ndarray:
    """[resource, 2]: the worst cluster's overloaded share of all hours, and of the last week."""
    by_host = so_far(proposal.loads > FULL)
    pools = proposal.cluster.hosts.pool[proposal.layout.on]
    return np.max([by_host[pools == pool].mean(axis=0) for pool in set(pools)], axis=0)


def _faults(proposal: Proposal, estate: Estate) -> list[str]:
    found, layout, labels = [], proposal.layout, estate.fleet.labels
    for label, risk, (rate, week) in zip(labels, proposal.problem.standard.risk, _rates(proposal)):
        if max(rate, week) > risk + 1e-12:
            when = "host-hours" if rate >= week else "the last week's host-hours"
            found.append(f"{_overloaded(label, max(rate, week), risk, when)}.")
    loss = []
    if not found and (layout.restart_fault or layout.restart_excess):
        short = f": {labels[proposal.hottest]} is the fullest" * bool(layout.restart_excess)
        lost = proposal.cluster.lost or "host"
        loss = [f"If some {lost} is lost, the others cannot take its VMs{short}."]
    broken = validation.breaches(proposal.placement, proposal.cluster.terms)
    return [*found, *(sentence(breach, estate.caveats) for breach in broken), *loss]


def _overloaded(label: str, rate: float, risk: float, when: str = "host-hours") -> str:
    return f"{percent(rate)} of {when} are overloaded in {label}, and {allowance(risk)} is allowed"


def _doubts(fleet: Fleet, hours: int, hosts: int, standard: Standard, until: Any) -> list[str]:
    found = [fleet.incomplete] if fleet.incomplete else []
    risk = min(standard.risk[standard.risk > 0], default=1)
    if hours < (needed := max(ENOUGH_VIOLATIONS / (risk * hosts), FEWEST_HOURS)):
        days = math.ceil(needed / 24)
        found.append(f"{counted(hours, 'hour')} of usage are too few: export {days} days.")
    end = fleet.hours[-1] + pd.Timedelta("1h")
    now = moment("--until", until) if until else pd.Timestamp.now("UTC").tz_localize(None)
    if now - end > STALE:
        found.append(
            f"The usage is stale: it ends {(now - end).days} days before {now:%Y-%m-%d}. Export it "
            f"afresh. To judge the placement as it was then, pass --until {end:%Y-%m-%dT%H:%M}."
        )
    if end - now > STALE:
        found.append(f"The usage ends in the future, on {end:%Y-%m-%d}. Check its times.")
    return found


def _mend(today: Proposal) -> Proposal:
    """The hard rules first, and then one move at a time. Failing that, the planner's search."""
    cluster, expected, standard = today.cluster, today.expected, today.problem.standard
    if any(validation.breaches(today.placement, cluster.terms)):
        today = _proposal(cluster, expected, standard, mended(cluster))
    problem = today.problem
    ways = (False, True) if cluster.inventory else (False,)  # or a further host may not exist
    layouts = [judged(problem, fewest_moves(problem, eager)) for eager in ways]
    best = min(layouts, key=lambda each: (each.flaws, problem.rules.moves(each.host_of)))
    relieved = replace(today, layout=best)
    if relieved.layout.sound:
        return relieved
    searched = solve(cluster, expected, standard, 0, today.floor, trades=0)
    return searched if searched.layout.sound else relieved


def _hot(today: Proposal, labels: list[str]) -> pd.DataFrame:
    """The hosts that alone exceed a risk, each with the VMs that rise most when it overloads."""
    cluster, history, risks = today.cluster, today.expected.history, today.problem.standard.risk
    rates, rows = so_far(today.loads > FULL), []
    for at, resource in np.argwhere(rates.max(axis=2) > risks):
        host, load = today.layout.on[at], today.loads[at, resource]
        tenants, over = np.flatnonzero(cluster.today == host), load > FULL
        use = history[tenants, resource]
        during = use[:, over].mean(axis=1)
        rise = during - (use[:, ~over].mean(axis=1) if not over.all() else 0)
        first = np.lexsort([-during, -rise.round(6)])[:CULPRITS]
        names = list(cluster.vms.index[tenants[first[rise[first] >= 0.2 * rise.max()]]])
        shares = *rates[at, resource], load.max()
        rows.append((cluster.names[host], *shares, names, labels[resource]))
    table = pd.DataFrame(rows, columns=["host", "risk", "last_week", "peak", "vms", "resource"])
    table = table.astype(dict.fromkeys(["risk", "last_week", "peak"], float))
    return table.sort_values("risk", ascending=False, kind="stable", ignore_index=True)


def _line(summary: dict[str, Any]) -> str:
    if summary["holds"] is None:
        parts = ["Cannot tell:", *summary["doubts"]]
    elif summary["holds"]:
        each = summary["resources"].values()
        rates = (_overloaded(own["label"], own["overloaded"], own["risk"]) for own in each)
        parts = [f"Holds: {'; '.join(rates)}."]
    else:
        parts = ["Does not hold:", *summary["faults"][:2], *summary["doubts"]]
    hot = [
        f"{row['resource']} on {row['host']} ({', '.join(row['vms'])})" for row in summary["hot"]
    ]
    if hot:
        parts.append(f"Hot: {_first(hot)}.")
    if summary["holds"] is False:
        steps = [f"{row['vm']} to {row['to'] or 'off'}" for row in summary["moves"]]
        moves = counted(len({row["vm"] for row in summary["moves"]}), "move")
        if summary["mended"]:
            parts.append(f"To fix it, {moves}: {_first(steps)}.")
        else:
            parts.append("No moves were found that fix it: run fleetcast plan for a remedy.")
    if silent := summary["not_judged"]["silent"]:
        parts.append(f"There are no fresh readings of {some(silent)}.")
    if homeless := summary["not_judged"]["without_host"]:
        parts.append(f"The placement has no host for {some(homeless)}.")
    return " ".join(" ".join(parts).split())  # a name may hold a line break


def _first(items: list[str]) -> str:
    return "; ".join(items[:3]) + f"; and {len(items) - 3} more" * (len(items) > 3)
