"""index.html: the page that introduces every notebook which has results in a folder."""

import io
import json
from base64 import b64encode
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment

from fleetcast.errors import InputError
from fleetcast_notebooks.harness import folders, notebooks
from fleetcast_notebooks.harness.provenance import shown_kind
from fleetcast_notebooks.harness.results import results
from fleetcast_readers.files.atomic import write_atomically


def write_index(out: Path) -> Path:
    entries = []
    for name in notebooks.names():
        if found := folders.read(out / name, "manifest.json", "scorecard.csv", "notebook.html"):
            entries.append(_this_run(name, *found[:2]) | _introduction(name))
    template = Path(__file__).with_name("index.html").read_text("utf-8")
    page = Environment(autoescape=True).from_string(template).render(entries=entries)
    write_atomically(out / "index.html", page)
    return out / "index.html"


def _this_run(name: str, manifest: bytes, scorecard: bytes) -> dict[str, Any]:
    record = json.loads(manifest)
    return {
        "name": name,
        "title": notebooks.title(name),
        "profile": record["profile"],
        "data": sorted({shown_kind(name, entry["kind"]) for entry in record["data"].values()}),
        "seconds": record["run_seconds"],
        "verdicts": Counter(pd.read_csv(io.BytesIO(scorecard)).verdict).most_common(),
    }


def _introduction(name: str) -> dict[str, Any]:
    """From the paper profile's results, which a user may have removed or replaced."""
    study = notebooks.support(name, "findings")
    about: dict[str, Any] = (
        {"paper": study.PAPER, "link": study.LINK} if hasattr(study, "PAPER") else {}
    )
    try:
        saved = results(name)
        finding, picture = study.in_brief(saved.tables), saved.figures[study.PICTURE]
    except (InputError, LookupError, AttributeError, ValueError):
        return about
    return about | {
        "finding": finding.text if finding.supported else "",
        "picture": b64encode(picture.png).decode(),
        "caption": saved.figures.captions[study.PICTURE],
    }
