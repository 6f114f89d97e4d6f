"""The arguments of the planner's functions, which are also the options of its commands.

Each may be given as the text that a shell would pass. A description completes "NAME takes ...".
"""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fleetcast_readers.errors import InputError, unknown

Shares = float | str | Mapping[str, float | str]  # one for all resources, or each by name
Capacity = Shares
GONE_AFTER = 5.0  # days of silence
LONGEST_PLAN, LONGEST_RUNWAY = 90, 5 * 365  # days


def _by_name(given: Any) -> Any:
    """A mapping from name=value,name=value. Anything else stays as it is."""
    if not isinstance(given, str) or "=" not in given:
        return given
    parts = [part.split("=") for part in given.split(",")]
    if len(pairs := {name.strip(): value for name, value in parts}) < len(parts):
        raise ValueError("a name repeats")
    return pairs


def _percent(given: Any) -> Any:
    text = str(given).strip()
    return float(text[:-1]) / 100 if text.endswith("%") else given


def _with_a_unit(text: Any) -> str:
    """It stays text until the readings' own unit is known."""
    from fleetcast_readers.files.units import split_amount  # not needed for --help

    number, unit = split_amount(str(text))
    if not (unit and 0 < number < float("inf")):
        raise ValueError("no amount with a unit")
    return text.strip()


def _hours(given: Any) -> Any:
    typed = re.fullmatch(r"(\d{1,6}) ?([hdw]?)", str(given).strip().lower())
    return typed and int(typed[1]) * {"d": 24, "w": 168}.get(typed[2], 1)


def _spare(given: Any) -> Any:
    return int(given) if re.fullmatch(r"-?\d+|True|False", str(given)) else given


Share = Annotated[float, BeforeValidator(_percent)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Amount = Positive | Annotated[str, BeforeValidator(_with_a_unit)]
Growth = Annotated[Share, Field(ge=-0.9, le=10)]
_Risk = Annotated[Share, Field(ge=0, le=0.5)]
_Headroom = Annotated[Share, Field(ge=0, le=0.9)]
_Sized = Annotated[str, Field(pattern="^(cpu|memory)$")]
_NAMED = BeforeValidator(_by_name)


class Arguments(BaseModel):
    """What every command may be told about a cluster."""

    model_config = ConfigDict(defer_build=True, frozen=True)

    capacity: Annotated[
        Amount | Annotated[dict[str, Amount], Field(min_length=1)] | None, _NAMED
    ] = Field(
        None,
        description="the size of a host, a positive number: 64 in the usage's units, or "
        "cpu=64,memory=256GiB",
    )
    inventory: Any = Field(
        None, description="your hosts, in place of a capacity: host, cpu, memory"
    )
    current: Any = Field(None, description="today's placement: vm, host and perhaps pinned, group")
    sizes: Any = Field(None, description="each VM's size: vm, vcpus, memory")
    risk: Annotated[Annotated[_Risk, Field(gt=0)] | dict[str, _Risk], _NAMED] = Field(
        0.01,
        description="the share of host-hours that may be overloaded, up to 0.5: 0.01 for 1%. "
        "Memory has none, unless it is named: cpu=1%,memory=0.1%",
    )
    headroom: Annotated[_Headroom | dict[str, _Headroom], _NAMED] = Field(
        0.0, description="the share of each host to keep free, up to 90%: 20%, or memory=10%"
    )
    overcommit: Annotated[dict[_Sized, Positive] | None, _NAMED] = Field(
        None, description="the limits on sizes over capacity, as positive numbers: cpu=4,memory=1"
    )
    spare: Annotated[Literal[0, 1] | str, BeforeValidator(_spare)] = Field(
        0, description="0, or 1 to withstand the loss of any one host, or a column such as rack"
    )
    max_moves: int | None = Field(None, ge=0, description="the most VMs that may move: 0 or more")
    horizon: Annotated[int, BeforeValidator(_hours), Field(ge=1, le=24 * LONGEST_PLAN)] = Field(
        24,
        description="the time that a placement must last: hours, 30d or 4w, "
        f"up to {LONGEST_PLAN} days",
    )
    seed: int = Field(0, ge=0, lt=2**31, description=f"a number from 0 to {2**31 - 1}")
    gone_after: float = Field(
        GONE_AFTER,
        gt=0,
        description="the days of silence after which a VM is left out: a positive number",
    )

    @classmethod
    def split(
        cls, named: Mapping[str, Any], more: Mapping[str, Any]
    ) -> tuple[Self, dict[str, Any]]:
        """Its own of a function's `named` arguments and `more`, and the options for reading."""
        from fleetcast_readers.usage import OPTIONS  # not needed for --help

        for name in more.keys() - {*OPTIONS, *cls.model_fields}:
            raise unknown("option", name, [*OPTIONS, *cls.model_fields])
        given = {name: each for name, each in {**named, **more}.items() if name in cls.model_fields}
        try:
            return cls(**given), {name: more[name] for name in more if name not in given}
        except ValidationError as error:
            name = str(error.errors()[0]["loc"][0])
            field = cls.model_fields[name]
            option = "--" + (field.title or name).replace("_", "-")
            raise InputError(f"{option} takes {field.description}; got {given[name]!r}.") from None


class RunwayArguments(Arguments):
    hosts: int | None = Field(
        None,
        ge=1,
        le=10**6,
        description="the number of hosts of that capacity that you have, up to a million",
    )
    days: int = Field(
        365,
        ge=1,
        le=LONGEST_RUNWAY,
        title="ahead",
        description=f"the days to look ahead, up to {LONGEST_RUNWAY:,}",
    )
    lead_days: int = Field(
        60,
        ge=0,
        le=LONGEST_RUNWAY,
        description=f"the days from an order until its servers run, up to {LONGEST_RUNWAY:,}",
    )
    growth: Growth | None = Field(
        None, description="a year's growth, in place of the trend: 20%, from -90% to 1000%"
    )
    catalogue: Any = Field(None, description="the servers on offer: name, cpu, memory, cost")


class RightsizeArguments(Arguments):
    level: Annotated[Share, Field(ge=0.5, le=0.9999)] = Field(
        0.99, description="the share of readings that the vCPUs cover, from 50% to 99.99%"
    )
