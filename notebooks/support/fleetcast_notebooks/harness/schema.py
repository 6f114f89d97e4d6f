"""What the notebooks' parameters share. Each support folder's `Parameters` builds on it."""

import re
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from fleetcast.forecasting.registry import check

Item = TypeVar("Item")


def distinct(items: list) -> list:
    if len(set(items)) < len(items):
        raise ValueError("each value may appear only once")
    return items


def _known_model(name: str) -> str:
    check(name, {})
    return name


def _ray_address(address: str) -> str:
    if not re.fullmatch(r"auto|[^\s/]+:\d+", address):
        raise ValueError(f"write the head node's host:port, or auto; got {address!r}")
    return address


Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, lt=1)]
Some = Annotated[list[Item], Field(min_length=1), AfterValidator(distinct)]
Model = Annotated[str, AfterValidator(_known_model)]


class Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class Common(Strict):
    format_version: Literal[1]
    profile: Literal["demo", "paper", "full"]
    out: Annotated[str, Field(min_length=1)]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    workers: Count | Literal[-1]
    ray_address: Annotated[str, AfterValidator(_ray_address)] | None


class ModelOptions(TypedDict, total=False):
    source: str
    revision: str
    device: str
    batch_size: Count
    precision: Literal["float32", "bfloat16"]
    cross_learning: bool
    channels: Count
    positive: bool
    samples: Count
    quantiles: str


class WithModels(Common):
    models: Some[str]
    model_options: dict[str, ModelOptions]
    export_contexts: bool

    @model_validator(mode="after")
    def _known_models(self) -> Self:
        for name in dict.fromkeys([*self.models, *self.model_options]):
            check(name, self.model_options.get(name, {}))
        if "SeasonalNaive" not in self.models:
            raise ValueError("models must include SeasonalNaive, the yardstick for the others")
        return self


Options = dict[str, bool | int | float | str | list]  # passed on to a network


class Effort(TypedDict, total=False):
    """One network's departure from the usual training."""

    times: Count  # the usual steps
    learning_rate: Positive


class Training(Strict):
    steps: Count
    batch_size: Count
    learning_rate: Positive


class Network(Training):
    seeds: Count
    options: Options
