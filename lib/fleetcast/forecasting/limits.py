"""How much may be asked of a forecast. docs/forecasting.md states each limit."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from fleetcast.errors import InputError

RANGES = {
    "horizon": (1, 20_000),  # two years of hours, or two months of five minutes
    "ahead": (1, 20_000),
    "windows": (1, 10_000),
    "samples": (1, 100_000),
    "memory": (1, 100_000),
    **dict.fromkeys(["context", "season", "stride"], (1, 100_000_000)),
    "seed": (0, 2**32 - 1),
}
OPTIONAL = ("context", "season", "stride")
MOST_LEVELS = 1_000
OUTERMOST = 1e-9  # a level's least distance from 0 and from 1
MOST_VALUES = 200_000_000  # in one result, which is then 1.6 GB


def check_counts(**counts: Any) -> None:
    for name, value in counts.items():
        least, most = RANGES[name]
        if value is None and name in OPTIONAL:
            continue
        if not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(
                f"{name} must be a whole number from {least} to {most:,}; got {value!r:.40}."
            )


def checked_levels(levels: Any, name: str = "levels") -> list[float]:
    """One level or several, in rising order."""
    given = list(levels) if isinstance(levels, Iterable) else [levels]
    if not 1 <= len(given) <= MOST_LEVELS:
        raise InputError(f"{name} takes 1 to {MOST_LEVELS:,} levels; got {len(given):,}.")
    for level in given:
        if not isinstance(level, Real) or not OUTERMOST <= float(level) <= 1 - OUTERMOST:
            raise InputError(f"{name} must lie between 0 and 1, as 0.95 does; got {level!r:.40}.")
    return sorted(set(map(float, given)))


def check_size(**sizes: int) -> None:
    """Refuse a result of these dimensions if it would not fit in memory."""
    if (values := math.prod(map(int, sizes.values()))) > MOST_VALUES:
        parts = " by ".join(f"{size:,} {name}" for name, size in sizes.items())
        raise InputError(
            f"{parts} make {values:,} values, and the limit is {MOST_VALUES:,}. Lower one of them, "
            "or take a longer step."
        )
