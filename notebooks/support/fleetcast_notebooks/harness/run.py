"""One run of a notebook: it gathers figures and tables, and writes them all at the end."""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from fleetcast import escaping
from fleetcast.forecasting.registry import PRETRAINED, forecaster, pretraining
from fleetcast.forecasting.zero_shot.pretrained import Pretrained
from fleetcast.plots.style import house_style, paletted, pdf, png
from fleetcast_notebooks.harness import (
    estimates,
    experiments,
    folders,
    forecasts,
    manifest,
    notebooks,
    rows,
)
from fleetcast_notebooks.harness.parallel import as_finished
from fleetcast_notebooks.harness.parameters import from_namespace
from fleetcast_notebooks.harness.provenance import Provenance
from fleetcast_notebooks.harness.results import folder_with
from fleetcast_notebooks.harness.schema import imported
from fleetcast_notebooks.harness.scorecard import Scorecard, as_markdown

MAX_ROWS = 45  # longer tables are linked from the README, not printed in it
Key = TypeVar("Key")


def start(notebook: str, namespace: dict[str, Any]) -> "Run":
    """Check the parameters in a notebook's globals(), and begin its run."""
    run = Run(notebook, from_namespace(notebook, namespace))
    folders.check_writable(run.folder, run.parameters)
    house_style()
    pd.set_option("display.html.use_mathjax", False)  # a VM named $x$ is no formula
    return run


def _show(markdown: str) -> None:
    # MathJax would pair the dollar signs again after Markdown has taken their escapes.
    display(Markdown(markdown.replace("\\$", "<span>\\$</span>")))


def _named(model: Any) -> str:
    return model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)


def _reused(notebook: str, reuse: str | None) -> Path | None:
    if reuse == "shipped":
        return notebooks.ROOT / "figures" / notebook
    return folder_with(notebook, reuse) if reuse else None


class Run(Provenance):
    def __init__(self, notebook: str, parameters: dict[str, Any]) -> None:
        super().__init__(notebook, parameters["seed"])
        self.parameters = parameters
        mine = {label: imported(model) for label, model in parameters.get("my_models", {}).items()}
        self.settings = SimpleNamespace(**parameters | {"my_models": mine})
        self.folder = Path(parameters["out"]).expanduser().absolute() / notebook
        self.seconds: dict[str, dict] = {}  # label of a map: the seconds that each job took
        self.weights: dict[str, dict[str, str]] = {}  # pretrained model: where they came from
        self.seen: dict[str, dict[str, str]] = {}  # [model][data set]: seen, unseen or unknown
        self._ray_address = parameters["ray_address"]
        self._store = rows.Store(
            _reused(notebook, parameters.get("reuse")),
            self.folder.with_name(f".{notebook}.unfinished"),
            parameters.get("recompute", ()),
            mine,
        )
        self._began, self._commit = time.perf_counter(), manifest.commit()
        self._files: dict[str, bytes] = {}
        self._captions: dict[str, str] = {}
        self._text_columns: dict[str, list[str]] = {}
        self._scorecard = Scorecard(notebook, parameters["seed"])
        self.claim, self.wins = self._scorecard.claim, self._scorecard.wins
        self.undecided = self._scorecard.undecided
        self._sections: dict[str, str] = {}  # by name, so that rerunning a cell replaces its part

    def rows(self, name: str, jobs: Sequence[rows.Job], gpu: bool = False) -> pd.DataFrame:
        """The experiment's table, which is kept. Only the rows that `reuse` lacks are computed.

        On a cluster, `gpu` gives each job a share of one.
        """
        table, said = self._store.fill(name, jobs, partial(self._compute, gpu=gpu))
        if len(table):
            self._files[name + rows.SUFFIX] = rows.to_parquet(table)
            jobs_done = table.drop_duplicates(["key", "cpu seconds"])
            self.seconds[name] = jobs_done["cpu seconds"].to_dict()
            self.say(f"rows of {name}", said)
        table.attrs = {}
        return table.drop(columns=rows.MADE_BY, errors="ignore")

    def _compute(self, calls: Mapping, label: str, in_process: bool, gpu: bool) -> Iterator[tuple]:
        if in_process:
            return as_finished(calls, label, workers=1)
        return as_finished(calls, label, self.parameters["workers"], self._ray_address, gpu)

    def map(
        self, function: Callable, jobs: Mapping[Key, tuple], label: str, local: bool = False
    ) -> dict[Key, Any]:
        """{key: function(*arguments)}, in parallel, for a notebook that keeps no rows.

        `local` keeps them off a cluster.
        """
        about = self.parameters, self._data, self.weights, list(self.seconds), label
        finished = experiments.Finished(self._store.unfinished, self.notebook, about)
        done = finished.among(jobs)
        calls = {
            key: (experiments.call, {"function": function, "arguments": arguments})
            for key, arguments in jobs.items()
            if key not in done
        }
        workers, address = self.parameters["workers"], None if local else self._ray_address
        if rows.patched():  # workers would not see the change
            workers, address = 1, None
        for key, *outcome in as_finished(calls, label, workers, address, "torch" in sys.modules):
            done[key] = finished.keep(key, outcome)
        self.seconds[label] = {key: done[key][1] for key in jobs}
        return {key: done[key][0] for key in jobs}

    def grid(self, function: Callable, label: str, /, **axes: experiments.Choices) -> pd.DataFrame:
        """function(**choices) for every combination of `axes`, as one table, through `map`.

        An axis is a list, a dict from labels to values, or `cases`. Each gets a column, before
        those of the dict or table that the function returns.
        """
        jobs = {key: (choices,) for key, choices in experiments.combinations(axes).items()}
        return experiments.tidy(self.map(lambda choices: function(**choices), jobs, label))

    def figure(self, figure: Figure, name: str, caption: str, data: str | None = None) -> None:
        """Show and keep a figure, stamped with the kind of its data, or with `data`."""
        stamp = data or self.stamp()
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once, for both sizes
        for legend in figure.legends:  # or cropping would move it down onto the stamp
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        bottom = figure.get_tightbbox().y0 / figure.get_figheight()  # below any legend
        figure.text(1, bottom, stamp, ha="right", va="top", fontsize=8, color="0.4")
        self._files[f"{name}.png"] = png(figure)
        # Without rows, only on request, since those notebooks' dense figures make large files.
        if "reuse" in self.parameters or os.environ.get("FLEETCAST_PDF"):
            self._files[f"{name}.pdf"] = pdf(figure)
        display(Image(paletted(png(figure, dpi=72)), alt=caption))
        plt.close(figure)
        self._captions[f"{name}.png"] = caption
        alt, caption = re.sub(r"[^\w\s.,:;%()'-]", "", caption), escaping.markdown(caption)
        _show(f"**{caption}**")
        self._sections[f"{name}.png"] = f"**{caption}**\n\n![{alt}]({name}.png)"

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
        table, stamp = escaping.flat(table), data or self.stamp()
        numbers = estimates.as_numbers(table)
        labelled = numbers if "data" in table else numbers.assign(data=stamp)
        self._captions[f"{name}.csv"] = caption
        self._text_columns[f"{name}.csv"] = escaping.text_columns(numbers)
        self._files[f"{name}.csv"] = escaping.to_csv(labelled).encode()
        heading = f"**{escaping.markdown(caption)}** {escaping.markdown(stamp)}."
        body = escaping.to_markdown(estimates.as_text(table, digits), digits) if show else ""
        printed = f"\n\n{body}" if show and len(table) <= MAX_ROWS else ""
        self._sections[f"{name}.csv"] = f"{heading} [{name}.csv]({name}.csv){printed}"
        if show:
            _show(f"{heading}\n\n{body}")

    def forecasts(self, tables: Iterable[pd.DataFrame]) -> None:
        """Keep the forecasts behind the headline figures, each made by `runs.forecast_table`."""
        self._files[forecasts.FILE] = forecasts.to_parquet(pd.concat(tables, ignore_index=True))

    def curves(
        self, trained: pd.DataFrame, by: list[str], name: str = "learning", data: str | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Keep the `curve` of each row of `trained`, under its labels `by`.

        Returns two tables: every check, and each network with the faults that its curve shows.
        """
        checks, health = [], []
        for row in trained.dropna(subset="curve").to_dict("records"):
            labels, curve = {label: row[label] for label in by}, row["curve"]
            checks += [labels | check for check in curve.table().to_dict("records")]
            summary = {"best check": curve.best, "checks": len(curve.validation) - 1}
            health.append(labels | summary | {"flags": "; ".join(curve.flags) or "none"})
        table, flags = pd.DataFrame(checks), pd.DataFrame(health)
        keep = partial(self.table, data=data, show=False)
        keep(table, f"{name}_curves", "Each network's losses at each check.")
        keep(flags, f"{name}_flags", "Each network's faults.")
        return table, flags

    def published(self, table: pd.DataFrame, caption: str, name: str = "published") -> None:
        """Keep a paper's own numbers, labelled as such."""
        self.table(table, name, caption, data="Published numbers", show=False)

    def models(
        self, family: Mapping[str, str], absent: Mapping[str, str], show: bool = True
    ) -> None:
        """List the models that are measured, and those that are not, with the reason."""
        rows = [(name, kind, "measured") for name, kind in family.items()]
        rows += [
            (name, "", f"not run: {why}") for name, why in absent.items() if name not in family
        ]
        table = pd.DataFrame(rows, columns=["model", "family", "status"])
        self.table(table, "models", "This run's models, and the rest of the paper's.", show=show)
        options = self.parameters.get("model_options", {})
        for name in [name for name in family if name in PRETRAINED]:
            if isinstance(model := forecaster(name, options.get(name)), Pretrained):
                self.weights[name] = model.origin()
                self.seen[name] = {data: pretraining(model, data) for data in self._main()}
        if self.seen:
            caption = "Whether each pretrained model has seen these data sets, or their source."
            self.table(pd.DataFrame(self.seen).T.rename_axis("model"), "seen", caption, show=show)
        for warning in manifest.other_weights(self.weights):
            print(f"warning: {warning}", file=sys.stderr)
        for name in self.parameters.get("models", ()):
            if name not in family:  # asked for, so do not leave it to be found in a table
                print(f"warning: {name} is not run: {absent[name]}", file=sys.stderr)

    def attach(self, files: Mapping[str, str]) -> None:
        """Keep further text files with the results."""
        self._files |= {name: content.encode() for name, content in files.items()}

    def say(self, name: str, finding: str) -> None:
        """Show and keep a sentence that code wrote from the results."""
        self._sections[name] = escaping.markdown(finding)
        _show(self._sections[name])

    def finish(self) -> None:
        """Show the scorecard, and write the result folder."""
        card = self._scorecard.table(self.kind())
        files = self._files | {"scorecard.csv": escaping.to_csv(card).encode()}
        record = self._manifest([*files, "README.md", "manifest.json"])
        files["manifest.json"] = (json.dumps(record, indent=1) + "\n").encode()
        files["README.md"] = self._readme(card, record).encode()
        folders.publish(self.folder, files)
        self._store.forget()
        if len(card):
            _show(as_markdown(card))

    def _manifest(self, files: list[str]) -> dict[str, Any]:
        parameters = {
            key: value
            for key, value in self.parameters.items()
            if key not in ("out", "plan_folder", "ray_address")
        }
        if "my_models" in parameters:
            parameters["my_models"] = {k: _named(v) for k, v in parameters["my_models"].items()}
        cluster = {"processor": "a Ray cluster"} if self._ray_address else {}
        return {
            "format_version": manifest.FORMAT_VERSION,
            "notebook": self.notebook,
            "profile": parameters["profile"],
            "parameters": manifest.without_folders(parameters),
            "seeds": [parameters["seed"] + i for i in range(parameters.get("seeds", 1))],
            "data": self._data,
            "weights": dict(sorted(self.weights.items())),
            "warnings": manifest.other_weights(self.weights),
            "versions": manifest.versions(),
            "commit": self._commit,
            "hardware": manifest.hardware() | cluster,
            "run_seconds": round(time.perf_counter() - self._began, 1),
            "work_seconds": {k: round(sum(v.values()), 1) for k, v in self.seconds.items()},
            "files": sorted(files),
            "captions": self._captions,
            "text_columns": self._text_columns,
        }

    def _readme(self, card: pd.DataFrame, record: dict[str, Any]) -> str:
        minutes = sum(record["work_seconds"].values()) / 60
        opening = (
            f"# {notebooks.title(self.notebook)}\n\n"
            f"Generated by `notebooks/{self.notebook}.ipynb` with the `{record['profile']}` "
            f"profile, from {minutes:.1f} core-minutes of work on "
            f"{escaping.markdown(record['hardware']['processor'])}. "
            f"{escaping.markdown(self.stamp())}. Brackets hold 95% intervals. "
            "[manifest.json](manifest.json) lists every setting."
        )
        parts = [opening, "## Scorecard", as_markdown(card), "## Results"]
        return "\n\n".join([*parts, *self._sections.values()]) + "\n"
