"""The command line. Commands import what they need, so that --help is instant."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from fleetcast import forecast_commands
from fleetcast_planner import commands
from fleetcast_readers.errors import InputError
from fleetcast_readers.options import Texts


def _run_notebook_06(plan: Any, arguments: dict[str, Any]) -> None:
    from fleetcast_notebooks.plan_your_fleet import handoff

    handoff.run_notebook(plan, arguments)


app = typer.Typer(
    help="Reproducible notebooks on cloud capacity.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"obj": _run_notebook_06, "help_option_names": ["--help", "-h"]},
)
data = typer.Typer(help="Show and download the public data sets.", no_args_is_help=True)
app.add_typer(forecast_commands.app)
app.add_typer(commands.app)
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
        Texts, typer.Argument(metavar="[NOTEBOOK]...", help="01 or cloudcons, say. Default: all.")
    ] = None,
    profile: Annotated[str, typer.Option(help="demo, paper or full.")] = "demo",
    parameter: Annotated[
        Texts,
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
        Texts, typer.Argument(metavar="[NAME]...", help="Default: all that the paper profile uses.")
    ] = None,
) -> None:
    """Download data sets that are missing or damaged."""
    from fleetcast.data.sets.catalogue import CATALOGUE, fetch, lookup

    usual = [dataset for dataset in CATALOGUE.values() if not dataset.optional]
    for dataset in [lookup(name) for name in names] if names else usual:
        typer.echo(f"{dataset.name}: {'downloaded' if fetch(dataset) else 'already here'}")


def _interrupted(error: BaseException | None) -> bool:
    """Typer, and a compiled kernel too, turn Ctrl-C into an exception of their own."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def main() -> None:
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        typer.echo("error: Out of memory. Give a shorter period, or fewer series.", err=True)
        sys.exit(2)
    except BaseException as error:
        if not _interrupted(error):
            raise
        typer.echo("Interrupted.", err=True)
        sys.exit(130)
