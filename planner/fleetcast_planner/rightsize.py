"""`rightsize`: for each VM a size that it is unlikely to outgrow, beside KRR's rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.arguments import Capacity, RightsizeArguments, Shares
from fleetcast_planner.inputs.cluster_files import Amounts, Source
from fleetcast_planner.inputs.fleet import FINE, HISTORY_HOURS
from fleetcast_planner.inputs.measured import Usage
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.remedies import hosts_needed
from fleetcast_planner.placement.terms import WORDS
from fleetcast_planner.report.answers import FORMAT_VERSION, Answer, amount, counted, saving
from fleetcast_planner.risk import sizing
from fleetcast_planner.risk.sizing import FEWEST_DAYS, HIGHEST_LEVEL, Sizer

COLUMNS = {"cpu": "vcpus", "memory": "memory"}


@dataclass(frozen=True, eq=False)
class Rightsizing(Answer):
    sizes: pd.DataFrame  # vm, idle, and for vcpus and memory: the size now, ours, and KRR's
    test: pd.DataFrame  # how each rule did on days that it had not seen
    summary: dict[str, Any]
    new: pd.DataFrame  # every size afterwards, changed or not, in the form that `sizes` takes

    COMMAND = "rightsize"
    TABLES: ClassVar = {"rightsizing.csv": "sizes", "sizes.csv": "new", "test.csv": "test"}

    def page(self, **values: Any) -> str:
        changes = pd.DataFrame({"VM": self.sizes.vm})
        for name in self.summary["totals"]:
            label = "vCPUs" if name == "vcpus" else self.summary["memory_unit"] or "memory"
            now, new = self.sizes[f"{name}_now"].map(amount), self.sizes[name].map(amount)
            changes[label] = np.where(now == new, "keep " + now, now + " to " + new)
            changes[f"most {label} used"] = self.sizes[f"{name}_peak"].round(2)
        shrunk, enlarged = _changed(self.sizes, self.summary)
        return super().page(changes=changes, shrunk=shrunk, enlarged=enlarged, sizing=sizing)


@saving(Rightsizing)
def rightsize(
    usage: Usage,
    sizes: Source,
    capacity: Capacity | None = None,
    level: float | str = 0.99,
    *,
    inventory: Source | None = None,
    risk: Shares = 0.01,
    out: str | Path | None = None,
    **cluster: Any,
) -> Rightsizing:
    """Smaller sizes, which at most 2 in 100 of the shrunk VMs outgrow in memory within two weeks.

    Their vCPUs cover `level` of their readings, on average. With a `capacity` or an `inventory`,
    and the other arguments of `plan`, it also says how many hosts the resizing frees.

    >>> found = fleetcast.rightsize("examples/usage.csv", "examples/sizes.csv")
    >>> len(found.sizes)
    48
    """
    asked, reading = RightsizeArguments.split(locals(), cluster)
    if sizes is None:
        raise InputError("Right-sizing needs each VM's size today (--sizes).")
    estate = load_estate(usage, asked, reading, HISTORY_HOURS, needs_hosts=False)
    has_hosts = capacity is not None or asked.inventory is not None
    vms, new = estate.fleet.vms, dict(estate.sizes)
    table, cautions, hourly = pd.DataFrame({"vm": vms}), {}, False
    tests: list[dict[str, Any]] = []
    for sizer, use, unit in _sizers(estate, asked.level, has_hosts):
        name, given_now = COLUMNS[sizer.kind], estate.sizes[sizer.kind]
        known, cautions[name] = sizer.days(use) >= FEWEST_DAYS, sizer.caution(use)
        now = table[f"{name}_now"] = given_now.values[vms].to_numpy()
        rules = {name: sizer.sizes(use, cautions[name]), f"{name}_krr": sizer.krr(use)}
        for column, own in rules.items():
            table[column] = np.where(known & (own != sizer.now), own * unit, now)
        table[f"{name}_peak"] = (sizing.high(use, 1) * unit).round(4)
        table[f"{name}_note"] = np.where(known, sizer.held_back(use), sizing.TOO_FEW)
        if sizer.kind == "cpu":
            table.insert(1, "idle", known & sizing.idle(use))
        new[sizer.kind] = given_now._replace(values=table[name].set_axis(vms))
        tests += _tested(sizer, use, unit)
        hourly |= sizer.hourly

    summary = _summary(estate, table, asked.level, cautions, hourly)
    if has_hosts:
        summary |= _hosts(estate, replace(estate, sizes=new))
    summary["answer"] = _answer(table, summary)
    return Rightsizing(table, pd.DataFrame(tests), summary, _as_file(new, vms))


def _hosts(today: Estate, resized: Estate) -> dict[str, Any]:
    """Each count is the need, even beyond the inventory. Only hosts that exist can be freed."""
    before, after = hosts_needed(today), hosts_needed(resized)
    fits_now, fits_after = (need.planning.proposal.layout.sound for need in (before, after))
    return {
        "hosts_now": before.hosts,
        "hosts_after": after.hosts,
        "hosts_freed": max(len(before.on) - after.hosts, 0) if fits_after else 0,
        "fits_now": fits_now,
        "fits_after": fits_after,
        "hosts_to_add_now": len(before.copied),
        "hosts_to_add_after": len(after.copied),
    }


def _as_file(sizes: Mapping[str, Amounts], vms: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame({"vm": vms})
    for kind, own in sizes.items():
        unit = f"_{own.unit.lower()}" if kind == "memory" and own.unit else ""
        table[COLUMNS[kind] + unit] = own.values[vms].to_numpy()
    return table


def _sizers(
    estate: Estate, level: float, has_hosts: bool
) -> Iterator[tuple[Sizer, np.ndarray, float]]:
    """For each resource: its sizer, use[vm, step] in vCPUs or GiB, and one of those as a size."""
    fleet, cluster = estate.fleet, estate.cluster
    if not any(WORDS.get(kind) in cluster.allocated for kind in fleet.kinds):
        raise InputError(
            "The usage has neither CPU in cores or percent, nor memory, beside such a size. For "
            "MHz, give an inventory with each host's cpu and cores."
        )
    for row, (kind, read) in enumerate(zip(fleet.kinds, fleet.read.values())):
        if (word := WORDS.get(kind, "")) not in cluster.allocated:
            continue
        unit = 1.0 if kind == "cpu" else _a_gib(estate.sizes[kind], read["unit"])
        now = estate.sizes[kind].values[fleet.vms].to_numpy() / unit
        scale = now.sum() / (cluster.allocated[word].sum() or 1)  # from the hosts' unit
        a_host = scale * cluster.installed[word].max()
        room = cluster.room.get(word, cluster.installed[word])[~cluster.hosts.drained]
        most = min(a_host, scale * room.max()) if has_hosts else np.inf
        is_fine = (read["step_seconds"] or np.inf) <= 1.1 * FINE.seconds
        shares = fleet.fine if is_fine and fleet.fine is not None else fleet.shares
        use = shares[row] * np.float32(a_host * (1 - fleet.headroom[row]))
        steps_a_day = 24 * use.shape[1] // len(fleet.hours)
        yield Sizer(kind, now, _pods(estate), level, steps_a_day, most), use, unit


def _a_gib(sizes: Amounts, usage_unit: str) -> float:
    """In the unit of the sizes. Where no file names one, sizes such as 8192 are not GiB."""
    if unit := sizes.unit or usage_unit:
        return Amounts(pd.Series([1.0]), "GiB").to(unit).item()
    return 1024.0 ** (np.log2(max(4 * sizes.values.median(), 1)) // 10)


def _pods(estate: Estate) -> np.ndarray:
    """[vm]. Only pods ask for part of a core. Where most do, the rest are pods too."""
    if "cpu" in estate.sizes:
        partial = estate.sizes["cpu"].values[estate.fleet.vms].to_numpy() % 1 != 0
        return partial | (partial.mean() > 0.5)
    memory = estate.sizes["memory"]
    return np.full(len(estate.fleet.vms), memory.values.median() < _a_gib(memory, ""))


def _tested(sizer: Sizer, use: np.ndarray, unit: float) -> Iterator[dict[str, Any]]:
    earlier, later = sizer.split(use)
    if not (known := sizer.testable(earlier, later)).any():
        return
    ours = sizer.sizes(earlier, sizer.caution(earlier))
    rules = {"as it is": sizer.now, "fleetcast": ours, "KRR": sizer.krr(earlier)}
    for rule, sizes in rules.items():
        within = sizing.covered(later[known], sizes[known])
        yield {
            "resource": COLUMNS[sizer.kind],
            "rule": rule,
            "total": sizes[known].sum() * unit,
            "covered": within.mean(),
            "vms_at_level": (within >= sizer.level).mean(),
            **sizer.outcome(sizes, earlier, later)._asdict(),
            "days": later.shape[1] / sizer.steps_a_day,
        }


def _summary(
    estate: Estate, table: pd.DataFrame, level: float, cautions: dict[str, float], hourly: bool
) -> dict[str, Any]:
    fleet = estate.fleet
    notes = [*filter(None, [fleet.incomplete]), *fleet.warnings]
    if len(fleet.hours) < 24 * FEWEST_DAYS:
        notes.append(f"No VM is resized on under {FEWEST_DAYS} days of usage. Export more.")
    if hourly:
        notes.append(
            "The sizes rest on hourly means, and so does what is expected of them. They have a "
            "margin for shorter bursts. To count those, export five-minute readings."
        )
    if level > HIGHEST_LEVEL:
        notes.append(
            f"The vCPUs are sized for {100 * level:g}% of past readings, but only "
            f"{HIGHEST_LEVEL:.0%} can be expected of future ones: an idle VM may start to work."
        )
    for name, caution in cautions.items():
        if caution > 1:
            remedy = "none is cut" if np.isinf(caution) else f"these are {caution:g} times as large"
            lack = f"left too little {name.replace('vcpus', 'CPU')} on your last days"
            notes.append(f"The usual sizes would have {lack}, so {remedy}.")
    notes += [
        f"The usage has no {COLUMNS[kind]}, so that is left as it is."
        for kind in estate.sizes
        if COLUMNS[kind] not in cautions
    ]
    return {
        "format_version": FORMAT_VERSION,
        "level": level,
        "vms": len(table),
        "totals": {r: {"now": table[f"{r}_now"].sum(), "new": table[r].sum()} for r in cautions},
        "memory_unit": estate.sizes["memory"].unit if "memory" in estate.sizes else "",
        "idle": list(table.vm[table.idle]) if "idle" in table else [],
        "hosts_freed": None,
        "warnings": notes,
    }


def _answer(table: pd.DataFrame, summary: dict[str, Any]) -> str:
    """The action first, and then how sure it is."""
    totals, memory_unit = summary["totals"], f" {summary['memory_unit']}".rstrip()
    shrunk, enlarged = (table.vm[rows] for rows in _changed(table, summary))
    parts = []
    for verb, vms in {"Shrink": shrunk, "Enlarge": enlarged}.items():
        if len(vms):
            first = ", starting with " if len(vms) > 3 else ": "
            parts.append(f"{verb} {counted(len(vms), 'VM')}{first}{', '.join(vms[:3])}.")
    parts = parts or ["Leave every VM as it is."]
    for name, own in totals.items():
        if own["new"] != own["now"]:
            subject, unit = ("vCPUs go", "") if name == "vcpus" else ("Memory goes", memory_unit)
            parts.append(f"{subject} from {amount(own['now'])} to {amount(own['new'])}{unit}.")
    if "hosts_now" in summary:
        parts.append(_about_hosts(summary))
    if "memory" in totals and (table.memory < table.memory_now).any():
        parts.append(
            f"Expect at most {100 * sizing.OUTGROWN:g} in 100 of the VMs that lose memory to "
            f"outgrow it in the next {sizing.DAYS} days."
        )
    if "vcpus" in totals and (table.vcpus < table.vcpus_now).any():
        level = min(summary["level"], HIGHEST_LEVEL)
        parts.append(f"The fewer vCPUs should cover {100 * level:g}% of readings, on average.")
    if summary["idle"]:
        parts.append(f"Idle: {len(summary['idle']):,} of {counted(summary['vms'], 'VM')}.")
    return " ".join(parts)


def _about_hosts(summary: dict[str, Any]) -> str:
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


def _changed(table: pd.DataFrame, summary: dict[str, Any]) -> list[pd.Index]:
    """The rows that shrink and those that grow, each with the largest change first."""
    names = list(summary["totals"])
    now = table[[f"{name}_now" for name in names]].set_axis(names, axis=1)
    gains = (now - table[names]) / now.sum().replace(0, 1)
    sums = ((sign * gains).clip(lower=0).sum(axis=1) for sign in (1, -1))
    return [own[own > 0].sort_values(ascending=False, kind="stable").index for own in sums]
