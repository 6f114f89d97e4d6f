"""The library's arguments and their limits. Those of `forecast` and `compare` are options too.

A description completes "NAME takes ...". docs/forecasting.md states each limit.
"""

import math
from collections.abc import Iterable
from inspect import Parameter
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fleetcast.errors import InputError

MOST_VALUES = 200_000_000  # in one result, which is then 1.6 GB
LONGEST = 20_000  # steps ahead: two years of hours, or two months of five minutes
Level = Annotated[float, Field(ge=1e-9, le=1 - 1e-9)]


def _whole(what: str, default: Any = None, least: int = 1, most: int = 100_000_000) -> Any:
    words = f"{what}: a whole number from {least} to {most:,}"
    return Field(default, ge=least, le=most, description=words)


def _listed(given: Any) -> list:
    if isinstance(given, str):
        return [float(word) for word in given.split(",")]
    return list(given) if isinstance(given, Iterable) else [given]


class Arguments(BaseModel):
    model_config = ConfigDict(defer_build=True, strict=True, extra="forbid")

    horizon: int = _whole("the steps to forecast", Parameter.empty, most=LONGEST)
    model: str = Field("auto", description="a model's name, or your own module:Class")
    levels: Annotated[list[Level], BeforeValidator(_listed)] = Field(
        None,  # type: ignore[arg-type]  # the command then leaves the function's default
        min_length=1,
        max_length=1_000,
        description="1 to 1,000 levels between 0 and 1, as in 0.5,0.95, in place of the deciles",
    )
    windows: int = _whole("how many of the last windows to test on", 5, most=10_000)
    stride: int | None = _whole("the steps between windows, in place of the horizon")
    capacity: float | None = Field(
        None, gt=0, lt=math.inf, description="a host's positive size, to add hosts and overloads"
    )
    quantile: Level = Field(0.5, description="the level between 0 and 1 to pack onto hosts")
    step: str | None = Field(None, description="a longer step to take means over, such as 1h")
    season: int | None = _whole("the steps in a season, in place of a day, a week or a year")
    context: int | None = _whole("the latest steps that a model may see")
    seed: int = _whole("the start of the random numbers", 0, least=0, most=2**32 - 1)

    level: Level | None = Field(None, description="a share between 0 and 1, such as 0.95")
    ahead: int = _whole("the steps after the last reading", most=LONGEST)
    memory: int = _whole("the past forecasts that set the margin", most=100_000)
    samples: int = _whole("the paths to draw", most=100_000)
    period: int = _whole("the steps in a season", least=2)
    iterations: int | None = _whole("the tries of the search", least=0, most=2**63 - 1)
    time_limit: float | None = Field(None, gt=0, description="positive seconds, or None")
    vcpus: float = Field(0, ge=0, lt=math.inf, description="a finite demand, 0 or more")


def check(**given: Any) -> Arguments:
    """Refuse the first of these arguments that is out of its limits."""
    # NumPy's numbers are not Python's, and its arrays are no lists.
    plain = {name: x.tolist() if hasattr(x, "tolist") else x for name, x in given.items()}
    try:
        return Arguments(**plain)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        words = Arguments.model_fields[name].description
        raise InputError(f"{name} takes {words}; got {plain[name]!r:.40}.") from None


def check_size(**sizes: int) -> None:
    """Refuse a result of these dimensions if it would not fit in memory."""
    if (values := math.prod(map(int, sizes.values()))) > MOST_VALUES:
        parts = " by ".join(f"{size:,} {name}" for name, size in sizes.items())
        raise InputError(
            f"{parts} make {values:,} values, and the limit is {MOST_VALUES:,}. Lower one of them, "
            "or take a longer step."
        )
