"""The command line. Commands import what they need, so that --help is instant."""

import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from fleetcast.errors import InputError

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
    from fleetcast.runs import notebooks, parameters
    from fleetcast.runs.execution import NotebookFailed, execute, write_index

    typed = dict(pair.partition("=")[::2] for pair in parameter or ())
    typed |= {"out": str(out)} if out else {}
    chosen = [notebooks.resolve(name) for name in names] if names else notebooks.names()
    plans = {name: parameters.gather(name, profile, file, typed) for name in chosen}

    failures, index = 0, None
    for name, values in plans.items():
        typer.echo(f"Running {name} ({profile})")
        began = time.perf_counter()
        try:
            execute(name, values)
        except (InputError, NotebookFailed) as error:
            typer.echo(f"error: {error}", err=True)
            failures += 1
            continue
        typer.echo(f"Finished {name} in {time.perf_counter() - began:.0f} s")
        index = write_index(Path(values["out"]).expanduser())
    if index:
        typer.echo(f"Open {index}")
    raise typer.Exit(1 if failures else 0)


@data.command("list")
def list_data() -> None:
    """Show each data set, its credit, and whether it is on disk."""
    from fleetcast.data.catalogue import CATALOGUE, data_home, is_present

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
    from fleetcast.data.catalogue import CATALOGUE, lookup
    from fleetcast.data.download import fetch

    usual = [dataset for dataset in CATALOGUE.values() if not dataset.optional]
    for dataset in [lookup(name) for name in names] if names else usual:
        typer.echo(f"{dataset.name}: {'downloaded' if fetch(dataset) else 'already here'}")


def main() -> None:
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
