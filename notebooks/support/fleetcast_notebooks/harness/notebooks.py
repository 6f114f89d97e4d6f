"""Which notebooks there are, where their files live, and how each introduces itself."""

import json
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast.errors import unknown

SUPPORT = Path(__file__).parents[1]
# A wheel carries its own copies; a checkout has them at its root.
ROOT = SUPPORT / "_bundled" if (SUPPORT / "_bundled").is_dir() else SUPPORT.parents[2]
PROFILES = ("demo", "paper", "full")


def names() -> list[str]:
    return sorted(path.stem for path in (ROOT / "notebooks").glob("[0-9][0-9]_*.ipynb"))


def resolve(name: str) -> str:
    """The full name of the notebook that "01", "cloudcons" or a file name stands for."""
    wanted = Path(name).name.removesuffix(".ipynb").lower()
    for full in names():
        number, _, topic = full.partition("_")
        if wanted in (full, number, number.lstrip("0"), topic, topic.partition("_")[0]):
            return full
    raise unknown("notebook", name, names())


def path_of(name: str) -> Path:
    return ROOT / "notebooks" / f"{name}.ipynb"


def schema(name: str) -> Any:
    """The types of its parameters, from the support folder that has the notebook's name."""
    return import_module(f"fleetcast_notebooks.{name.partition('_')[2]}.parameters").Parameters


def published(paper: str) -> pd.DataFrame:
    """The numbers that a paper printed, each with the table it came from."""
    files = {file.stem: file for file in sorted(SUPPORT.glob("*/published/*.csv"))}
    if paper not in files:
        raise unknown("paper", paper, files)
    return pd.read_csv(files[paper])


def profile_path(name: str, profile: str) -> Path:
    if profile not in PROFILES:
        raise unknown("profile", profile, PROFILES)
    return ROOT / "params" / profile / f"{name}.yaml"


def _text(name: str) -> str:
    cells = json.loads(path_of(name).read_bytes())["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells)


def title(name: str) -> str:
    return _text(name).splitlines()[0].lstrip("# ")


def paper(name: str) -> tuple[str, str]:
    """Its title and link, or nothing."""
    found = re.search(r"\*\*The paper:\*\* \[?\*([^*]+)\*[^]]*\]\(([^)]+)\)", _text(name))
    return (" ".join(found[1].split()), found[2]) if found else ("", "")


def picture(name: str) -> str:
    """The name of the figure that it opens with."""
    return re.findall(r'show_picture\("\d+", "(\w+)"\)', _text(name))[0]


def findings(name: str) -> list[str]:
    """The numbered sentences under "What we found"."""
    section = _text(name).partition("## What we found")[2].partition("\n## ")[0]
    return [" ".join(each.split()) for each in re.findall(r"^\d\. (.+(?:\n   .+)*)", section, re.M)]
