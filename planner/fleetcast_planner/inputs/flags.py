"""From the options of the planner's commands to their functions' arguments."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError
from fleetcast_readers.errors import no_file
from fleetcast_readers.files.units import split_amount
from fleetcast_readers.server import Prometheus
from fleetcast_readers.usage import OPTIONS

LONGEST_DAYS = 90  # of a plan
Shares = float | str | Mapping[str, float | str]  # one for all resources, or each by name


def for_inspect(given: Mapping[str, Any]) -> dict[str, Any]:
    """The file or else the server, and how to read it."""
    options = {name: given[name] for name in ("gone_after", *OPTIONS) if given[name] is not None}
    keys = ("exporter", "query", "days", "step", "timeout")
    server = {key: given[key] for key in keys if given[key] not in (None, [])}
    if (not given["usage"]) == (given["prometheus"] is None):
        raise InputError("Give either a file or folder of usage, or --prometheus URL.")
    if not given["usage"]:
        if math.inf in server.values():
            raise InputError("--days and --timeout take a finite number.")
        if "query" in server:
            server["query"] = _queries(server["query"])
        return {"usage": Prometheus(given["prometheus"], **server), **options}
    if server:
        raise InputError(f"--{next(iter(server))} is for --prometheus. Remove it to read a file.")
    return {"usage": _files(given["usage"]), **options}


def _files(words: list[str]) -> Path | dict[str, Path]:
    """One path, or one for each resource: cpu=cpu.csv memory=memory.csv."""
    if len(words) == 1 and (Path(words[0]).expanduser().exists() or "=" not in words[0]):
        if not (path := Path(words[0]).expanduser()).exists():
            raise no_file(path)
        return path
    named = {name: Path(path).expanduser() for name, _, path in (w.partition("=") for w in words)}
    if len(named) < len(words) or not all(re.match(r"\w+=.", word) for word in words):
        raise InputError(
            "Give one file or folder of usage, or name each: cpu=cpu.csv memory=memory.csv."
        )
    return named


def share_of(name: str, given: Any, most: float, least: float = 0.0) -> float:
    """From 0.2 or "20%"."""
    text = str(given).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not least <= share <= most:
        raise InputError(
            f"{name} takes a share from {least:.0%} to {most:.0%}, such as 20%; got {given!r}."
        )
    return share


def shares_of(name: str, given: Shares, most: float) -> float | dict[str, float]:
    """From 0.2, "20%", "cpu=20%,memory=10%", or the last as a mapping."""
    if isinstance(given, str) and "=" in given:
        try:
            given = _pairs(given)
        except ValueError:
            raise InputError(f"{name} takes 1%, or cpu=1%,memory=0; got {given!r}.") from None
    if isinstance(given, Mapping):
        return {own: share_of(f"{name} of {own}", share, most) for own, share in given.items()}
    return share_of(name, given, most)


def checked_risk(risk: Shares) -> float | dict[str, float]:
    """Only a resource that is named may have a risk of 0."""
    if isinstance(risk, Mapping) or "=" in str(risk):
        return shares_of("risk", risk, most=0.5)
    with suppress(InputError):
        if share := share_of("risk", risk, most=0.5):
            return share
    raise InputError(f"risk is a share above 0 and at most 0.5, such as 0.01 for 1%; got {risk!r}.")


def for_cluster(given: Mapping[str, Any], needs_hosts: bool = True) -> dict[str, Any]:
    """The options for the usage, the hosts and the rules, as far as a command has them."""
    reading = for_inspect(given)
    if needs_hosts and (given["capacity"] is None) == (given["inventory"] is None):
        raise InputError("Give either --capacity, such as 64, or an --inventory of your hosts.")
    as_given = ("inventory", "current", "sizes", "max_moves")
    spare = given["spare"]
    return reading | {
        **{name: given[name] for name in as_given if name in given},
        "capacity": None if given["capacity"] is None else parse_capacity(given["capacity"]),
        "overcommit": _overcommit(given["overcommit"]) if given["overcommit"] else {},
        "risk": checked_risk(given["risk"]),
        "spare": int(spare) if re.fullmatch(r"-?\d+", spare) else spare,
        "headroom": shares_of("--headroom", given["headroom"], most=0.9),
    }


def for_plan(given: Mapping[str, Any]) -> dict[str, Any]:
    if not 0 <= given["seed"] < 2**31:
        raise InputError(f"--seed takes a number from 0 to {2**31 - 1}; got {given['seed']}.")
    own = {"horizon": hours_of(given["horizon"]), "out": given["out"].expanduser()}
    return for_cluster(given) | own | {"seed": given["seed"]}


def hours_of(horizon: Any) -> int:
    """From a whole number of hours, or text such as 36h, 30d or 4w."""
    typed = re.fullmatch(r"(\d{1,6}) ?([hdw]?)", str(horizon).strip().lower())
    hours = int(typed[1]) * {"d": 24, "w": 168}.get(typed[2], 1) if typed else 0
    if not 1 <= hours <= 24 * LONGEST_DAYS:
        raise InputError(
            f"horizon takes whole hours, days or weeks, such as 24, 30d or 4w, up to "
            f"{LONGEST_DAYS} days; got {horizon!r}."
        )
    return hours


def _pairs(text: str) -> dict[str, str]:
    """From name=value,name=value. Raises ValueError for anything else, or a name that repeats."""
    parts = [part.split("=") for part in text.split(",")]
    pairs = {name.strip(): value for name, value in parts}
    if len(pairs) < len(parts):
        raise ValueError(text)
    return pairs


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


def _queries(texts: list[str]) -> str | dict[str, str]:
    named = [re.fullmatch(r"(\w+)=([^=].*)", text, re.S) for text in texts]
    if len(by_name := {found[1]: found[2] for found in named if found}) == len(texts):
        return by_name
    if len(texts) > 1:
        raise InputError(
            "Name each query, once: --query cpu=... --query memory=..."
        )
    return texts[0]
