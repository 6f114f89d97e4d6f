"""The type and range of every notebook's parameters. Their defaults are in the notebooks."""

import re
from typing import Annotated, Literal, NotRequired, Required, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from fleetcast.data.orders import LanguageModel
from fleetcast.data.reading.server import Prometheus
from fleetcast.data.reading.units import split_amount
from fleetcast.data.sets.fleets import FLEET_NAMES
from fleetcast.forecasting.neural.forecaster import DEFAULTS
from fleetcast.forecasting.registry import TUNABLE, check

Item = TypeVar("Item")


def _distinct(items: list) -> list:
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
Some = Annotated[list[Item], Field(min_length=1), AfterValidator(_distinct)]
Model = Annotated[str, AfterValidator(_known_model)]


class Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class Common(Strict):
    format_version: Literal[1]
    profile: Literal["demo", "paper", "full"]
    out: Annotated[str, Field(min_length=1)]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    workers: Count | Literal[-1]
    ray_address: Annotated[str, AfterValidator(_ray_address)] | None = None


class ModelOptions(TypedDict, total=False):
    source: str
    revision: str
    device: str
    batch_size: Count
    quantiles: str


class WithModels(Common):
    models: Some[str]
    model_options: dict[str, ModelOptions] = {}
    export_contexts: bool = False

    @model_validator(mode="after")
    def _known_models(self) -> Self:
        for name in dict.fromkeys([*self.models, *self.model_options]):
            check(name, self.model_options.get(name, {}))
        if "SeasonalNaive" not in self.models:
            raise ValueError("models must include SeasonalNaive, the yardstick for the others")
        return self


class Tuning(TypedDict):
    steps: Count
    batch_size: NotRequired[Count]
    learning_rate: NotRequired[Positive]


Options = dict[str, bool | int | float | str | list]  # passed on to a network


class Training(Strict):
    steps: Count
    batch_size: Count
    learning_rate: Positive


class Network(Training):
    seeds: Count
    options: Options


class Frequency(Strict):
    context: Count
    horizons: Some[Count]
    steps: Count
    batch_size: Count


class CloudCons(WithModels):
    fleets: Annotated[dict[str, Positive], Field(min_length=1)]
    simulated_vms: Annotated[int, Field(ge=2)]
    min_days: Annotated[float, Field(ge=0)]
    max_missing: Share
    fine_tune: dict[str, Tuning] = {}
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
    scenario_step: Count = 1
    tuning_fleets: Some[str] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if others := self.fine_tune.keys() - set(TUNABLE):
            raise ValueError(f"only {' and '.join(TUNABLE)} can be fine-tuned, not {min(others)}")
        # A profile names public fleets here, which its user may have replaced.
        if others := set(self.tuning_fleets or ()) - {*self.fleets, *FLEET_NAMES}:
            raise ValueError(f"tuning_fleets has {min(others)}: add it to fleets, or remove it")
        if "ffd" not in self.packers:
            raise ValueError("packers must include ffd, the yardstick for the others")
        if self.history + self.horizon + self.scenarios - 1 > 24 * self.days:
            raise ValueError("history, horizon and scenarios do not fit in days: raise days")
        for step, hourly in {"5min": 12, "30min": 2, "1h": 1}.items():
            test = self.accuracy_hours * hourly - int(0.8 * self.accuracy_hours) * hourly
            if step in self.frequencies and max(self.frequencies[step].horizons) > test:
                raise ValueError(f"the {step} horizons exceed the test part: raise accuracy_hours")
        return self


class Budget(Strict):
    epochs: Count
    batches: Count | None
    patience: Count


class Trunk(Strict):
    kernel: Count
    stride: Count
    filters: Count
    learning_rate: Positive
    batch_size: Count = 128
    stretch: Count = 1
    shift: Annotated[float, Field(ge=0)] = 0


class Changes(TypedDict, total=False):
    kernel: Count
    stride: Count
    filters: Count
    learning_rate: Positive
    batch_size: Count
    stretch: Count
    shift: Annotated[float, Field(ge=0)]
    epochs: Count
    patience: Count


class Hbnn(Common):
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
    adjustments: dict[Annotated[str, Field(pattern=r"^[SM](-[UB](-\w+)?)?$")], Changes] = {}
    recipes: dict[str, Changes] = {}
    transfer_seeds: Count | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (
            self.window % self.trunk.stride
            or self.window % 4
            or self.trunk.stride > self.trunk.kernel
        ):
            raise ValueError(
                "window must be a multiple of 4 and of stride, and stride at most kernel"
            )
        for changes in (Changes(), *self.adjustments.values(), *self.recipes.values()):
            stretch = changes.get("stretch", self.trunk.stretch)
            if stretch > 1 and changes.get("stride", self.trunk.stride) > 1:
                raise ValueError("a stretch above 1 needs a stride of 1")
        if self.ahead == self.other_ahead:
            raise ValueError("other_ahead must differ from ahead")
        return self


QuitoNetwork = Literal["Crossformer", "PatchTST", "iTransformer", "TSMixer", "DLinear"]


class QuitoBench(WithModels):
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
    seeds: Count
    data_shares: Some[Annotated[float, Field(gt=0, le=1)]]
    widths: Some[Annotated[int, Field(ge=2, multiple_of=2)]]
    validation_stride: Count | None = None
    authors_recipe: list[QuitoNetwork] = []
    etth1: Network | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(name in DEFAULTS and name not in self.model_options for name in self.models):
            raise ValueError("networks are trained by this notebook: list them under networks")
        if self.cutoff is None and self.test_steps < max(self.horizons):
            raise ValueError("test_steps must be at least the longest horizon")
        return self


def _endpoint(url: str) -> str:
    LanguageModel(url, "")
    return url


class Sweep(TypedDict):
    stay: Some[Count | None]
    reliability: Some[Share]
    size: Some[Positive]
    draws: Count


class PfdSupply(Common):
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
    local_model: str | None = None
    stay: Count | None = 10
    slow_rules: list[Literal["AutoETS", "fracast"]] = []
    sweep: Sweep | None = None
    service_level: Level = 0.95
    purchase_products: Count = 4
    stride: Count = 10
    chooser_steps: Count = 800

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.extractor == "llm" and not self.llm_endpoint:
            raise ValueError("extractor llm needs llm_endpoint")
        if self.extractor == "both" and not self.local_model:
            raise ValueError("extractor both needs local_model, such as google/flan-t5-base")
        if self.requests and self.demand in ("sim_demand", "shavedice"):
            raise ValueError("your own requests need your own demand")
        return self


class PackingBenchmark(Common):
    instance_sets: Some[str]
    fleets: Annotated[dict[str, Positive], Field(min_length=1)]
    simulated_vms: Annotated[int, Field(ge=2)]
    scenarios: Annotated[int, Field(ge=1, le=100)]
    exact_scenarios: Count
    time_limit: Positive
    sizes: Some[Count]
    peer_seconds: Annotated[list[Positive], AfterValidator(_distinct)] = []
    peer_instances: Count = 2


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


class FrtHierarchy(Common):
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
    layer_seeds: Count = 1
    blend_steps: Count = 280
    blend_sizes: list[Annotated[int, Field(ge=10)]] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "ETS" not in self.classical or "FRT" not in self.joint:
            raise ValueError("classical must include ETS, and joint must include FRT")
        return self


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


class PlanYourFleet(Common):
    usage: str
    prometheus: Annotated[Server, AfterValidator(_server)] | None = None
    gone_after: Annotated[float, Field(gt=0, allow_inf_nan=True)] = 5
    capacity: Amount | Annotated[dict[str, Amount], Field(min_length=1)] | None
    inventory: str | None = None
    spare: Literal[0, 1] = 0
    sizes: str | None = None
    overcommit: dict[Literal["cpu", "memory"], Positive] = {}
    risk: Annotated[float, Field(gt=0, le=0.5)]
    horizon: Annotated[int, Field(ge=1, le=168)]
    current: str | None
    max_moves: Whole | None
    read_options: ReadOptions
    plan_folder: str | None
    simulated_vms: Annotated[int, Field(ge=2)]
    study_fleets: dict[str, Positive]
    study_risks: Some[Annotated[float, Field(gt=0, le=0.5)]]
    study_models: Some[Model]
    study_origins: Annotated[int, Field(ge=2)]
    study_sizes: list[Count]
    study_step: Count = 12
    study_history: Annotated[int, Field(ge=4)] = 7


SCHEMAS: dict[str, type[Common]] = {
    "01_cloudcons": CloudCons,
    "02_hbnn": Hbnn,
    "03_quitobench": QuitoBench,
    "04_pfd_supply": PfdSupply,
    "05_frt_hierarchy": FrtHierarchy,
    "06_plan_your_fleet": PlanYourFleet,
    "07_packing_benchmark": PackingBenchmark,
}
