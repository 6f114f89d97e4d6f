"""What the notebooks' parameters share. Each support folder's `Parameters` builds on it."""

import re
from pkgutil import resolve_name
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from fleetcast.errors import unknown
from fleetcast.forecasting.registry import check

FORMAT_VERSION = 2  # in version 1, what a file left out had the demo's values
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
    retired: ClassVar[tuple[str, ...]] = ()  # keys of earlier releases, dropped with a notice

    format_version: Literal[1, 2]
    profile: Literal["demo", "paper", "full"]
    out: Annotated[str, Field(min_length=1)]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    workers: Count | Literal[-1]
    ray_address: Annotated[str, AfterValidator(_ray_address)] | None


def imported(model: Any) -> Any:
    """What "module:Class" names. Anything else is as it was."""
    try:
        return resolve_name(model) if isinstance(model, str) and ":" in model else model
    except (ImportError, AttributeError) as error:
        raise ValueError(f"{error}; the module must be installed, or in this folder") from None


class WithRows(Common):
    built_in: ClassVar[tuple[str, ...]]  # the labels of the notebook's own models

    reuse: Annotated[str, Field(min_length=1)] | None
    recompute: list[str]
    my_models: dict[str, Any]

    @model_validator(mode="after")
    def _labels(self) -> Self:
        for label in self.recompute:
            if label not in self.built_in:
                raise unknown("model in recompute:", label, self.built_in)
        for label, model in self.my_models.items():
            if label in self.built_in:
                raise ValueError(f"{label} is a built-in model, so give yours another label")
            imported(model)
        return self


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
