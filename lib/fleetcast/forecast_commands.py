"""The commands `forecast` and `compare`. Each imports what it needs, so that --help is instant."""

import sys
import warnings
from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import fleetcast
from fleetcast.arguments import Arguments
from fleetcast_readers.errors import InputError, no_file
from fleetcast_readers.options import Text, also, file_options

TABLES = ("leaderboard", "errors", "forecasts")
EXHIBITS = ("leaderboard.png", "leaderboard.pdf", "leaderboard.tex")
app = typer.Typer()
Series = Annotated[str, typer.Argument(help="A file or folder of series, or a data set's name.")]


def takes(*names: str) -> Callable[[Callable], Callable]:
    """A command gets the options for reading, those that both share, and these `Arguments`."""

    def fields() -> None: ...

    options = []
    for name in ("horizon", *names, "step", "season", "context", "seed"):
        field = Arguments.model_fields[name]
        words, kind = str(field.description), Text if name == "levels" else field.annotation
        typed = Annotated[kind, typer.Option(help=f"{words[0].upper()}{words[1:]}.")]  # type: ignore[valid-type]
        options.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=field.default, annotation=typed)
        )
    fields.__signature__ = Signature(options)  # type: ignore[attr-defined]
    return also(file_options, fields)


class _SeveralModels(TyperCommand):
    """Lets `--models A B` stand for `--models A --models B`, once the data has been named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows = spread[-2:-1] == ["--models"] and not (word[:1] == "-" or args[0][:1] == "-")
            spread += ["--models", word] if follows else [word]
        return super().parse_args(ctx, spread)


@app.command()
@takes("model", "levels")
def forecast(
    data: Series,
    out: Annotated[Path | None, typer.Option(help="A CSV file. Default: print it.")] = None,
    **given: Any,
) -> None:
    """Forecast quantiles of each series' next steps."""
    from fleetcast.escaping import to_csv
    from fleetcast.output import Output, paths_in

    if out:
        if out.suffix != ".csv":
            raise InputError(f"--out is {out}. Name a file that ends in .csv.")
        output = Output("forecast", out.expanduser().parent, paths_in(data))
        output.check([out.name])
    table = _call(fleetcast.forecast, data=data, **given)
    text = to_csv(table, digits=10)
    if out:
        output.write({out.name: text})
    else:
        sys.stdout.write(text)
    used = f"{table.attrs['model']}, with a season of {table.attrs['season']} steps"
    print(f"Forecast {table.unique_id.nunique():,} series by {used}.", file=sys.stderr)


@app.command(cls=_SeveralModels)
@takes("windows", "stride", "capacity", "quantile")
def compare(
    data: Series,
    models: Annotated[list[str], typer.Option(help="Names, module:Class, or files of forecasts.")],
    clip: Annotated[bool, typer.Option("--clip", help="Count negative forecasts as 0.")] = False,
    out: Annotated[Path | None, typer.Option(help="A folder for the results.")] = None,
    **given: Any,
) -> None:
    """Backtest models on rolling windows, beside seasonal naive."""
    from fleetcast.escaping import to_csv
    from fleetcast.output import Output, paths_in
    from fleetcast.plots.style import pdf, png

    words = [word.strip() for each in models for word in each.split(",") if word.strip()]
    files = [word for word in words if word.endswith((".csv", ".parquet"))]
    if out:
        output = Output("compare", out.expanduser(), paths_in([data, *files]))
        output.check([*(f"{name}.csv" for name in TABLES), *EXHIBITS])
    entries = [_forecasts_in(word) if word in files else word for word in words]
    result = _call(fleetcast.compare, data=data, models=entries, clip=clip, **given)
    print(result)
    if out:
        tables = {f"{name}.csv": to_csv(getattr(result, name), 10) for name in TABLES}
        figure = result.plot()
        output.write(tables | dict(zip(EXHIBITS, [png(figure), pdf(figure), result.to_latex()])))


def _forecasts_in(file: str) -> Any:
    import pandas as pd

    from fleetcast.escaping import from_csv

    if not (path := Path(file).expanduser()).is_file():
        raise no_file(file)
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        return from_csv(path.read_bytes(), ["unique_id"])
    except ValueError:
        raise InputError(f"{file} is no table of forecasts. Save it with pandas' to_csv.") from None


def _call(function: Callable, **given: Any) -> Any:
    """With the options that were stated, and with its warnings as plain lines."""
    sys.path.append(str(Path.cwd()))  # for a user's own model
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
        return function(**{name: each for name, each in given.items() if each is not None})
