"""The headings of Grafana's wide CSV, where they hold more than a VM's name."""

import re

from fleetcast_readers import vocabulary as says
from fleetcast_readers.files.cells import Head

_LABEL_SET = re.compile(r"([\w:]*)\s*\{(.*)\}")
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')
_TRAILING_WORD = re.compile(r"(.+?)[\s:/(_.-]+(\w+)\)?")
_PARTS = says.CONTAINER_LABELS | says.CORE_LABELS | says.MODE_LABELS | says.STATISTIC_LABELS


def heads(file: str, headings: list[str]) -> list[Head] | None:
    """None if each heading is simply a VM, which then keeps it as its name."""
    return _label_sets(file, headings) or _described(file, headings)


def _label_sets(file: str, headings: list[str]) -> list[Head] | None:
    """{container="app", pod="cart"}, as a panel without a legend format has them."""
    found = []
    for heading in headings:
        if not (match := _LABEL_SET.fullmatch(heading)):
            return None
        labels = {name: value for name, value in _LABEL.findall(match[2]) if value}
        found.append(Head(file, labels, None, labels.pop("__name__", match[1])))
    has_parts = any(says.key(label) in _PARTS for head in found for label in head.labels)
    return found if has_parts and len({head.measure for head in found}) == 1 else None


def _described(file: str, headings: list[str]) -> list[Head] | None:
    """ "web avg" beside "web max", or "web user" beside "web idle"."""
    matches = [match for match in map(_TRAILING_WORD.fullmatch, headings) if match]
    if len(matches) < len(headings) or len({match[1] for match in matches}) == len(matches):
        return None
    for label, fits in {"statistic": says.is_statistic, "mode": says.mode_named}.items():
        if all(fits(match[2]) for match in matches):
            return [Head(file, {"vm": match[1], label: match[2]}, ("vm",)) for match in matches]
    return None
