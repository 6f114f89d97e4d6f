"""What pydantic finds wrong with parameters or scenarios, in plain words."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

_MUST_BE = {
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "string_type": "text",
    "string_too_short": "at least one character",
    "string_pattern_mismatch": "text that matches {pattern}",
    "bool_type": "true or false",
    "list_type": "a list such as [a, b]",
    "dict_type": "a mapping such as {{a: 1}}",
    "model_type": "a mapping such as {{a: 1}}",
    "too_short": "of length {min_length} or more",
    "literal_error": "{expected}",
    "greater_than": "above {gt}",
    "greater_than_equal": "{ge} or more",
    "less_than": "below {lt}",
    "less_than_equal": "{le} or less",
    "multiple_of": "a multiple of {multiple_of}",
}


def explain(error: ValidationError, values: Mapping[str, Any]) -> str:
    """One clause for each wrong value, however many of a union's types refused it."""
    clauses: dict[str, list[str]] = {}
    for problem in error.errors():
        kind, place = problem["type"], _place(problem["loc"], values)
        if kind == "missing":
            clauses[f"{place} lacks {problem['loc'][-1]}"] = []
        elif kind == "extra_forbidden":
            clauses[f"{place} is not a setting: check its spelling"] = []
        elif kind in _MUST_BE:
            wanted = _MUST_BE[kind].format(**problem.get("ctx", {}))
            given = f"{place or 'all of it'} = {reprlib.repr(problem['input'])}"
            clauses.setdefault(f"{given}, but must be ", []).append(wanted)
        else:  # our own check, which names the value unless that may be a secret
            text = problem["msg"].removeprefix("Value error, ").rstrip(".")
            clauses[f"{place}: {text}" if place else text] = []
    return "; ".join(start + ", or ".join(ends) for start, ends in clauses.items())


def _place(location: tuple, value: Any) -> str:
    """The path to a value, without the names of types that pydantic puts among its steps."""
    steps = []
    for step in location:
        in_list = isinstance(value, list) and isinstance(step, int)
        if in_list or (isinstance(value, Mapping) and step in value):
            steps.append(f"[{step}]" if in_list else f".{step}")
            value = value[step]
    return "".join(steps).lstrip(".")
