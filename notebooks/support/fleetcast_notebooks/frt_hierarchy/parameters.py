"""The type and range of each parameter of notebook 05. The values are in params/."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Required, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from fleetcast.forecasting.registry import PRETRAINED, TUNABLE, check
from fleetcast_notebooks.harness.parameters import of_profile
from fleetcast_notebooks.harness.schema import (
    Common,
    Count,
    Model,
    ModelOptions,
    Network,
    Positive,
    Some,
    Training,
)

JointName = Literal["FRT", "FRT+", "FRT-NaiveBU", "DeepVAR", "Hier-E2E"]
NetworkName = Literal[
    "LSTM", "TFT", "NBEATS", "NHITS", "VanillaTransformer", "Reformer", "LogTrans", "Informer",
    "Autoformer", "FEDformer", "TimesNet", "PatchTST", "iTransformer", "TimeMixer", "DeepAR",
]  # fmt: skip
NOTEBOOK = "05_frt_hierarchy"


class Candidate(TypedDict, total=False):
    model: Required[Model]
    options: ModelOptions
    calendar: bool
    tuning: Training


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
    candidates: dict[str, Candidate]
    partner: str
    trial_origins: Count
    leak_steps: Count

    @model_validator(mode="after")
    def _possible_candidates(self) -> Self:
        if self.partner not in self.candidates:
            raise ValueError(f"partner must be one of the candidates; got {self.partner!r}")
        for label, own in self.candidates.items():
            check(name := own["model"], own.get("options", {}))
            if "tuning" in own and name not in TUNABLE:
                raise ValueError(f"{label}: only {', '.join(TUNABLE)} can have tuning")
            if own.get("calendar") and not getattr(PRETRAINED.get(name), "takes_covariates", False):
                raise ValueError(f"{label}: {name} takes no covariates, so remove calendar")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "ETS" not in self.classical or "FRT" not in self.joint:
            raise ValueError("classical must include ETS, and joint must include FRT")
        return self

    @model_validator(mode="after")
    def _known_workload(self) -> Self:
        """A workload that the user never chose may be absent. The first data set then stands in."""
        names = [Path(source).name for source in self.datasets]
        unchosen = [of_profile(NOTEBOOK, each)["workload"] for each in ("demo", self.profile)]
        if self.workload not in (*self.datasets, *names, *unchosen):
            (near,) = get_close_matches(self.workload, names, n=1, cutoff=0)
            raise ValueError(
                f"workload = {self.workload!r} is not in datasets (did you mean {near!r}?)"
            )
        return self
