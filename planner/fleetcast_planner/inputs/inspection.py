"""What was understood of a user's usage, so that they can check it before they trust a plan."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import GONE_AFTER
from fleetcast_planner.inputs.measured import Measured
from fleetcast_planner.inputs.readings import Usage, has_memory, opened, readings_of
from fleetcast_readers.notes import Readings
from fleetcast_readers.series.steps import usual_step
from fleetcast_readers.usage import UsageFile
from fleetcast_readers.vocabulary import resource_of


@dataclass(frozen=True)
class Inspection:
    resources: dict[str, dict[str, Any]]  # each as `described`, with its "repairs"
    vms: list[str]
    gone: dict[str, str]  # which a plan would leave out, with their last readings
    warnings: list[str]

    def __str__(self) -> str:
        blocks = [_block(name, _facts(read)) for name, read in self.resources.items()]
        fleet = [("to place", f"{len(self.vms):,}: {some(self.vms, 8)}")]
        if self.gone:
            last = [f"{vm} ({time[:10]})" for vm, time in self.gone.items()]
            fleet.append(("left out", f"{len(last):,}, long silent: {', '.join(last)}"))
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return "\n\n".join([*blocks, _block("VMs", fleet), *warnings])

    __repr__ = __str__


def inspect(usage: Usage, *, gone_after: float = GONE_AFTER, **read_options: Any) -> Inspection:
    """Read `usage` as `plan` would, and say what was found. Print the result.

    >>> print(fleetcast.inspect("examples/usage.csv"))  # doctest: +ELLIPSIS
    usage
      format       a wide table
      time         time
      ...
    """
    source, warnings = opened(usage, None, read_options)[0], []
    if isinstance(source, Mapping):
        name, found = "", {own: readings_of(source, own, False, read_options) for own in source}
    else:
        first = readings_of(source, "", True, read_options)
        name = resource_of(first.measure) or "usage"
        found = {name.replace("other", "usage"): first}
    try:
        if name == "cpu" and isinstance(source, UsageFile) and has_memory(source, read_options):
            found["memory"] = source.readings("memory")
    except InputError as error:
        warnings.append(f"Memory cannot be read: {error}")
    measured = Measured(found)
    try:
        measured.checked_end()
    except InputError as error:
        warnings.append(f"A plan would be refused: {error}")
    gone = measured.gone(gone_after)
    return Inspection(
        {name: described(each) | {"repairs": each.repairs} for name, each in found.items()},
        [vm for vm in measured.last.index if vm not in gone],
        gone,
        [*filter(None, [missing_data(found)]), *doubts(found), *warnings],
    )


def described(readings: Readings) -> dict[str, Any]:
    """The fleet's mean and peak are of its total, from each VM's hourly means."""
    table, step = readings.table, None
    total = table.groupby([table.ds.dt.floor("h"), "unique_id"]).y.mean().groupby(level=0).sum()
    with suppress(InputError):  # a single reading has none
        step = usual_step(table).total_seconds()
    return {
        "format": readings.format or "a table in Python",
        "taken": readings.taken,
        "unit": readings.unit,
        "step_seconds": step,
        "first": table.ds.min().isoformat(),
        "last": table.ds.max().isoformat(),
        "vms": table.unique_id.nunique(),
        "readings": len(table),
        "fleet_mean": float(total.mean()),
        "fleet_peak": float(total.max()),
    }


def missing_data(resources: Mapping[str, Readings]) -> str | None:
    reasons = dict.fromkeys(why for each in resources.values() for why in each.incomplete)
    if not reasons:
        return None
    return (
        f"The export is incomplete: {'; '.join(reasons)}. VMs or readings may be missing, so a "
        "plan may be too small. Export every page, or a shorter period at a time."
    )


def doubts(resources: Mapping[str, Readings]) -> list[str]:
    found = [text for each in resources.values() for text in each.warnings]
    if shares := [name for name, each in resources.items() if each.percent]:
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
        yield "repaired", f"{count:,} {repair}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _block(title: str, facts: Any) -> str:
    # A name must not steer the terminal that shows it.
    lines = (f"  {role:12} {text}" for role, text in facts)
    printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    return "\n".join([title, *printable])
