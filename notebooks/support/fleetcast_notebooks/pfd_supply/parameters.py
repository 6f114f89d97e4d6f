"""The type and range of each parameter of notebook 04. The values are in params/."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypedDict

from fleetcast.data.orders import LanguageModel
from fleetcast_notebooks.harness.schema import Common, Count, Level, Options, Positive, Share, Some

BUILT_IN = ("sim_demand", "shavedice")  # the demand that gets simulated customers


def _endpoint(url: str) -> str:
    LanguageModel(url, "")
    return url


class Sweep(TypedDict):
    stay: Some[Count | None]
    reliability: Some[Share]
    size: Some[Positive]
    draws: Count


class Parameters(Common):
    retired = ("chooser_steps",)

    demand: str
    requests: str | None
    instance_types: str
    server_types: str
    order_rate: Level
    llm_endpoint: Annotated[str, AfterValidator(_endpoint)] | None
    llm_model: str
    llm_timeout: Positive
    extractor: Literal["rules", "llm", "both"]
    history: Annotated[int, Field(ge=28)]
    horizon: Annotated[int, Field(ge=7)]
    sigmas: Some[Positive]
    fake_share: Level
    baselines: dict[
        Literal[
            "NLinear",
            "PatchTST",
            "iTransformer",
            "Autoformer",
            "Informer",
            "FEDformer",
            "Pyraformer",
            "MICN",
            "Mamba",
        ],
        Options,
    ]
    steps: Count
    batch_size: Count
    learning_rate: Positive
    seeds: Count
    baseline_seeds: Count
    benchmark_types: Some[str]
    sizes: Some[Count]
    repeats: Count
    time_limit: Positive
    with_integer_program: bool
    local_model: str | None
    stay: Count | None
    slow_rules: list[Literal["AutoETS", "fracast", "Chronos-2"]]
    sweep: Sweep | None
    service_level: Level
    purchase_products: Count
    stride: Count
    customer_draws: Count
    benchmark_servers: Some[str]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.extractor == "llm" and not self.llm_endpoint:
            raise ValueError("extractor llm needs llm_endpoint")
        if self.extractor == "both" and not self.local_model:
            raise ValueError("extractor both needs local_model, such as google/flan-t5-base")
        if self.requests and self.demand in BUILT_IN:
            raise ValueError("your own requests need your own demand")
        return self
