"""The planner's commands. Each imports what it needs, so that --help is instant."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from fleetcast_readers.options import Text, also, file_options, fleet_options

app = typer.Typer()

Capacity = Annotated[
    Text, typer.Option(help="Of one host: 64 in the file's units, or cpu=64,memory=256GiB.")
]
Inventory = Annotated[
    Path | None,
    typer.Option(help="In place of --capacity: host, cpu, memory and perhaps drain, cost."),
]
Risk = Annotated[
    str,
    typer.Option(
        help="Of host-hours above capacity: 1%. Memory has none, unless: cpu=1%,memory=0.1%."
    ),
]
Current = Annotated[
    Path | None,
    typer.Option(help="Today's placement: vm, host and perhaps pinned, group, together."),
]
MaxMoves = Annotated[int | None, typer.Option(help="How many VMs may be migrated.")]
Spare = Annotated[str, typer.Option(help="1 to withstand the loss of a host, or a column: rack.")]
Sizes = Annotated[Path | None, typer.Option(help="Each VM's size: vm, vcpus, memory.")]
Overcommit = Annotated[
    Text, typer.Option(help="Hard limits on sizes over capacity: cpu=4,memory=1.")
]
Headroom = Annotated[
    str, typer.Option(help="The share of each host to keep free: 20%, or memory=10%.")
]
Ahead = Annotated[str, typer.Option(help="Hours, or 30d or 4w. Up to 90 days.")]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Seed = Annotated[int, typer.Option(help="Of the search.")]


def host_options(
    capacity: Capacity = None,
    inventory: Inventory = None,
    risk: Risk = "0.01",
    spare: Spare = "0",
    sizes: Sizes = None,
    overcommit: Overcommit = None,
    headroom: Headroom = "0",
) -> None:
    """Options that describe the hosts, and what they must hold."""


@app.command()
@also(file_options, fleet_options)
def inspect(**given: Any) -> None:
    """Show what is understood of your usage: format, columns, unit, period, VMs and repairs."""
    from fleetcast_planner.inputs import flags, inspection

    typer.echo(inspection.inspect(**flags.for_inspect(given)))


@app.command()
@also(host_options, file_options, fleet_options)
def plan(
    context: typer.Context,
    out: Out = Path("plan"),
    horizon: Ahead = "24",
    current: Current = None,
    max_moves: MaxMoves = None,
    script: Annotated[
        Text, typer.Option(help="Also write the moves for powercli or proxmox.")
    ] = None,
    seed: Seed = 0,
    no_notebook: Annotated[bool, typer.Option("--no-notebook", help="Skip notebook 06.")] = False,
    **given: Any,
) -> None:
    """Say how many hosts your fleet needs, what goes where, and how likely an overload is."""
    given |= dict(locals())
    from fleetcast_planner import planning
    from fleetcast_planner.inputs import flags
    from fleetcast_planner.report import terminal

    arguments: dict[str, Any] = flags.for_plan(given) | {"script": script}
    result = planning.plan(**arguments)
    terminal.announce(result, arguments["out"])
    if not no_notebook:
        context.obj(result, arguments)  # the front door's way to notebook 06


@app.command()
@also(host_options, file_options, fleet_options)
def check(
    current: Current = None,
    max_moves: MaxMoves = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")] = False,
    **given: Any,
) -> None:
    """Say whether today's placement still holds. Exits with 0 if so, 1 if not, 3 if unsure."""
    from fleetcast_planner import checking
    from fleetcast_planner.inputs import flags

    result = checking.check(current=current, max_moves=max_moves, **flags.for_cluster(given))
    typer.echo(json.dumps(result.summary) if as_json else result)
    raise typer.Exit({True: 0, False: 1, None: 3}[result.holds])


@app.command()
@also(host_options, file_options, fleet_options)
def runway(
    hosts: Annotated[int | None, typer.Option(help="How many of that capacity you have.")] = None,
    ahead: Annotated[int, typer.Option(help="Days to look ahead.")] = 365,
    growth: Annotated[Text, typer.Option(help="A year, in place of the trend: 20%.")] = None,
    catalogue: Annotated[
        Path | None, typer.Option(help="Servers: name, cpu, memory, cost.")
    ] = None,
    lead_days: Annotated[int, typer.Option(help="From an order until its servers run.")] = 60,
    horizon: Ahead = "24",
    current: Current = None,
    max_moves: MaxMoves = None,
    out: Out = Path("runway"),
    **given: Any,
) -> None:
    """Say when your hosts run out, and what to buy each quarter."""
    from fleetcast_planner import running_out
    from fleetcast_planner.inputs import flags
    from fleetcast_planner.report import terminal

    buying: dict[str, Any] = {"growth": growth, "catalogue": catalogue, "lead_days": lead_days}
    cluster = flags.for_cluster(given | {"current": current, "max_moves": max_moves})
    result = running_out.runway(
        hosts=hosts, days=ahead, horizon=horizon, out=out, **buying, **cluster
    )
    terminal.announce_answer(result, out)


@app.command()
@also(host_options, file_options, fleet_options)
def what_if(
    scenarios: Annotated[Path, typer.Option(help="A YAML file of changes, by name.")],
    out: Out = Path("what-if"),
    horizon: Ahead = "24",
    current: Current = None,
    max_moves: MaxMoves = None,
    seed: Seed = 0,
    **given: Any,
) -> None:
    """Plan with more VMs, more load, or other hosts, and put the scenarios side by side."""
    given |= dict(locals())
    from fleetcast_planner import supposing
    from fleetcast_planner.inputs import flags
    from fleetcast_planner.report import terminal

    terminal.announce_answer(supposing.what_if(scenarios=scenarios, **flags.for_plan(given)), out)


@app.command()
@also(host_options, file_options, fleet_options)
def rightsize(
    level: Annotated[str, typer.Option(help="The share of readings that a size covers.")] = "99%",
    current: Current = None,
    out: Out = Path("rightsizing"),
    **given: Any,
) -> None:
    """Say what size each VM needs, which are idle, and how many hosts resizing frees."""
    from fleetcast_planner import rightsizing
    from fleetcast_planner.inputs import flags
    from fleetcast_planner.report import terminal

    cluster = flags.for_cluster(given, needs_hosts=False)
    terminal.announce_answer(
        rightsizing.rightsize(level=level, current=current, out=out, **cluster), out
    )
