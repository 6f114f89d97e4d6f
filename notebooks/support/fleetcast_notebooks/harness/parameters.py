"""A notebook's parameters: values from params/, checked against its schema before any work."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from fleetcast.errors import InputError, unknown
from fleetcast_notebooks.harness import notebooks
from fleetcast_notebooks.harness.schema import FORMAT_VERSION
from fleetcast_planner.inputs.complaints import explain
from fleetcast_readers.files.yaml_files import parse_yaml, read_yaml

_OUTPUTS = ("out", "plan_folder")


def read_file(path: Path) -> dict[str, Any]:
    values = read_yaml(path) or {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold `name: value` lines.")
    return values


def of_profile(name: str, profile: str) -> dict[str, Any]:
    return read_file(notebooks.profile_path(name, profile))


def checked(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    schema = notebooks.schema(name)
    if dropped := [key for key in values if key in schema.retired]:
        print(f"notice: {name} no longer has {', '.join(dropped)}. Dropped.", file=sys.stderr)
    values = {key: value for key, value in values.items() if key not in dropped}
    for key in values:
        if key not in schema.model_fields:
            raise unknown(f"parameter of {name}:", key, schema.model_fields)
    try:
        valid = schema.model_validate(values)
    except ValidationError as error:
        hint = " With papermill, write True or False, and pass a list or mapping through -y or -f."
        wrong = explain(error, values)
        hint *= any(kind in wrong for kind in ("true or false", "a list", "a mapping"))
        raise InputError(f"Bad parameters for {name}: {wrong}.{hint}") from None
    as_given = {"my_models": values["my_models"]} if "my_models" in values else {}
    return valid.model_dump(exclude={*as_given}) | as_given | {"format_version": FORMAT_VERSION}


def gather(name: str, profile: str, file: Path | None, typed: Mapping[str, str]) -> dict[str, Any]:
    """For `fleetcast run`: the profile's values, overlaid by a user's file, then by -p values."""
    given = read_file(file) if file else {}
    if given.get("format_version", 1) != 1:  # in version 1, a file's profile was only a label
        profile = given.get("profile", profile)
    values = of_profile(name, typed.get("profile", profile)) | given
    for key, text in typed.items():
        is_text = isinstance(values.get(key), str) and key != "reuse"
        values[key] = text if is_text else parse_yaml(f"-p {key}", text)
    return checked(name, values)


def from_namespace(name: str, namespace: dict[str, Any]) -> dict[str, Any]:
    """For a running notebook: what its Settings cell and papermill set, over the profile's values.

    It takes those names out of `namespace`, so that no value or slip outlives its correction.
    """
    if "profile" not in namespace:
        raise InputError("Run the Settings cell, and then this one.")
    schema = notebooks.schema(name)
    names = [*schema.model_fields, *schema.retired, *_strays(namespace, [*schema.model_fields])]
    given = {key: namespace.pop(key) for key in names if key in namespace}
    given = {key: value for key, value in given.items() if value is not ...}
    for key in _annotated(namespace):
        if key not in given and get_close_matches(key, schema.model_fields, cutoff=0.75):
            raise InputError(f"{key} is followed by a colon, which sets nothing. Write `{key} =`.")
    given |= {key: _from_the_root(value) for key, value in given.items() if key not in _OUTPUTS}
    profile = given.setdefault("profile", "paper")
    rest = of_profile(name, "demo" if given.get("format_version") == 1 else profile)
    return checked(name, rest | {"out": f"runs/{profile}"} | given)


def _strays(namespace: Mapping[str, Any], known: list[str]) -> list[str]:
    """The names that were meant as parameters. `namespace` lists names in the order first set.

    A helper stands before the setting that uses it. So a value is no helper if it comes after the
    last parameter, or if its name is nearly that of a parameter which is left unset.
    """
    names = list(namespace)
    places = [at for at, name in enumerate(names) if name in known]
    among, after = names[places[0] : places[-1]], names[places[-1] :]
    unset = [name for name in known if namespace.get(name, ...) is ...]
    slips = [name for name in among if get_close_matches(name, unset, cutoff=0.75)]
    is_code = {name: callable(v) or isinstance(v, ModuleType) for name, v in namespace.items()}
    values = [name for name in names if name[0] != "_" and not is_code[name] and name not in known]
    if helpers := [name for name in values if name in among and name not in slips]:
        print(f"notice: Taken for helpers, and not for parameters: {', '.join(helpers)}.")
    return [name for name in values if name in slips or name in after]


def _annotated(namespace: dict[str, Any]) -> list[str]:
    annotate = namespace.pop("__annotate__", None)  # where Python 3.14 keeps them
    return list(namespace.pop("__annotations__", None) or (annotate(1) if annotate else {}))


def _from_the_root(value: Any) -> Any:
    """Jupyter runs in notebooks/, but a reader writes paths as the README does."""
    if isinstance(value, dict):
        return {_from_the_root(key): _from_the_root(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_the_root(item) for item in value]
    looks_like_a_path = isinstance(value, str) and any(mark in value for mark in "./\\")
    if looks_like_a_path and Path.cwd() == (notebooks.ROOT / "notebooks").resolve():
        with suppress(OSError):  # such as a query that is too long for a file's name
            if not Path(value).exists() and Path("..", value).exists():
                return str(Path("..", value))
    return value
