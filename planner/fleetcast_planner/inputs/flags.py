"""From the options of `fleetcast plan` and `fleetcast inspect` to their functions' arguments."""

import math
import re
from collections.abc import Mapping
from typing import Any

from fleetcast.errors import InputError
from fleetcast_readers.errors import no_file
from fleetcast_readers.files.units import split_amount
from fleetcast_readers.server import Prometheus
from fleetcast_readers.usage import OPTIONS


def for_inspect(given: Mapping[str, Any]) -> dict[str, Any]:
    """The file or else the server, and how to read it."""
    options = {name: given[name] for name in ("gone_after", *OPTIONS) if given[name] is not None}
    keys = ("exporter", "query", "days", "step", "timeout")
    server = {key: given[key] for key in keys if given[key] not in (None, [])}
    if (given["usage"] is None) == (given["prometheus"] is None):
        raise InputError("Give either a file or folder of usage, or --prometheus URL.")
    if given["usage"] is None:
        if math.inf in server.values():
            raise InputError("--days and --timeout take a finite number.")
        if "query" in server:
            server["query"] = _queries(server["query"])
        return {"usage": Prometheus(given["prometheus"], **server), **options}
    if server:
        raise InputError(f"--{next(iter(server))} is for --prometheus. Remove it to read a file.")
    if not (path := given["usage"].expanduser()).exists():
        raise no_file(path)
    return {"usage": path, **options}


def for_plan(given: Mapping[str, Any]) -> dict[str, Any]:
    reading = for_inspect(given)
    if (given["capacity"] is None) == (given["inventory"] is None):
        raise InputError("Give either --capacity, such as 64, or an --inventory of your hosts.")
    if not 0 <= given["seed"] < 2**31:
        raise InputError(f"--seed takes a number from 0 to {2**31 - 1}; got {given['seed']}.")
    as_given = ("inventory", "current", "sizes", "horizon", "max_moves", "spare", "seed")
    return reading | {
        **{name: given[name] for name in as_given},
        "capacity": None if given["capacity"] is None else parse_capacity(given["capacity"]),
        "overcommit": _overcommit(given["overcommit"]) if given["overcommit"] else {},
        "risk": _risk(given["risk"]),
        "out": given["out"].expanduser(),
    }


def _pairs(text: str) -> dict[str, str]:
    """From name=value,name=value. Raises ValueError for anything else."""
    parts = (part.split("=") for part in text.split(","))
    return {name.strip(): value for name, value in parts}


def parse_capacity(text: str) -> float | str | dict[str, float | str]:
    """A number with a unit stays text, until the readings' own unit is known."""

    def amount(size: str) -> float | str:
        number, unit = split_amount(size)
        return size.strip() if unit else number

    try:
        if "=" not in text:
            return amount(text)
        return {name: amount(size) for name, size in _pairs(text).items()}
    except ValueError:
        raise InputError(f"--capacity takes 64, or cpu=64,memory=256GiB; got {text!r}.") from None


def _overcommit(text: str) -> dict[str, float]:
    try:
        ratios = {name: float(ratio) for name, ratio in _pairs(text).items()}
    except ValueError:
        ratios = {}
    if not ratios or ratios.keys() - {"cpu", "memory"}:
        raise InputError(f"--overcommit takes cpu=4,memory=1; got {text!r}.")
    return ratios


def _risk(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0
    if not 0 < share <= 0.5:
        raise InputError(f"--risk takes a share up to 0.5, such as 0.01 or 1%; got {text!r}.")
    return share


def _queries(texts: list[str]) -> str | dict[str, str]:
    named = [re.fullmatch(r"(\w+)=([^=].*)", text, re.S) for text in texts]
    if all(named):
        return {found[1]: found[2] for found in named if found}
    if len(texts) > 1:
        raise InputError("Name each of several queries: --query cpu=... --query memory=...")
    return texts[0]
