"""The headings of Grafana's wide CSV, where they hold more than a VM's name."""

import re
from typing import Any

from fleetcast_readers import vocabulary as says

_LABEL_SET = re.compile(r"([\w:]*)\s*\{(.*)\}")
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')
_TRAILING_WORD = re.compile(r"(.+?)[\s:/(_.-]+(\w+)\)?")
_PARTS = says.CONTAINER_LABELS | says.CORE_LABELS | says.MODE_LABELS | says.STATISTIC_LABELS


def described(headings: list[str]) -> list[dict[str, Any]] | None:
    """What each says, as fields of its `Series`. None if each is simply a VM's name."""
    return _label_sets(headings) or _with_a_last_word(headings)


def _label_sets(headings: list[str]) -> list[dict[str, Any]] | None:
    """{container="app", pod="cart"}, as a panel without a legend format has them."""
    found: list[dict[str, Any]] = []
    for heading in headings:
        if not (match := _LABEL_SET.fullmatch(heading)):
            return None
        labels = {name: value for name, value in _LABEL.findall(match[2]) if value}
        found.append({"measure": labels.pop("__name__", match[1]), "labels": labels, "keys": None})
    has_parts = any(says.key(label) in _PARTS for each in found for label in each["labels"])
    return found if has_parts and len({each["measure"] for each in found}) == 1 else None


def _with_a_last_word(headings: list[str]) -> list[dict[str, Any]] | None:
    """ "web avg" beside "web max", or "web user" beside "web idle"."""
    matches = [match for match in map(_TRAILING_WORD.fullmatch, headings) if match]
    if len(matches) < len(headings) or len({match[1] for match in matches}) == len(matches):
        return None
    for label, fits in {"statistic": says.is_statistic, "mode": says.mode_named}.items():
        if all(fits(match[2]) for match in matches):
            return [{"labels": {"vm": match[1], label: match[2]}} for match in matches]
    return None
