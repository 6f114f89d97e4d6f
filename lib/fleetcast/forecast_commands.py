"""What `fleetcast forecast` and `fleetcast compare` read and write."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast import comparing, escaping
from fleetcast.errors import InputError
from fleetcast.forecasting import forecasts
from fleetcast.output import Output, paths_in
from fleetcast.plots.style import pdf, png
from fleetcast_readers.errors import no_file

TABLES = ("leaderboard", "errors", "forecasts")
EXHIBITS = ("leaderboard.png", "leaderboard.pdf", "leaderboard.tex")


def forecast(data: str, out: Path | None = None, **options: Any) -> None:
    if "levels" in options:
        try:
            options["levels"] = [float(level) for level in options["levels"].split(",")]
        except ValueError:
            raise InputError("--levels takes numbers between 0 and 1, as in 0.5,0.95.") from None
    if out:
        if out.suffix != ".csv":
            raise InputError(f"--out is {out}. Name a file that ends in .csv.")
        output = Output("forecast", out.expanduser().parent, paths_in(data))
        output.check([out.name])
    with _as_a_command():
        table = forecasts.forecast(data, **options)
    text = escaping.to_csv(table, digits=10)
    if out:
        output.write({out.name: text})
    else:
        sys.stdout.write(text)
    used = f"{table.attrs['model']}, with a season of {table.attrs['season']} steps"
    print(f"Forecast {table.unique_id.nunique():,} series by {used}.", file=sys.stderr)


def compare(data: str, models: list[str], out: Path | None = None, **options: Any) -> None:
    words = [word.strip() for each in models for word in each.split(",") if word.strip()]
    if out:
        output = Output("compare", out.expanduser(), paths_in([data, *filter(_is_a_file, words)]))
        output.check([*(f"{name}.csv" for name in TABLES), *EXHIBITS])
    with _as_a_command():
        result = comparing.compare(data, list(map(_model, words)), **options)
    print(result)
    if out:
        files = {f"{name}.csv": escaping.to_csv(getattr(result, name), 10) for name in TABLES}
        figure = result.plot()
        exhibits: list[str | bytes] = [png(figure), pdf(figure), result.to_latex()]
        output.write(files | dict(zip(EXHIBITS, exhibits)))


def _is_a_file(model: str) -> bool:
    return model.endswith((".csv", ".parquet"))


def _model(word: str) -> str | pd.DataFrame:
    """A name as it is, or a file's table of finished forecasts."""
    if not _is_a_file(word):
        return word
    if not (path := Path(word).expanduser()).is_file():
        raise no_file(word)
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        return escaping.from_csv(path.read_bytes(), ["unique_id"])
    except ValueError:
        raise InputError(f"{word} is no table of forecasts. Save it with pandas' to_csv.") from None


@contextmanager
def _as_a_command() -> Iterator[None]:
    """Print warnings as plain lines."""
    sys.path.append(str(Path.cwd()))  # for a user's own model
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        yield
