"""A result folder, opened in Python."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from fleetcast import escaping, latex
from fleetcast.errors import InputError, unknown
from fleetcast.output import export
from fleetcast_notebooks.harness import forecasts, notebooks, rows, scorecard
from fleetcast_notebooks.harness.manifest import FORMAT_VERSION

Item = TypeVar("Item")


class ByName(dict[str, Item]):
    """Tables or figures by name. It shows as a list of them, and a wrong name lists them too."""

    def __init__(self, kind: str, items: Mapping[str, Item], captions: Mapping[str, str]) -> None:
        super().__init__(items)
        self.kind, self.captions = kind, captions

    def __missing__(self, name: str) -> Item:
        raise NotSaved(*unknown(self.kind, name, self).args)

    def _repr_markdown_(self) -> str:
        listing = pd.DataFrame({self.kind: list(self)})
        return escaping.to_markdown(listing.assign(shows=listing[self.kind].map(self.captions)))

    def __repr__(self) -> str:
        return f"{self.kind}s: {', '.join(self)}"


class NotSaved(InputError, KeyError):
    """No table or figure has that name."""

    __str__ = InputError.__str__  # KeyError's would put the message in quotes


@dataclass(frozen=True, repr=False)
class Picture:
    """A figure. It shows itself in a notebook."""

    path: Path
    png: bytes

    def _repr_png_(self) -> bytes:
        return self.png

    def __repr__(self) -> str:
        return f"<figure {self.path.stem}>"


class Finding(NamedTuple):
    text: str
    supported: bool = True


class Findings(list[Finding]):
    def _repr_markdown_(self) -> str:
        return "\n".join(f"- {each.text}" for each in self) or "These results have no findings."

    __repr__ = _repr_markdown_


class Results:
    """What one run of one notebook saved. A later run into its folder does not change it."""

    def __init__(self, folder: Path, manifest: dict[str, Any], files: dict[str, bytes]) -> None:
        self.folder, self.manifest, self._files = folder, manifest, files
        self.notebook: str = manifest["notebook"]

    @cached_property
    def scorecard(self) -> pd.DataFrame:
        return scorecard.read(self.notebook, self._files["scorecard.csv"])

    @cached_property
    def tables(self) -> ByName[pd.DataFrame]:
        text = self.manifest.get("text_columns", {})
        found = {
            name: escaping.from_csv(content, text.get(f"{name}.csv", ()))
            for name, content in self._ending(".csv").items()
            if name != "scorecard"
        }
        return ByName("table", found, self._captions(".csv"))

    @cached_property
    def figures(self) -> ByName[Picture]:
        images = self._ending(".png")
        found = {name: Picture(self.folder / f"{name}.png", png) for name, png in images.items()}
        return ByName("figure", found, self._captions(".png"))

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """dataset, model, unique_id, origin, ds, y, forecast, and any quantiles, such as q0.95.

        It has no rows if the run saved none.
        """
        if forecasts.FILE not in self._files:
            return pd.DataFrame(columns=forecasts.COLUMNS)
        return pd.read_parquet(io.BytesIO(self._files[forecasts.FILE]))

    @cached_property
    def rows(self) -> ByName[pd.DataFrame]:
        """Each experiment's rows, with what made them."""
        stored = self._ending(rows.SUFFIX).items()
        found = {name: rows.from_parquet(content, self.folder) for name, content in stored}
        return ByName("experiment", found, {})

    @cached_property
    def findings(self) -> Findings:
        """The notebook's "What we found", which is written for the results that ship with it."""
        shipped = self.folder.resolve() == (notebooks.ROOT / "figures" / self.notebook).resolve()
        return Findings(map(Finding, notebooks.findings(self.notebook) if shipped else ()))

    def to_latex(
        self,
        table: str,
        path: str | Path | None = None,
        *,
        columns: Sequence[str] | None = None,
        best: latex.Best = None,
        digits: int = 3,
    ) -> str:
        """One of `tables`, or "scorecard", as a booktabs table. `path` also saves it.

        The caption says whose data it is. In a table of models, each lowest error is in bold.
        `best` chooses otherwise, as in {"util": "max", "coverage": 0.8}; {} marks nothing.
        """
        if table == "scorecard":
            shown, caption = self.scorecard, "The claims, and their verdicts."
        else:
            shown, caption = self.tables[table], self.tables.captions[table]
        if "data" in shown and shown.data.nunique() == 1 and "data" not in (columns or ()):
            shown, caption = shown.drop(columns="data"), f"{caption} {shown.data.iloc[0]}."
        text = latex.to_latex(shown, caption, columns, best, digits)
        if path is not None:
            export(path, text, ".tex")
        return text

    def to_pdf(self, figure: str, path: str | Path) -> Path:
        """Save one of `figures` as a PDF.

        It is a vector drawing if the run kept one, and else holds the image as it is.
        """
        image = self.figures[figure].png
        return export(path, self._files.get(f"{figure}.pdf") or _as_pdf(image), ".pdf")

    def _ending(self, suffix: str) -> dict[str, bytes]:
        files = self._files.items()
        return {name.removesuffix(suffix): data for name, data in files if name.endswith(suffix)}

    def _captions(self, suffix: str) -> dict[str, str]:
        captions = self.manifest.get("captions", {})
        return {name: captions.get(name + suffix, "") for name in self._ending(suffix)}

    def __repr__(self) -> str:
        return f"<results of {self.notebook}, {self.manifest['profile']} profile>"

    def _repr_markdown_(self) -> str:
        saved = f"{len(self.forecasts):,} rows" if len(self.forecasts) else "none were saved"
        profile = escaping.markdown(self.manifest["profile"])
        parts = [
            f"**Results of {escaping.markdown(self.notebook)}**, from the {profile} profile.",
            scorecard.as_markdown(self.scorecard),
            f"`.tables`: {escaping.markdown(', '.join(self.tables))}.",
            f"`.figures`: {escaping.markdown(', '.join(self.figures))}.",
            f"`.forecasts`: {saved}.",
        ]
        return "\n\n".join(parts)


def _as_pdf(image: bytes) -> bytes:
    """Through matplotlib, which keeps every pixel. Pillow would compress it as a JPEG."""
    from matplotlib.figure import Figure
    from matplotlib.image import imread

    from fleetcast.plots.style import DPI, pdf

    pixels = imread(io.BytesIO(image))
    figure = Figure(figsize=(pixels.shape[1] / DPI, pixels.shape[0] / DPI))
    figure.set_layout_engine("none")
    ax = figure.add_axes((0, 0, 1, 1))
    ax.imshow(pixels, interpolation="none")
    ax.set_axis_off()
    return pdf(figure)


def folder_with(name: str, folder: str | Path) -> Path:
    """The notebook's own folder of results, given that or the one above it."""
    for home in (Path(folder).expanduser() / name, Path(folder).expanduser()):
        if (home / "manifest.json").is_file():
            return home
    raise InputError(
        f"{home} holds no results of {name}. Check the folder, or make them with "
        f"`fleetcast run {name[:2]} --out FOLDER`."
    )


def results(notebook: str | int, folder: str | Path | None = None) -> Results:
    """The saved results of a notebook, named like "05" or "frt".

    By default they are the paper profile's, which ship with fleetcast. `folder` is that of any
    run, such as "runs/demo", or the notebook's own folder in it.

    >>> found = fleetcast.results("05")
    >>> found.manifest["profile"], list(found.tables["origins"])[:3]
    ('paper', ['model', 'tourism', 'tourism_l'])
    """
    name = notebooks.resolve(str(notebook))
    home = folder_with(name, notebooks.ROOT / "figures" if folder is None else folder)
    try:
        manifest = json.loads((home / "manifest.json").read_bytes())
        version, made_by = manifest["format_version"], manifest["notebook"]
        later = version > FORMAT_VERSION
        files = {} if later else {file: (home / file).read_bytes() for file in manifest["files"]}
    except (OSError, ValueError, KeyError, TypeError) as error:
        file = getattr(error, "filename", None) or home / "manifest.json"
        raise InputError(
            f"The results are damaged: {file} cannot be read. Restore it, or run {name} again."
        ) from None
    if later:
        raise InputError(f"{home} is in format {version}, from a later fleetcast. Upgrade it.")
    if made_by != name:
        raise InputError(f"{home} holds the results of {made_by}, not {name}. Ask for those.")
    return Results(home, manifest, files)
