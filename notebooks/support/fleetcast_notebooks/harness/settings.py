"""The parameters of a running notebook: its Settings cell, and what papermill put after it."""

import ast
import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError
from fleetcast_notebooks.harness import notebooks, parameters

_OUTPUTS = ("out", "plan_folder")


def from_namespace(name: str, namespace: dict[str, Any]) -> dict[str, Any]:
    """The checked parameters. `namespace` gets any that it lacks, and paths as they were found."""
    known = notebooks.support(name, "parameters").Parameters.model_fields.keys()
    edited, injected = _names_set(namespace.get("In", ()), known)
    given = {key: namespace[key] for key in sorted({*known, *edited, *injected} & {*namespace})}
    given |= {key: _from_the_root(value) for key, value in given.items() if key not in _OUTPUTS}
    values = parameters.checked(name, given)
    if not {"format_version", "profile"} <= injected:  # then no parameter file has spoken
        _check_profile(name, values)
    namespace.update(values | given)
    return values


def _names_set(history: Iterable[str], known: Collection[str]) -> tuple[set[str], set[str]]:
    """By the last Settings cell that was run, and by papermill's cell."""
    edited: set[str] = set()
    injected: set[str] = set()
    for source in history:
        with suppress(SyntaxError):
            names = {name for name in notebooks.assignments(source) if name.isidentifier()}
            if source.startswith("# Parameters\n"):
                injected = names
            elif 2 * len(names.intersection(known)) > len(known):
                edited = {name for name in names - _names_read(source) if name[0] != "_"}
    return edited, injected


def _names_read(source: str) -> set[str]:
    """A name that the cell goes on to use is a user's helper, and no slip of the finger."""
    names = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Load)}


def _from_the_root(value: Any) -> Any:
    """Jupyter runs in notebooks/, but a reader writes paths as the README does."""
    if isinstance(value, dict):
        return {_from_the_root(key): _from_the_root(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_the_root(item) for item in value]
    looks_like_a_path = isinstance(value, str) and any(mark in value for mark in "./\\")
    if looks_like_a_path and Path.cwd() == (notebooks.ROOT / "notebooks").resolve():
        with suppress(OSError):  # such as a query that is too long for a file's name
            if not Path(value).exists() and Path(os.pardir, value).exists():
                return str(Path(os.pardir, value))
    return value


def _check_profile(name: str, values: Mapping[str, Any]) -> None:
    """`profile` only labels a run, so refuse a label that most of its values belie."""
    profile = values["profile"]
    theirs = parameters.read_file(notebooks.profile_path(name, profile))
    settings = theirs.keys() - {"format_version", "profile", *_OUTPUTS}
    others = [key for key in settings if values[key] != theirs[key]]
    if 2 * len(others) > len(settings):
        file = f"params/{profile}/{name}.yaml"
        raise InputError(
            f'profile = "{profile}" labels a run but does not set its values, and {len(others)} of '
            f"the {len(settings)} in {file} differ from yours. Run `fleetcast run {name[:2]} "
            f'--profile {profile}`, or copy the values from that file, or keep profile = "demo".'
        )
