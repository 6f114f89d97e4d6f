"""index.html: the page that introduces every notebook which has results in a folder."""

import json
from base64 import b64encode
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError
from fleetcast.output import Output
from fleetcast_notebooks.harness import folders, notebooks, scorecard
from fleetcast_notebooks.harness.pages import render
from fleetcast_notebooks.harness.provenance import shown_kind
from fleetcast_notebooks.harness.results import results


def write_index(out: Path) -> Path:
    """Also each notebook's scorecard.html, which the index links to."""
    entries = []
    for name in notebooks.names():
        if found := folders.read(out / name, "manifest.json", "scorecard.csv", "notebook.html"):
            entry = _this_run(name, *found[:2])
            folders.add(out / name, {"scorecard.html": render("scorecard.html", **entry)})
            entries.append(entry | _introduction(name))
    Output("run", out).write({"index.html": render("index.html", entries=entries)})
    return out / "index.html"


def _this_run(name: str, manifest: bytes, claims: bytes) -> dict[str, Any]:
    record, card = json.loads(manifest), scorecard.read(name, claims)
    return {
        "name": name,
        "title": notebooks.title(name),
        "profile": record["profile"],
        "data": sorted({shown_kind(name, entry["kind"]) for entry in record["data"].values()}),
        "seconds": record["run_seconds"],
        "columns": scorecard.COLUMNS,
        "headlines": card[card.headline].to_dict("records"),
        "checks": card[~card.headline].to_dict("records"),
    }


def _introduction(name: str) -> dict[str, Any]:
    """From the notebook, and the paper profile's results, which a user may have removed."""
    paper, link = notebooks.paper(name)
    about: dict[str, Any] = {"paper": paper, "link": link, "findings": notebooks.findings(name)}
    with suppress(InputError):
        figures, picture = results(name).figures, notebooks.picture(name)
        about["picture"] = b64encode(figures[picture].png).decode()
        about["caption"] = figures.captions[picture]
    return about
