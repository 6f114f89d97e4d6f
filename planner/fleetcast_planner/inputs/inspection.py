"""What was understood of a user's usage, so that they can check it before they trust a plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import GONE_AFTER, Arguments
from fleetcast_planner.inputs.measured import Measured, Usage, has_memory, opened, readings_of
from fleetcast_readers.usage import UsageFile
from fleetcast_readers.vocabulary import resource_of


@dataclass(frozen=True)
class Inspection:
    resources: dict[str, dict[str, Any]]  # each as in `Measured.described`, with its "repairs"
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
    asked, read_options = Arguments.split(locals(), read_options)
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
    if refusal := measured.impossible or measured.refusal:
        warnings.append(f"A plan would be refused: {refusal}")
    gone = measured.gone(asked.gone_after)
    return Inspection(
        {name: own | {"repairs": found[name].repairs} for name, own in measured.described.items()},
        [vm for vm in measured.last.index if vm not in gone],
        gone,
        [*filter(None, [measured.incomplete]), *measured.warnings, *warnings],
    )


def in_brief(read: Mapping[str, Any]) -> str:
    """One resource of `Measured.described`, as a sentence."""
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
