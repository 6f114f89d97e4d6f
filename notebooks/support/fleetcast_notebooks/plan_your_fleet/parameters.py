"""The type and range of each parameter of notebook 06. The values are in params/."""

from typing import Annotated, Literal, Required

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from fleetcast.forecasting.registry import MODELS
from fleetcast_notebooks.harness.schema import Count, Model, Positive, Some, Whole, WithRows
from fleetcast_notebooks.plan_your_fleet.jobs import YARDSTICKS
from fleetcast_readers.files.units import split_amount
from fleetcast_readers.server import Prometheus


class ReadOptions(TypedDict, total=False):
    id_column: str
    time_column: str
    value_column: str
    wide: bool
    day_first: bool
    timezone: str
    decimal: Literal[".", ","]
    encoding: str
    sheet: str
    counter: bool
    since: str
    until: str


class Server(TypedDict, total=False):
    url: Required[str]
    exporter: str
    query: str | dict[str, str]
    days: Positive
    step: str
    timeout: Positive


def _server(settings: Server) -> Server:
    Prometheus(**settings)
    return settings


def _amount(text: str) -> str:
    split_amount(text)
    return text


Amount = Positive | Annotated[str, AfterValidator(_amount)]
Headroom = Annotated[float, Field(ge=0, le=0.9)]


class Parameters(WithRows):
    built_in = ("planner", "runway", "rightsize", *YARDSTICKS, *MODELS)
    retired = ("study_sizes",)

    usage: str | dict[str, str]
    prometheus: Annotated[Server, AfterValidator(_server)] | None
    gone_after: Annotated[float, Field(gt=0, allow_inf_nan=True)]
    capacity: Amount | Annotated[dict[str, Amount], Field(min_length=1)] | None
    inventory: str | None
    spare: Literal[0, 1] | str
    headroom: Headroom | dict[str, Headroom]
    script: Literal["powercli", "proxmox"] | None
    sizes: str | None
    overcommit: dict[Literal["cpu", "memory"], Positive]
    risk: Annotated[float, Field(gt=0, le=0.5)] | dict[str, Annotated[float, Field(ge=0, le=0.5)]]
    horizon: Annotated[int, Field(ge=1, le=2160)]
    current: str | None
    max_moves: Whole | None
    read_options: ReadOptions
    plan_folder: str | None
    simulated_vms: Annotated[int, Field(ge=2)]
    study_fleets: dict[str, Positive]
    study_risks: Some[Annotated[float, Field(gt=0, le=0.5)]]
    study_horizons: Some[Annotated[int, Field(ge=1, le=2160)]]
    study_models: Some[Model]
    study_origins: Annotated[int, Field(ge=2)]
    study_runway: Literal["sim_demand", "shavedice"] | None
    study_rightsizing: Literal["faststorage"] | None
    study_step: Count
    study_history: Annotated[int, Field(ge=4)]
