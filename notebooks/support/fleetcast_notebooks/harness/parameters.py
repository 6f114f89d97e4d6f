"""Gathering a notebook's parameters, and refusing wrong ones before any work."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from fleetcast.errors import InputError, unknown
from fleetcast_notebooks.harness import notebooks
from fleetcast_notebooks.harness.complaints import explain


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
    try:
        return schema.model_validate(dict(values)).model_dump()
    except ValidationError as error:
        raise InputError(f"Bad parameters for {name}: {explain(error, values)}.") from None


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
    # `-p profile` must bring that profile's values too, and not only its name.
    profile = typed.get("profile", profile)
    values = notebooks.defaults(name) | read_file(notebooks.profile_path(name, profile))
    values |= read_file(file) if file else {}
    for key, text in typed.items():
        values[key] = text if isinstance(values.get(key), str) else _parse(text, f"-p {key}")
    return checked(name, values)
