"""The type and range of each parameter of notebook 02. The values are in params/."""

from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from fleetcast.forecasting.registry import PRETRAINED, check
from fleetcast_notebooks.harness.schema import Count, ModelOptions, Positive, Some, Whole, WithRows
from fleetcast_notebooks.hbnn.jobs import RULES

NETWORKS = tuple(f"{p}-{o}-{h}" for p in "SM" for o in "UB" for h in ("LSTM", "LSTMD", "HBNN"))
SHUFFLED = " (random validation)"  # after the name of a single-trace network
TRANSFERS = ("All-but-one", "TL-GC19 All", "TL-GC19 All-but-one")


class Budget(TypedDict):
    epochs: Count
    batches: Count | None
    patience: Count


class Changes(TypedDict, total=False):
    """Any of `hbnn.Settings` that a run may want otherwise than the authors."""

    batch_size: Count
    stretch: Count
    shift: Annotated[float, Field(ge=0)]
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


class Parameters(WithRows):
    built_in = (*NETWORKS, *TRANSFERS, *RULES, "ours", *PRETRAINED)
    retired = ("other_ahead", "trunk", "single", "adjustments", "recipes")

    traces: Some[str]
    family: list[str]
    window: Annotated[int, Field(ge=4, multiple_of=4)]
    ahead: Count
    memory: Count
    networks: list[Literal[*NETWORKS, *(name + SHUFFLED for name in NETWORKS[:6])]]  # type: ignore[valid-type]
    authors: dict[Annotated[str, Field(pattern=r"^[SM](-[UB](-(LSTMD?|HBNN))?)?$")], Changes]
    tuning: Budget
    trials: Whole
    seeds: Count
    repeats: Count
    transfer_seeds: Count | None
    draws: Annotated[int, Field(ge=2)]
    folds: Annotated[int, Field(ge=2)] | None
    pretrained: dict[str, ZeroShot]
    model_options: dict[str, ModelOptions]
    pooled: Budget

    @model_validator(mode="after")
    def _known_models(self) -> Self:
        for name in dict.fromkeys([*self.pretrained, *self.model_options]):
            if name not in PRETRAINED:
                raise ValueError(f"{name} is not one of the pretrained {', '.join(PRETRAINED)}")
            check(name, self.model_options.get(name, {}))
        return self
