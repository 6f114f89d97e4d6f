"""Which notebooks there are, and where they and their parameter files live."""

import ast
import json
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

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


def support(name: str, part: str) -> ModuleType:
    """A module of a notebook's own support folder, which has the notebook's name."""
    return import_module(f"fleetcast_notebooks.{name.partition('_')[2]}.{part}")


def profile_path(name: str, profile: str) -> Path:
    if profile not in PROFILES:
        raise unknown("profile", profile, PROFILES)
    return ROOT / "params" / profile / f"{name}.yaml"


def _cells(name: str) -> list[dict]:
    return json.loads(path_of(name).read_bytes())["cells"]


def title(name: str) -> str:
    return "".join(_cells(name)[0]["source"]).splitlines()[0].lstrip("# ")


def defaults(name: str) -> dict[str, Any]:
    """The values in a notebook's parameters cell."""
    (cell,) = (cell for cell in _cells(name) if "parameters" in cell["metadata"].get("tags", ()))
    return {
        key: ast.literal_eval(node) for key, node in assignments("".join(cell["source"])).items()
    }


def assignments(source: str) -> dict[str, ast.expr]:
    return {
        ast.unparse(line.targets[0]): line.value
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }
