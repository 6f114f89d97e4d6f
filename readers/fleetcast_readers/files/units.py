"""Units: those that cells, headings and metrics state, and converting a capacity between them."""

import re
from collections.abc import Sequence
from functools import cache

from fleetcast_readers.errors import InputError
from fleetcast_readers.vocabulary import ONE_CORE, words

# unit: (what it measures, its size in that measure's usual unit)
UNITS = {"": ("", 1.0), "m": ("", 1e-3), "u": ("", 1e-6), "µ": ("", 1e-6), "n": ("", 1e-9)}
UNITS |= {"k": ("", 1e3), "mil": ("", 1e6), "bil": ("", 1e9), "tri": ("", 1e12)}  # Grafana's short
UNITS |= dict.fromkeys(["core", "cores", "vcpu", "vcpus"], ("", 1.0))
UNITS |= {"millicores": ("", 1e-3), "nanocores": ("", 1e-9), ONE_CORE: ("", 0.01)}
UNITS |= {"%": ("%", 1.0), "percent": ("%", 1.0), "mhz": ("MHz", 1.0), "ghz": ("MHz", 1e3)}
UNITS |= {"w": ("W", 1.0), "kw": ("W", 1e3)}
UNITS |= dict.fromkeys(["b", "bytes"], ("GiB", 2.0**-30))
for _power, _prefix in enumerate(["kilo", "mega", "giga", "tera"], 1):
    _letter = _prefix[0]
    UNITS[f"{_letter}ib"] = UNITS[f"{_letter}i"] = ("GiB", 1024.0 ** (_power - 3))
    UNITS[f"{_letter}b"] = UNITS[f"{_prefix}bytes"] = ("GiB", 1000.0**_power / 2**30)
UNITS |= {letter: UNITS[f"{letter.lower()}b"] for letter in "MGT"}  # as Kubernetes writes them
_IN_A_NAME = {"kib": "KiB", "mib": "MiB", "gib": "GiB", "kb": "KB", "mb": "MB", "gb": "GB"}
_IN_A_NAME |= {"mhz": "MHz", "usagemhz": "MHz", "ghz": "GHz", "percent": "%", "pct": "%"}
_IN_A_NAME |= {name: name for name in ("bytes", "cores", "millicores", "nanocores")}


def spelled(unit: str) -> str:
    """As in `UNITS`, where only m and M differ by their case."""
    return unit if unit in UNITS else unit.lower()


def common_unit(units: Sequence[str]) -> tuple[str, list[float]]:
    """The one that series have, or else the usual one of their kind. Also each one's size in it."""
    known = {unit: UNITS.get(spelled(unit), (unit, 1.0)) for unit in units if unit}
    if len(set(known.values())) < 2:
        return next(iter(known), ""), [1.0] * len(units)
    kind, *others = {kind for kind, _ in known.values()}
    if others or not all(units):
        raise InputError(
            f"Some readings are in {' and others in '.join(known)}. Export them in one."
        )
    return kind or "cores", [known[unit][1] for unit in units]


@cache
def unit_in_name(measure: str) -> str:
    plain = re.sub(r"([KMG])(iB|Hz)", lambda unit: f" {unit[0].lower()}", measure)
    found = [_IN_A_NAME[word] for word in words(plain.replace("%", " pct ")) if word in _IN_A_NAME]
    return found[-1] if found else ""


def split_amount(text: str) -> tuple[float, str]:
    """256GiB as 256 and GiB."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][+-]?\d+)?)\s*([%a-zA-Zµ]*)\s*", text)
    if not found or spelled(found[2]) not in UNITS:
        raise InputError(
            f"An amount is a number, perhaps with a unit: 64, 256GiB or 48GHz; got {text!r}."
        )
    return float(found[1]), found[2]


def in_unit(text: str, unit: str, percent: bool) -> float:
    """An amount such as 256GiB, in the `unit` of some readings."""
    amount, own = split_amount(text)
    if not own:
        return amount
    kind, size = UNITS[spelled(own)]
    their_kind, their_size = UNITS.get(spelled(unit or "%" * percent), ("?", 1.0))
    if kind != their_kind:
        found = f"are in {unit or '%'}" if unit or percent else "do not say which unit they are in"
        raise InputError(
            f"An amount is given in {own}, but the readings {found}. Give it as a plain number, in "
            "the readings' own unit."
        )
    return amount * size / their_size
