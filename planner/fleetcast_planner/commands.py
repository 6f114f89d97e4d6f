"""The planner's commands. Each imports what it needs, so that --help is instant."""

import json
import math
import re
from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

import fleetcast
from fleetcast_planner.inputs.arguments import Arguments, RightsizeArguments, RunwayArguments
from fleetcast_readers.errors import InputError, some
from fleetcast_readers.options import Text, also, file_options, fleet_options

app = typer.Typer()
Out = Annotated[Path, typer.Option(help="The folder for the results.")]


def takes(model: type[Arguments], without: tuple[str, ...] = ()) -> Callable[[Callable], Callable]:
    """A command gets the options for reading, and the `model`'s fields as text."""

    def fields() -> None: ...

    parameters = []
    for name, field in model.model_fields.items():
        words = str(field.description)
        text = Annotated[Text, typer.Option(help=f"{words[0].upper()}{words[1:]}.")]
        default = None if field.default is None else str(field.default)
        option = Parameter(field.title or name, Parameter.POSITIONAL_OR_KEYWORD, default=default)
        parameters += [option.replace(annotation=text)] if name not in without else []
    fields.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return also(fields, file_options, fleet_options)


@app.command()
@takes(Arguments, without=tuple(Arguments.model_fields.keys() - {"gone_after"}))
def inspect(**given: Any) -> None:
    """Show what is understood of your usage: format, columns, unit, period, VMs and repairs."""
    typer.echo(fleetcast.inspect(**_arguments(given)))


@app.command()
@takes(Arguments)
def plan(
    context: typer.Context,
    out: Out = Path("plan"),
    script: Annotated[
        Text, typer.Option(help="Also write the moves for powercli or proxmox.")
    ] = None,
    no_notebook: Annotated[bool, typer.Option("--no-notebook", help="Skip notebook 06.")] = False,
    **given: Any,
) -> None:
    """Say how many hosts your fleet needs, what goes where, and how likely an overload is."""
    arguments = _arguments(given) | {"script": script, "out": out.expanduser()}
    result = fleetcast.plan(**arguments)
    summary = result.summary
    _announce(result.headline, out, [summary["warning"], *summary["unmet_constraints"]])
    for change in ("off", "on"):
        if names := summary[f"switch_{change}"]:
            typer.echo(f"Switch {change} {len(names)}: {some(names)}")
    if left_out := list(summary["left_out"]):
        typer.echo(f"Left out {len(left_out)} VMs that have long been silent: {some(left_out)}")
    for name in result.downloads:
        typer.echo(f"To repeat this plan without the server, give it {out / name}")
    if not no_notebook:
        context.obj(result, arguments | dict(result.asked))  # the front door's way to notebook 06


@app.command()
@takes(Arguments, without=("horizon", "seed"))
def check(
    as_json: Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")] = False,
    **given: Any,
) -> None:
    """Say whether today's placement still holds. Exits with 0 if so, 1 if not, 3 if unsure."""
    result = fleetcast.check(**_arguments(given))
    typer.echo(json.dumps(result.summary) if as_json else result)
    raise typer.Exit({True: 0, False: 1, None: 3}[result.holds])


@app.command()
@takes(RunwayArguments)
def runway(out: Out = Path("runway"), **given: Any) -> None:
    """Say when your hosts run out, and what to buy each quarter."""
    ahead = given.pop("ahead")
    result = fleetcast.runway(**_arguments(given), days=ahead, out=out)
    _announce(result, out, result.summary["warnings"])


@app.command()
@takes(Arguments)
def what_if(
    scenarios: Annotated[Path, typer.Option(help="A YAML file of changes, by name.")],
    out: Out = Path("what-if"),
    **given: Any,
) -> None:
    """Plan with more VMs, more load, or other hosts, and put the scenarios side by side."""
    result = fleetcast.what_if(**_arguments(given), scenarios=scenarios, out=out)
    _announce(result, out, result.summary["warnings"])


@app.command()
@takes(RightsizeArguments)
def rightsize(out: Out = Path("rightsizing"), **given: Any) -> None:
    """Say what size each VM needs, which are idle, and how many hosts resizing frees."""
    result = fleetcast.rightsize(**_arguments(given), out=out)
    _announce(result, out, result.summary["warnings"])


def _announce(answer: object, folder: Path, warnings: list[str | None]) -> None:
    typer.echo(f"{answer} Open {folder / 'report.html'}")
    for warning in filter(None, warnings):
        typer.echo(f"warning: {warning}", err=True)


def _arguments(given: dict[str, Any]) -> dict[str, Any]:
    """A function's arguments, whose `usage` is the files or else the server."""
    from fleetcast_readers.usage import OPTIONS

    given = {key: each for key, each in given.items() if each is not None or key not in OPTIONS}
    words, address = given.pop("usage"), given.pop("prometheus")
    keys = ("exporter", "query", "days", "step", "timeout")
    server = {key: each for key in keys if (each := given.pop(key)) not in (None, [])}
    if (not words) == (address is None):
        raise InputError("Give either a file or folder of usage, or --prometheus URL.")
    if words and server:
        raise InputError(f"--{next(iter(server))} is for --prometheus. Remove it to read a file.")
    if math.inf in server.values():
        raise InputError("--days and --timeout take a finite number.")
    if "query" in server:
        server["query"] = _queries(server["query"])
    return given | {"usage": _files(words) if words else fleetcast.Prometheus(address, **server)}


def _files(words: list[str]) -> Path | dict[str, Path]:
    """One path, or one for each resource: cpu=cpu.csv memory=memory.csv."""
    if len(words) == 1 and (Path(words[0]).expanduser().exists() or "=" not in words[0]):
        return Path(words[0]).expanduser()
    named = {name: Path(path).expanduser() for name, _, path in (w.partition("=") for w in words)}
    if len(named) < len(words) or not all(re.match(r"\w+=.", word) for word in words):
        raise InputError(
            "Give one file or folder of usage, or name each: cpu=cpu.csv memory=memory.csv."
        )
    return named


def _queries(texts: list[str]) -> str | dict[str, str]:
    named = [re.fullmatch(r"(\w+)=([^=].*)", text, re.S) for text in texts]
    if len(by_name := {found[1]: found[2] for found in named if found}) == len(texts):
        return by_name
    if len(texts) > 1:
        raise InputError("Name each query, once: --query cpu=... --query memory=...")
    return texts[0]
