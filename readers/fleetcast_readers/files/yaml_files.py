"""YAML that users write: scenarios and parameters."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import contents

MAX_DEPTH, MAX_CHARACTERS = 30, 1_000_000  # with each alias written out


class _Typed(yaml.SafeLoader):
    """Reads 1e-3 as a number, which YAML 1.1 does not."""


class _Text(yaml.SafeLoader):
    """Every value stays text, so that a host named 010 or no keeps its name."""

    yaml_implicit_resolvers = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # noqa: RUF012


_Typed.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d.]*\d[eE][-+]?\d+$"), list("-+.0123456789")
)


def read_yaml(path: str | Path, as_text: bool = False) -> Any:
    if Path(path).expanduser().is_dir():
        raise InputError(f"{path} is a folder. Name a YAML file.")
    name, content = next(contents(path, Counter()))
    return parse_yaml(name, content.decode(errors="replace"), as_text)


def parse_yaml(name: str, text: str, as_text: bool = False) -> Any:
    """No key may be repeated, since the earlier one would be lost."""
    loader = _Text if as_text else _Typed
    _check_size(name, len(text))
    try:
        root = yaml.compose(text, loader)
        return yaml.load(text, loader) if root and _size(name, root, 0) else None
    except InputError:
        raise
    except RecursionError:
        fault = f"is nested more than {MAX_DEPTH} deep. Check its brackets and aliases"
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # of a bad date, too
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        fault = f"is not valid YAML{where}. Check its indentation, brackets and quotes"
    raise InputError(f"{name} {fault}.")


def _size(name: str, node: yaml.Node, depth: int) -> int:
    """About the characters that `node` would take with its aliases written out."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(node, yaml.ScalarNode):
        return 10 + len(node.value)
    size, inner = 10, node.value
    if isinstance(node, yaml.MappingNode):
        seen: dict[str, yaml.Node] = {}
        for key in (key for key, _ in inner if isinstance(key, yaml.ScalarNode)):
            if (first := seen.setdefault(key.value, key)) is not key:
                lines = f"lines {first.start_mark.line + 1} and {key.start_mark.line + 1}"
                raise InputError(f"{name} has {key.value!r} twice, in {lines}. Keep one.")
        inner = [each for pair in inner for each in pair]
    for each in inner:
        _check_size(name, size := size + _size(name, each, depth + 1))
    return size


def _check_size(name: str, size: int) -> None:
    if size > MAX_CHARACTERS:
        raise InputError(
            f"{name} is over the limit of {MAX_CHARACTERS:,} characters, with its aliases written "
            "out. Shorten it."
        )
