"""Gathering a notebook's parameters, and refusing wrong ones before any work."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from fleetcast.errors import InputError, unknown
from fleetcast_notebooks.harness import notebooks

_HINTS = {
    "bool_type": "With papermill, write True or False",
    "list_type": "Write a list as [a, b]; with papermill, pass it through -y or -f",
    "dict_type": "Write a mapping as {a: 1}; with papermill, pass it through -y or -f",
}


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, which YAML 1.1 does not."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d.]*\d[eE][-+]?\d+$"), list("-+.0123456789")
)


def checked(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    schema = notebooks.support(name, "parameters").Parameters
    for key in values:
        if key not in schema.model_fields:
            raise unknown(f"parameter of {name}:", key, schema.model_fields)
    if missing := schema.model_fields.keys() - values.keys():  # added since a released notebook
        usual = notebooks.defaults(name)
        values = {key: usual[key] for key in missing} | dict(values)
    try:
        return schema.model_validate(dict(values)).model_dump()
    except ValidationError as error:
        problems = "; ".join(_explain(problem) for problem in error.errors())
        raise InputError(f"Bad parameters for {name}: {problems}.") from None


def _explain(problem: Mapping[str, Any]) -> str:
    text = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if not problem["loc"]:
        return text
    place = ".".join(map(str, problem["loc"]))
    if problem["type"] == "missing":
        return f"{place} is missing"
    if problem["type"] == "value_error":  # its text names the value, unless that may be a secret
        return f"{place}: {text}"
    hint = f". {_HINTS[problem['type']]}" if problem["type"] in _HINTS else ""
    return f"{place} = {problem['input']!r}: {text}{hint}"


def _parse(text: str | bytes, source: object) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{source} is not valid YAML: {' '.join(str(error).split())}") from None


def read_file(path: Path) -> dict[str, Any]:
    try:
        values = _parse(path.read_bytes(), path) or {}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold `name: value` lines.")
    return values


def gather(name: str, profile: str, file: Path | None, typed: Mapping[str, str]) -> dict[str, Any]:
    """The notebook's defaults, overlaid by the profile, then a user's file, then -p values."""
    values = notebooks.defaults(name) | read_file(notebooks.profile_path(name, profile))
    values |= read_file(file) if file else {}
    for key, text in typed.items():
        values[key] = text if isinstance(values.get(key), str) else _parse(text, f"-p {key}")
    return checked(name, values)


def from_namespace(name: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of a running notebook, with any that papermill injected by mistake."""
    keys = set(notebooks.support(name, "parameters").Parameters.model_fields) & namespace.keys()
    for source in namespace.get("In", ()):
        if source.startswith("# Parameters\n"):
            keys |= notebooks.assignments(source).keys()
    return checked(name, {key: namespace.get(key) for key in sorted(keys)})
