"""What was understood of a user's usage, so that they can check it before they trust a plan."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs import presence
from fleetcast_planner.inputs.readings import Source, at_hand, check_plannable, step_of, table_of
from fleetcast_readers.files.measures import NoSuchColumn
from fleetcast_readers.server import Prometheus
from fleetcast_readers.vocabulary import resource_of

SHOWN = 8  # names in a list


@dataclass(frozen=True)
class Inspection:
    resources: dict[str, dict[str, Any]]  # each as `described`, with its "repairs"
    vms: list[str]
    gone: dict[str, str]  # which a plan would leave out, with their last readings
    warnings: list[str]

    def __str__(self) -> str:
        blocks = [_block(name, _facts(read)) for name, read in self.resources.items()]
        fleet = [("to place", f"{len(self.vms):,}: {_some(self.vms)}")]
        if self.gone:
            last = [f"{vm} ({time[:10]})" for vm, time in self.gone.items()]
            fleet.append(("left out", f"{len(last):,}, long silent: {', '.join(last)}"))
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return "\n\n".join([*blocks, _block("VMs", fleet), *warnings])

    __repr__ = __str__


def inspect(
    usage: Source | Prometheus, *, gone_after: float = presence.GONE_AFTER, **read_options: Any
) -> Inspection:
    """Read `usage` as `plan` would, and say what was found. Print the result."""
    with at_hand(usage, None, read_options) as (source, _):
        first = table_of(source, "", 1, read_options)
        name = resource_of(first.attrs.get("taken", {}).get("readings", "")) or "usage"
        tables, warnings = {name.replace("other", "usage"): first}, []
        if name == "cpu" and isinstance(source, str | Path) and "value_column" not in read_options:
            try:
                with suppress(NoSuchColumn):
                    tables["memory"] = table_of(source, "memory", 2, read_options)
            except InputError as error:
                warnings.append(f"Memory cannot be read: {error}")
    try:
        for table in tables.values():
            check_plannable(table)
            presence.check_end(table, max(each.ds.max() for each in tables.values()).floor("h"))
    except InputError as error:
        warnings.append(f"A plan would be refused: {error}")
    gone = presence.gone(list(tables.values()), gone_after)
    return Inspection(
        {n: described(t) | {"repairs": t.attrs.get("repairs", {})} for n, t in tables.items()},
        [vm for vm in presence.last_readings(list(tables.values())).index if vm not in gone],
        gone,
        [*filter(None, [missing_data(tables)]), *doubts(tables), *warnings],
    )


def described(table: pd.DataFrame) -> dict[str, Any]:
    """The fleet's mean and peak are of its total, from each VM's hourly means."""
    total = table.groupby([table.ds.dt.floor("h"), "unique_id"]).y.mean().groupby(level=0).sum()
    step = None
    with suppress(InputError):  # a single reading has none
        step = step_of(table).total_seconds()
    return {
        "format": table.attrs.get("format") or "a table in Python",
        "taken": table.attrs.get("taken", {}),
        "unit": table.attrs.get("unit", ""),
        "step_seconds": step,
        "first": table.ds.min().isoformat(),
        "last": table.ds.max().isoformat(),
        "vms": table.unique_id.nunique(),
        "readings": len(table),
        "fleet_mean": float(total.mean()),
        "fleet_peak": float(total.max()),
    }


def missing_data(tables: Mapping[str, pd.DataFrame]) -> str | None:
    reasons = dict.fromkeys(why for t in tables.values() for why in t.attrs.get("incomplete", ()))
    if not reasons:
        return None
    return (
        f"The export is incomplete: {'; '.join(reasons)}. VMs or readings may be missing, so a "
        "plan may be too small. Export every page, or a shorter period at a time."
    )


def doubts(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    found = [text for table in tables.values() for text in table.attrs.get("warnings", ())]
    if shares := [name for name, table in tables.items() if table.attrs.get("percent")]:
        found.append(
            f"The readings of {' and '.join(shares)} are a percentage of each VM's own size, so "
            "they add up only if all VMs are of one size. If not, give each VM's size with "
            "--sizes, or export use in cores, MHz or bytes."
        )
    return list(dict.fromkeys(found))


def in_brief(read: Mapping[str, Any]) -> str:
    """One resource's `described`, as a sentence."""
    facts = dict(_facts(read))
    taken = read["taken"].get("readings")
    return (
        f"{f'{taken} from ' if taken else ''}{read['format']}: {facts['series']}, "
        f"{facts['period']}. The fleet's total is {facts['fleet total']}."
    )


def _facts(read: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    unit, step = f" {read['unit']}".rstrip(), read["step_seconds"]
    first, last = (read[end][:16].replace("T", " ") for end in ("first", "last"))
    every = "" if step is None else f", every {step / 60:.3g} min"
    yield "format", read["format"]
    yield from read["taken"].items()
    yield "unit", read["unit"] or "not stated"
    yield "period", f"{first} to {last}{every}"
    yield "series", f"{read['vms']:,} VMs and {read['readings']:,} readings"
    mean, peak = (_amount(read[f"fleet_{which}"]) + unit for which in ("mean", "peak"))
    yield "fleet total", f"{mean} on average, and {peak} in its busiest hour"
    for repair, count in read.get("repairs", {}).items():
        yield "mended", f"{count:,} {repair}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:SHOWN]) + ", ..." * (len(names) > SHOWN)


def _block(title: str, facts: Any) -> str:
    # A name must not steer the terminal that shows it.
    lines = (f"  {role:12} {text}" for role, text in facts)
    return "\n".join(
        [title, *("".join(c if c.isprintable() else "?" for c in line) for line in lines)]
    )
