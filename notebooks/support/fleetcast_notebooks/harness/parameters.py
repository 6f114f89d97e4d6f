"""Gathering a notebook's parameters, and refusing wrong ones before any work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fleetcast.errors import InputError, unknown
from fleetcast_notebooks.harness import notebooks
from fleetcast_planner.inputs.complaints import explain
from fleetcast_readers.files.yaml_files import parse_yaml, read_yaml


def checked(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    schema = notebooks.support(name, "parameters").Parameters
    for key in values:
        if key not in schema.model_fields:
            raise unknown(f"parameter of {name}:", key, schema.model_fields)
    try:
        return schema.model_validate(dict(values)).model_dump()
    except ValidationError as error:
        hint = " With papermill, write True or False, and pass a list or mapping through -y or -f."
        wrong = explain(error, values)
        hint *= any(kind in wrong for kind in ("true or false", "a list", "a mapping"))
        raise InputError(f"Bad parameters for {name}: {wrong}.{hint}") from None


def read_file(path: Path) -> dict[str, Any]:
    values = read_yaml(path) or {}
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
        values[key] = text if isinstance(values.get(key), str) else parse_yaml(f"-p {key}", text)
    return checked(name, values)
