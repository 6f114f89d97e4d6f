"""The type and range of each parameter of notebook 01. The values are in params/."""

from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from fleetcast.data.sets.fleets import FLEET_NAMES
from fleetcast.forecasting.registry import TUNABLE, check
from fleetcast_notebooks.harness.schema import (
    Count,
    Effort,
    Level,
    ModelOptions,
    Positive,
    Share,
    Some,
    Strict,
    Whole,
    WithModels,
)


class Tuning(TypedDict):
    steps: Count
    batch_size: NotRequired[Count]
    learning_rate: NotRequired[Positive]


class Frequency(Strict):
    context: Count
    horizons: Some[Count]
    steps: Count
    batch_size: Count


class Parameters(WithModels):
    fleets: Annotated[dict[str, Positive], Field(min_length=1)]
    simulated_vms: Annotated[int, Field(ge=2)]
    min_days: Annotated[float, Field(ge=0)]
    max_missing: Share
    fine_tune: dict[str, Tuning]
    trials: Whole
    accuracy_fleets: Some[str] | None
    accuracy_vms: Count | None
    accuracy_hours: Annotated[int, Field(ge=48)]
    frequencies: Annotated[dict[Literal["5min", "30min", "1h"], Frequency], Field(min_length=1)]
    train_per_horizon: bool
    min_use: Annotated[float, Field(ge=0)]
    max_use: Positive | None
    max_vms: Count | None
    days: Count
    history: Annotated[int, Field(gt=24)]
    horizon: Count
    scenarios: Count
    steps: Count
    packers: Some[Literal["ffd", "bfd", "aco", "search", "milp"]]
    solver: Literal["HIGHS", "GUROBI"]
    time_limit: Positive | None
    sweep: Annotated[Some[Level], Field(min_length=2)]
    target_vr: Level
    scenario_step: Count
    tuning_fleets: Some[str] | None
    training: dict[Literal["DLinear", "PatchTST", "DeepAR", "TFT"], Effort]
    accuracy_options: dict[str, ModelOptions]
    design_fleets: Annotated[dict[str, Positive], Field(min_length=1)] | None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if others := self.fine_tune.keys() - set(TUNABLE):
            raise ValueError(f"only {' and '.join(TUNABLE)} can be fine-tuned, not {min(others)}")
        # A profile names public fleets here, which its user may have replaced.
        if others := set(self.tuning_fleets or ()) - {*self.fleets, *FLEET_NAMES}:
            raise ValueError(f"tuning_fleets has {min(others)}: add it to fleets, or remove it")
        for name, options in self.accuracy_options.items():
            check(name, options)
        if "ffd" not in self.packers:
            raise ValueError("packers must include ffd, the yardstick for the others")
        if self.history + self.horizon + self.scenarios - 1 > 24 * self.days:
            raise ValueError("history, horizon and scenarios do not fit in days: raise days")
        for step, hourly in {"5min": 12, "30min": 2, "1h": 1}.items():
            test = self.accuracy_hours * hourly - int(0.8 * self.accuracy_hours) * hourly
            if step in self.frequencies and max(self.frequencies[step].horizons) > test:
                raise ValueError(f"the {step} horizons exceed the test part: raise accuracy_hours")
        return self
