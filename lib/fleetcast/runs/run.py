"""One run of a notebook: it gathers figures and tables, and writes them all at the end."""

import hashlib
import io
import json
import math
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure
from PIL import Image as Pillow

from fleetcast.data import data_kind, load_fleet
from fleetcast.metrics.uncertainty import Estimate
from fleetcast.plots.style import house_style, png
from fleetcast.runs import manifest, notebooks, results, text
from fleetcast.runs.parallel import Key, parallel_map
from fleetcast.runs.parameters import from_namespace
from fleetcast.runs.scorecard import Kind, Rule

MAX_ROWS = 45  # longer tables are linked from the README, not printed in it
_KINDS = {
    "simulated": "SIMULATED data",
    "substitute": "Substitute data",
    "same": "The paper's data",
    "own": "Your own data",
}


def start(notebook: str, namespace: Mapping[str, Any]) -> "Run":
    """Check the parameters in a notebook's globals(), and begin its run."""
    run = Run(notebook, from_namespace(notebook, namespace))
    results.check_writable(run.folder)
    house_style()
    return run


class Run:
    def __init__(self, notebook: str, parameters: dict[str, Any]) -> None:
        self.notebook, self.parameters = notebook, parameters
        self.folder = Path(parameters["out"]).expanduser().absolute() / notebook
        self.seconds: dict[str, dict] = {}  # label of a map: the seconds that each job took
        self._ray_address = parameters.get("ray_address")
        self._began, self._commit = time.perf_counter(), manifest.commit()
        self._data: dict[str, dict[str, str]] = {}
        self._files: dict[str, bytes] = {}
        self._claims: dict[str, tuple] = {}
        self._sections: dict[str, str] = {}  # by name, so that rerunning a cell replaces its part

    def data(self, name: str, table: pd.DataFrame, kind: Kind | Literal["own"]) -> str:
        """Record a data set's checksum and kind. Returns the name to show for it."""
        rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
        record = {"kind": kind, "sha256": hashlib.sha256(rows.tobytes()).hexdigest()}
        label = Path(name).name or name
        if self._data.get(label, record) != record:  # two files of one name
            label = f"{label} ({record['sha256'][:6]})"
        self._data[label] = record
        return label

    def map(
        self, function: Callable, jobs: Mapping[Key, tuple], label: str, local: bool = False
    ) -> dict[Key, Any]:
        """{key: function(*arguments)}, in parallel. Finished jobs come from the cache.

        `local` keeps them off a cluster.
        """
        where = self.parameters["workers"], None if local else self._ray_address
        found, self.seconds[label] = parallel_map(function, jobs, label, *where)
        return found

    def figure(self, figure: Figure, name: str, caption: str, data: str | None = None) -> None:
        """Show and keep a figure, stamped with the kind of its data, or with `data`."""
        stamp = data or self._provenance()
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once, for both sizes
        for legend in figure.legends:  # or cropping would move it down onto the stamp
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        bottom = figure.get_tightbbox().y0 / figure.get_figheight()  # below any legend
        figure.text(1, bottom, stamp, ha="right", va="top", fontsize=8, color="0.4")
        self._files[f"{name}.png"] = png(figure, dpi=110)
        display(Image(_paletted(png(figure, dpi=72)), alt=caption))
        plt.close(figure)
        caption = text.markdown(caption)
        self._sections[f"{name}.png"] = f"**{caption}**\n\n![{name}]({name}.png)"

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        *,
        digits: int = 3,
        data: str | None = None,
        show: bool = True,
    ) -> None:
        """Keep a table, and show it unless `show` is false."""
        table, stamp = text.flat(table), data or self._provenance()
        labelled = table if "data" in table else table.assign(data=stamp)
        self._files[f"{name}.csv"] = text.to_csv(labelled).encode()
        heading = f"**{text.markdown(caption)}** {text.markdown(stamp)}."
        body = text.to_markdown(table, digits)
        printed = f"\n\n{body}" if show and len(table) <= MAX_ROWS else ""
        self._sections[f"{name}.csv"] = f"{heading} [{name}.csv]({name}.csv){printed}"
        if show:
            display(Markdown(f"{heading}\n\n{body}"))

    def published(self, table: pd.DataFrame, caption: str, name: str = "published") -> None:
        """Keep a paper's own numbers, labelled as such."""
        self.table(table, name, caption, data="Published numbers", show=False)

    def fleet(self, name: str, vms: int) -> tuple[str, pd.DataFrame]:
        """Load and record a fleet. Returns the name to show for it, and its readings."""
        table = load_fleet(name, vms=vms, seed=self.parameters["seed"])
        return self.data(name, table, data_kind(name)), table

    def models(self, family: Mapping[str, str], absent: Mapping[str, str]) -> None:
        """List the models that are measured, and those that are not, with the reason."""
        rows = [(name, kind, "measured") for name, kind in family.items()]
        rows += [
            (name, "", f"not run: {why}") for name, why in absent.items() if name not in family
        ]
        table = pd.DataFrame(rows, columns=["model", "family", "status"])
        self.table(table, "models", "This run's models, and the rest of the paper's.")
        for name in self.parameters.get("models", ()):
            if name not in family:  # asked for, so do not leave it to be found in a table
                print(f"warning: {name} is not run: {absent[name]}", file=sys.stderr)

    def attach(self, files: Mapping[str, str]) -> None:
        """Keep further text files with the results."""
        self._files |= {name: content.encode() for name, content in files.items()}

    def say(self, name: str, finding: str) -> None:
        """Show and keep a sentence that code wrote from the results."""
        self._sections[name] = text.markdown(finding)
        display(Markdown(self._sections[name]))

    def claim(
        self,
        claim: str,
        published: str = "",
        found: Estimate | float | None = None,
        rule: Rule | None = None,
        form: str = ".3f",
        data: Kind | None = None,
    ) -> None:
        """Add a row to the scorecard. A plain number is exact; None or NaN was not measured."""
        value, low, high = found if isinstance(found, Estimate) else (found, found, found)
        if rule is None or value is None or low is None or high is None or math.isnan(value):
            self._claims[claim] = (published, "", data, "not run")
        else:
            self._claims[claim] = (published, format(found, form), data, rule(low, high))

    def finish(self) -> None:
        """Show the scorecard, and write the result folder."""
        kinds = {record["kind"] for record in self._data.values()}
        usual = next((kind for kind in list(_KINDS)[:3] if kind in kinds), "substitute")
        card = pd.DataFrame(
            [(claim, p, m, data or usual, v) for claim, (p, m, data, v) in self._claims.items()],
            columns=["claim", "published", "measured", "data", "verdict"],
        )
        files = self._files | {"scorecard.csv": text.to_csv(card).encode()}
        record = self._manifest([*files, "README.md", "manifest.json"])
        files["manifest.json"] = (json.dumps(record, indent=1) + "\n").encode()
        files["README.md"] = self._readme(card, record).encode()
        results.publish(self.folder, files)
        if len(card):
            display(Markdown(text.to_markdown(card)))

    def _provenance(self) -> str:
        names: dict[str, list[str]] = {}
        for name, record in self._data.items():
            names.setdefault(record["kind"], []).append(name)
        return "; ".join(
            f"{words}: {', '.join(names[kind])}" if len(names) > 1 else words
            for kind, words in _KINDS.items()
            if kind in names
        )

    def _manifest(self, files: list[str]) -> dict[str, Any]:
        parameters = {
            key: value
            for key, value in self.parameters.items()
            if key not in ("out", "plan_folder", "ray_address")
        }
        cluster = {"processor": "a Ray cluster"} if self._ray_address else {}
        return {
            "format_version": manifest.FORMAT_VERSION,
            "notebook": self.notebook,
            "profile": parameters["profile"],
            "parameters": manifest.without_folders(parameters),
            "seeds": [parameters["seed"] + i for i in range(parameters.get("seeds", 1))],
            "data": self._data,
            "versions": manifest.versions(),
            "commit": self._commit,
            "hardware": manifest.hardware() | cluster,
            "run_seconds": round(time.perf_counter() - self._began, 1),
            "work_seconds": {k: round(sum(v.values()), 1) for k, v in self.seconds.items()},
            "files": sorted(files),
        }

    def _readme(self, card: pd.DataFrame, record: dict[str, Any]) -> str:
        minutes = sum(record["work_seconds"].values()) / 60
        opening = (
            f"# {notebooks.title(self.notebook)}\n\n"
            f"Generated by `notebooks/{self.notebook}.ipynb` with the `{record['profile']}` "
            f"profile, from {minutes:.1f} core-minutes of work on "
            f"{text.markdown(record['hardware']['processor'])}. "
            f"{text.markdown(self._provenance())}. Brackets hold 95% intervals. "
            "[manifest.json](manifest.json) lists every setting."
        )
        parts = [opening, "## Scorecard", text.to_markdown(card), "## Results"]
        return "\n\n".join([*parts, *self._sections.values()]) + "\n"


def _paletted(image: bytes) -> bytes:
    """A third of the size, which matters for images kept inside notebooks."""
    small = io.BytesIO()
    Pillow.open(io.BytesIO(image)).convert("RGB").quantize(256).save(small, "png")
    return small.getvalue()
