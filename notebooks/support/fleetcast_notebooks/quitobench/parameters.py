"""The type and range of each parameter of notebook 03. The values are in params/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fleetcast.forecasting.neural.forecaster import DEFAULTS
from fleetcast_notebooks.harness.schema import (
    Count,
    Effort,
    Level,
    Network,
    Options,
    Positive,
    Some,
    WithModels,
)

QuitoNetwork = Literal["Crossformer", "PatchTST", "iTransformer", "TSMixer", "DLinear"]


class Parameters(WithModels):
    sources: Some[str]
    candidates: Count | None
    length: Count | None
    test_steps: Count
    cutoff: Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")] | None
    period: Annotated[int, Field(ge=2)] | None
    other_period: Annotated[int, Field(ge=2)]
    threshold: Level
    fast: bool
    exact_checks: Count
    per_regime: Count | None
    sampling: Literal["uniform", "forecastability"]
    show_published_items: bool
    contexts: Some[Annotated[int, Field(ge=8)]]
    horizons: Some[Count]
    modes: Some[Literal["univariate", "multivariate"]]
    stride: Count
    networks: Annotated[dict[QuitoNetwork, Options], Field(min_length=1)]
    steps: Count
    batch_size: Count
    learning_rate: Positive
    training: dict[QuitoNetwork, Effort]
    seeds: Count
    data_shares: Some[Annotated[float, Field(gt=0, le=1)]]
    widths: Some[Annotated[int, Field(ge=2, multiple_of=2)]]
    validation_stride: Count | None
    authors_recipe: list[QuitoNetwork]
    longer: Count | None
    etth1: Network | None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(name in DEFAULTS and name not in self.model_options for name in self.models):
            raise ValueError("networks are trained by this notebook: list them under networks")
        if self.cutoff is None and self.test_steps < max(self.horizons):
            raise ValueError("test_steps must be at least the longest horizon")
        return self
