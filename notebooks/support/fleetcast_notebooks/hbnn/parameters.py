"""The type and range of each parameter of notebook 02. The defaults are in the notebook."""

from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from fleetcast.forecasting.registry import PRETRAINED, check
from fleetcast_notebooks.harness.schema import (
    Common,
    Count,
    ModelOptions,
    Positive,
    Some,
    Strict,
    Whole,
)


class Budget(Strict):
    epochs: Count
    batches: Count | None
    patience: Count


class Passes(TypedDict, total=False):
    """A trunk may leave these out, and `hbnn.Settings` then has their defaults."""

    batch_size: Count
    stretch: Count
    shift: Annotated[float, Field(ge=0)]


class Trunk(Passes):
    kernel: Count
    stride: Count
    filters: Count
    learning_rate: Positive


class Changes(Passes, total=False):
    kernel: Count
    stride: Count
    filters: Count
    learning_rate: Positive
    epochs: Count
    batches: Count
    patience: Count


class ZeroShot(TypedDict):
    context: Count
    resources: NotRequired[Some[Literal["cpu", "memory"]]]


Prefix = Annotated[str, Field(pattern=r"^[SM](-[UB](-\w+)?)?$")]


class Parameters(Common):
    traces: Some[str]
    family: list[str]
    window: Annotated[int, Field(ge=4)]
    ahead: Count
    other_ahead: Count
    trunk: Trunk
    single: Budget
    pooled: Budget
    tuning: Budget
    trials: Whole
    seeds: Count
    draws: Annotated[int, Field(ge=2)]
    folds: Annotated[int, Field(ge=2)] | None
    memory: Count
    adjustments: dict[Prefix, Changes]
    recipes: dict[str, Changes]
    transfer_seeds: Count | None
    authors: dict[Prefix, Changes]
    repeats: Count
    pretrained: dict[str, ZeroShot]
    model_options: dict[str, ModelOptions]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        stride = self.trunk["stride"]
        if self.window % stride or self.window % 4 or stride > self.trunk["kernel"]:
            raise ValueError(
                "window must be a multiple of 4 and of stride, and stride at most kernel"
            )
        for changes in (Changes(), *self.adjustments.values(), *self.recipes.values()):
            stretch = changes.get("stretch", self.trunk.get("stretch"))
            if stretch and stretch > 1 and changes.get("stride", stride) > 1:
                raise ValueError("a stretch above 1 needs a stride of 1")
        for name in dict.fromkeys([*self.pretrained, *self.model_options]):
            if name not in PRETRAINED:
                raise ValueError(f"{name} is not one of the pretrained {', '.join(PRETRAINED)}")
            check(name, self.model_options.get(name, {}))
        if self.ahead == self.other_ahead:
            raise ValueError("other_ahead must differ from ahead")
        return self
