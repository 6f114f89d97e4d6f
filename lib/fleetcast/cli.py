"""The command line. Commands import what they need, so that --help is instant."""

import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from fleetcast_readers.errors import InputError, no_file

app = typer.Typer(
    help="Reproducible notebooks on cloud capacity.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
data = typer.Typer(help="Show and download the public data sets.", no_args_is_help=True)
app.add_typer(data, name="data")


class _KeyValuePairs(TyperCommand):
    """Typer has no repeated option of two values, so `-p KEY VALUE` is joined before parsing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined, rest = [], list(args)
        while rest:
            joined.append(word := rest.pop(0))
            if word in ("-p", "--parameter"):
                if len(rest) < 2 or "=" in rest[0]:
                    raise InputError("-p takes a name and a value, as in `-p seed 1`.")
                joined.append(f"{rest.pop(0)}={rest.pop(0)}")
        return super().parse_args(ctx, joined)


@app.command(cls=_KeyValuePairs)
def run(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NOTEBOOK]...", help="01 or cloudcons, say. Default: all."),
    ] = None,
    profile: Annotated[str, typer.Option(help="demo, paper or full.")] = "demo",
    parameter: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", metavar="KEY VALUE", help="Set one parameter (YAML)."),
    ] = None,
    file: Annotated[
        Path | None, typer.Option("--file", "-f", help="A YAML file that overrides the profile.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where results go. Default: the profile's folder.")
    ] = None,
) -> None:
    """Check the parameters, then run notebooks."""
    sys.path.append(str(Path.cwd()))  # for a user's own model, as in a notebook
    from fleetcast_notebooks.harness.launch import run_all

    typed = dict(pair.partition("=")[::2] for pair in parameter or ())
    typed |= {"out": str(out)} if out else {}
    raise typer.Exit(0 if run_all(names, profile, file, typed) else 1)


def _pairs(text: str) -> dict[str, str]:
    """From name=value,name=value. Raises ValueError for anything else."""
    parts = (part.split("=") for part in text.split(","))
    return {name.strip(): value for name, value in parts}


def _capacity(text: str) -> float | str | dict[str, float | str]:
    """A number with a unit stays text, until the readings' own unit is known."""
    from fleetcast_readers.files.units import split_amount

    def amount(size: str) -> float | str:
        number, unit = split_amount(size)
        return size.strip() if unit else number

    try:
        if "=" not in text:
            return amount(text)
        return {name: amount(size) for name, size in _pairs(text).items()}
    except ValueError:
        raise InputError(f"--capacity takes 64, or cpu=64,memory=256GiB; got {text!r}.") from None


def _overcommit(text: str) -> dict[str, float]:
    try:
        ratios = {name: float(ratio) for name, ratio in _pairs(text).items()}
    except ValueError:
        ratios = {}
    if not ratios or ratios.keys() - {"cpu", "memory"}:
        raise InputError(f"--overcommit takes cpu=4,memory=1; got {text!r}.")
    return ratios


def _risk(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0
    if not 0 < share <= 0.5:
        raise InputError(f"--risk takes a share up to 0.5, such as 0.01 or 1%; got {text!r}.")
    return share


def _reading(*names: str, text: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Reading the usage")


def _server(text: str, **options: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Reading from Prometheus", **options)


Text = str | None
Usage = Annotated[Path | None, typer.Argument(help="A file or folder of usage by VM over time.")]
GoneAfter = Annotated[float, _reading(text="Days of silence after which a VM is left out.")]
IdColumn = Annotated[Text, _reading(text="The column or label that names the VM.")]
TimeColumn = Annotated[Text, _reading(text="The column of times.")]
ValueColumn = Annotated[Text, _reading(text="The column, metric or statistic of readings.")]
Wide = Annotated[bool | None, _reading("--wide", text="Every column but the time is a VM.")]
DayFirst = Annotated[bool | None, _reading("--day-first/--month-first", text="Of 01/02/2025.")]
Timezone = Annotated[Text, _reading(text="Of times without an offset: Europe/Berlin.")]
Decimal = Annotated[Text, _reading(text="The decimal mark, a point or a comma.")]
Encoding = Annotated[Text, _reading(text="The code page, such as cp1251.")]
Sheet = Annotated[Text, _reading(text="The sheet of a workbook.")]
Counter = Annotated[
    bool | None, _reading("--counter/--no-counter", text="Are they running totals?")
]
Since = Annotated[Text, _reading(text="Drop readings before this date.")]
Until = Annotated[Text, _reading(text="Drop readings from this date on.")]
Address = Annotated[
    Text, _server("In place of a file. A token goes in FLEETCAST_PROMETHEUS_TOKEN.", metavar="URL")
]
Exporter = Annotated[Text, _server("cadvisor, docker, node or libvirt. Default: the one it has.")]
Query = Annotated[list[str] | None, _server("Your own PromQL, or cpu=PromQL for each resource.")]
Days = Annotated[float | None, _server("Of history. Default: 28.")]
Step = Annotated[Text, _server("Between readings. Default: 5m.")]
Timeout = Annotated[float | None, _server("Seconds for each request. Default: 120.")]


def _source(given: dict[str, Any]) -> tuple[Path | None, dict[str, Any] | None, dict[str, Any]]:
    """From a command's arguments: the file or else the server, and the options for reading."""
    from fleetcast_readers.usage import OPTIONS

    usage = given["usage"] and given["usage"].expanduser()
    options = {name: given[name] for name in OPTIONS if given[name] is not None}
    keys = ("exporter", "query", "days", "step", "timeout")
    server = {key: given[key] for key in keys if given[key] not in (None, [])}
    if (usage is None) == (given["prometheus"] is None):
        raise InputError("Give either a file or folder of usage, or --prometheus URL.")
    if usage is None:
        queries = {"query": _queries(server["query"])} if "query" in server else {}
        return None, {"url": given["prometheus"], **server, **queries}, options
    if server:
        raise InputError(f"--{next(iter(server))} is for --prometheus. Remove it to read a file.")
    if not usage.exists():
        raise no_file(usage)
    return usage, None, options


def _queries(texts: list[str]) -> str | dict[str, str]:
    named = [re.fullmatch(r"(\w+)=([^=].*)", text, re.S) for text in texts]
    if all(named):
        return {found[1]: found[2] for found in named if found}
    if len(texts) > 1:
        raise InputError("Name each of several queries: --query cpu=... --query memory=...")
    return texts[0]


@app.command()
def inspect(
    usage: Usage = None,
    id_column: IdColumn = None,
    time_column: TimeColumn = None,
    value_column: ValueColumn = None,
    wide: Wide = None,
    day_first: DayFirst = None,
    timezone: Timezone = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    counter: Counter = None,
    since: Since = None,
    until: Until = None,
    gone_after: GoneAfter = 5,
    prometheus: Address = None,
    exporter: Exporter = None,
    query: Query = None,
    days: Days = None,
    step: Step = None,
    timeout: Timeout = None,
) -> None:
    """Show what is understood of your usage: format, columns, unit, period, VMs and repairs."""
    path, server, options = _source(locals())
    import fleetcast_planner as planning
    from fleetcast.data import Prometheus

    source = path or Prometheus(**server or {})
    typer.echo(planning.inspect(source, gone_after=gone_after, **options))


@app.command()
def plan(
    usage: Usage = None,
    capacity: Annotated[
        Text, typer.Option(help="Of one host: 64 in the file's units, or cpu=64,memory=256GiB.")
    ] = None,
    inventory: Annotated[
        Path | None,
        typer.Option(help="In place of --capacity: host, cpu, memory and perhaps drain, cost."),
    ] = None,
    risk: Annotated[
        str, typer.Option(help="The share of host-hours allowed above capacity.")
    ] = "0.01",
    out: Annotated[Path, typer.Option(help="Where the plan goes.")] = Path("plan"),
    horizon: Annotated[int, typer.Option(help="Hours to plan for.")] = 24,
    current: Annotated[
        Path | None,
        typer.Option(help="Today's placement: vm, host and perhaps pinned, group, together."),
    ] = None,
    max_moves: Annotated[int | None, typer.Option(help="How many VMs may be migrated.")] = None,
    spare: Annotated[int, typer.Option(help="1 to withstand the loss of any one host.")] = 0,
    sizes: Annotated[Path | None, typer.Option(help="Each VM's size: vm, vcpus, memory.")] = None,
    overcommit: Annotated[
        Text, typer.Option(help="Hard limits on sizes over capacity: cpu=4,memory=1.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    id_column: IdColumn = None,
    time_column: TimeColumn = None,
    value_column: ValueColumn = None,
    wide: Wide = None,
    day_first: DayFirst = None,
    timezone: Timezone = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    counter: Counter = None,
    since: Since = None,
    until: Until = None,
    gone_after: GoneAfter = 5,
    prometheus: Address = None,
    exporter: Exporter = None,
    query: Query = None,
    days: Days = None,
    step: Step = None,
    timeout: Timeout = None,
) -> None:
    """Say how many hosts your fleet needs, what goes where, and how likely an overload is."""
    path, server, options = _source(locals())
    if (capacity is None) == (inventory is None):
        raise InputError("Give either --capacity, such as 64, or an --inventory of your hosts.")
    from fleetcast_notebooks.harness import notebooks, parameters
    from fleetcast_notebooks.harness.execution import NotebookFailed, execute

    name, out = "06_plan_your_fleet", out.expanduser()
    values: dict[str, Any] = notebooks.defaults(name) | {
        "usage": str(path.absolute()) if path else "",  # or it could be a data set's name
        "prometheus": server,
        "capacity": _capacity(capacity) if capacity else None,
        "inventory": str(inventory) if inventory else None,
        "spare": spare,
        "sizes": str(sizes) if sizes else None,
        "overcommit": _overcommit(overcommit) if overcommit else {},
        "risk": _risk(risk),
        "horizon": horizon,
        "current": str(current) if current else None,
        "max_moves": max_moves,
        "gone_after": gone_after,
        "read_options": options,
        "plan_folder": str(out),
        "out": str(out),
        "seed": seed,
        "study_fleets": {},
        "study_sizes": [],
    }
    try:
        execute(name, parameters.checked(name, values), name_cell=False, explore=False)
    except NotebookFailed as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
    summary = json.loads((out / "summary.json").read_bytes())
    typer.echo(f"{summary['hosts']} hosts for {summary['vms']} VMs. Open {out / 'report.html'}")
    for change in ("off", "on"):
        if hosts := summary[f"switch_{change}"]:
            typer.echo(f"Switch {change} {len(hosts)}: {_some(hosts)}")
    if left_out := list(summary["left_out"]):
        typer.echo(f"Left out {len(left_out)} VMs that have long been silent: {_some(left_out)}")
    if server:
        typer.echo(f"To repeat this plan without the server, give it {out / 'usage.json.gz'}")
    for problem in filter(None, [summary["warning"], *summary["unmet_constraints"]]):
        typer.echo(f"warning: {problem}", err=True)


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)


@data.command("list")
def list_data() -> None:
    """Show each data set, its credit, and whether it is on disk."""
    from fleetcast.data.sets.catalogue import CATALOGUE, data_home, is_present

    typer.echo(f"Data folder: {data_home()}")
    for name, dataset in CATALOGUE.items():
        state = "present" if is_present(dataset) else "optional" if dataset.optional else "missing"
        typer.echo(f"{name:17}{state:10}{dataset.contents}. {dataset.credit}.")


@data.command("fetch")
def fetch_data(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Default: all that the paper profile uses."),
    ] = None,
) -> None:
    """Download data sets that are missing or damaged."""
    from fleetcast.data.sets.catalogue import CATALOGUE, lookup
    from fleetcast.data.sets.download import fetch

    usual = [dataset for dataset in CATALOGUE.values() if not dataset.optional]
    for dataset in [lookup(name) for name in names] if names else usual:
        typer.echo(f"{dataset.name}: {'downloaded' if fetch(dataset) else 'already here'}")


def main() -> None:
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
