"""The type and range of each parameter of notebook 05. The defaults are in the notebook."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fleetcast_notebooks.harness.schema import Common, Count, Network, Positive, Some, Training

JointName = Literal["FRT", "FRT+", "FRT-NaiveBU", "DeepVAR", "Hier-E2E"]
NetworkName = Literal[
    "LSTM",
    "TFT",
    "NBEATS",
    "NHITS",
    "VanillaTransformer",
    "Reformer",
    "LogTrans",
    "Informer",
    "Autoformer",
    "FEDformer",
    "TimesNet",
    "PatchTST",
    "iTransformer",
    "TimeMixer",
    "DeepAR",
]


class Parameters(Common):
    datasets: Annotated[dict[str, Count], Field(min_length=1)]
    labels: list[Some[str]]
    fill: Literal["zero", "interpolate"] | None
    history: Count | None
    classical: Some[Literal["ETS", "ARIMA"]]
    joint: dict[JointName, Training]
    networks: dict[NetworkName, Network]
    seeds: Count
    samples: Annotated[int, Field(ge=20)]
    origins: Count
    layer_counts: list[Count]
    workload: str
    replay_steps: Annotated[int, Field(ge=2)]
    pods: Positive
    layer_seeds: Count
    blend_steps: Count
    blend_sizes: list[Annotated[int, Field(ge=10)]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "ETS" not in self.classical or "FRT" not in self.joint:
            raise ValueError("classical must include ETS, and joint must include FRT")
        return self
