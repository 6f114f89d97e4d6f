"""Forecasters by name, as parameter files give them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError, unknown
from fleetcast.forecasting.automatic import Automatic, automatic
from fleetcast.forecasting.classical.naive import Median, SeasonalNaive
from fleetcast.forecasting.interface import Forecaster
from fleetcast.forecasting.neural.forecaster import DEFAULTS, Neural
from fleetcast.forecasting.nixtla import (
    Neuralforecast,
    Statistical,
    Statsforecast,
    exponential_smoothing,
)
from fleetcast.forecasting.zero_shot.adapters import Moirai2, TiRex, Toto
from fleetcast.forecasting.zero_shot.chronos import Chronos2, ChronosBolt
from fleetcast.forecasting.zero_shot.exchange import FromFile
from fleetcast.forecasting.zero_shot.flowstate import FlowState
from fleetcast.forecasting.zero_shot.fracast import Fracast
from fleetcast.forecasting.zero_shot.pretrained import Pretrained, Tunable
from fleetcast.forecasting.zero_shot.seen import has_seen
from fleetcast.forecasting.zero_shot.timesfm import TimesFM

PRETRAINED: dict[str, type[Pretrained]] = {
    "fracast": Fracast,
    "Chronos-2": Chronos2,
    "Chronos-Bolt": ChronosBolt,
    "TimesFM-2.5": TimesFM,
    "TiRex": TiRex,
    "Moirai-2": Moirai2,
    "Toto": Toto,
    "FlowState": FlowState,
}
MODELS: dict[str, Callable[..., Forecaster]] = {
    "auto": automatic,
    "SeasonalNaive": SeasonalNaive,
    "Naive6": partial(SeasonalNaive, 6),
    "Median": Median,
    "SeasonalMedian": partial(Median, seasonal=True),
    "ES": exponential_smoothing,
    **{name: partial(Statistical, name) for name in ("AutoARIMA", "AutoETS", "AutoTheta")},
    **{name: partial(Neural, name) for name in DEFAULTS},
    **PRETRAINED,
}
TUNABLE = [name for name, kind in PRETRAINED.items() if issubclass(kind, Tunable)]
SCRIPTED = ("Sundial", "Kairos")  # their libraries' versions conflict with ours
Options = Mapping[str, Any] | None


def forecaster(name: str, options: Options = None, **training: Any) -> Forecaster:
    """A built-in model, or your own as "module:Class".

    `options` are a pretrained model's, such as source, device and batch_size: see docs/models.md.
    With `quantiles`, a file's path, any name stands for the forecasts in that file.
    `training` (steps, trials, batch_size, seed, settings) reaches the built-in networks only.
    """
    _check_names(name, options := dict(options or {}))
    if "quantiles" in options:
        pretrained = name in (*PRETRAINED, *SCRIPTED)
        return FromFile(options["quantiles"], "zero-shot" if pretrained else "external")
    if name in SCRIPTED:
        raise InputError(f"{name} needs an environment of its own: {_uninstalled(name)}.")
    if name in PRETRAINED:
        return MODELS[name](**{"seed": training.get("seed", 0)} | options)
    if ":" in name:
        return _own(name)
    return MODELS[name](**training) if name in DEFAULTS else MODELS[name]()


def name_of(model: Forecaster) -> str:
    """What to call a model in a table."""
    model = model.inner if isinstance(model, Automatic) else model
    for name, kind in PRETRAINED.items():
        if type(model) is kind:
            return name
    if isinstance(model, Statistical | Neural | Statsforecast | Neuralforecast):
        return model.model if isinstance(model.model, str) else repr(model.model)
    return type(model).__name__


def pretraining(model: Forecaster, dataset: str) -> str:
    """Whether it has seen the data set, or nothing if the model is not pretrained."""
    model = model.inner if isinstance(model, Automatic) else model
    if not isinstance(model, Pretrained):
        return ""
    return has_seen(name_of(model), dataset) if model.source in (None, model.HUB_ID) else "unknown"


def check(name: str, options: Mapping[str, Any]) -> None:
    """Refuse a name or an option that is wrong, whatever extras are installed."""
    _check_names(name, options)
    if ":" in name and not options:
        _own(name)


def _check_names(name: str, options: Mapping[str, Any]) -> None:
    allowed = ["quantiles"]
    if "quantiles" not in options:
        if name not in (*MODELS, *SCRIPTED) and ":" not in name:
            raise unknown("model", name, [*MODELS, *SCRIPTED])
        own = fields(PRETRAINED[name]) if name in PRETRAINED else ()
        allowed += [each.name for each in own if each.init and each.name != "seed"]
    for key in options:
        if key not in allowed:
            raise unknown(f"option of {name}:", key, allowed)


def missing_requirement(name: str, options: Options = None) -> str | None:
    """Why the model cannot run here and the command that enables it, or None if it can run.

    Weights that are not on disk are downloaded, if there is a hub connection.
    """
    if options and "quantiles" in options:
        file = Path(options["quantiles"]).expanduser()
        remedy = "set export_contexts, and answer the contexts in that file"
        return None if file.exists() else f"there is no {file.name}: {remedy}"
    if name not in PRETRAINED or _uninstalled(name):
        return _uninstalled(name)
    _check_names(name, options or {})
    try:
        forecaster(name, options)
    except InputError as error:
        return str(error)
    return None


def lineup(
    names: Sequence[str], options: Mapping[str, Options], others: Iterable[str] = ()
) -> tuple[dict[str, str], dict[str, str]]:
    """The family of each of `names` that can run, and what would enable the rest and `others`."""
    absent = {name: why for name in names if (why := missing_requirement(name, options.get(name)))}
    family = {n: forecaster(n, options.get(n)).family for n in names if n not in absent}
    for name in others:
        if name not in names:
            why = _uninstalled(name)
            absent[name] = f"{why}, and add it to models" if why else "add it to models"
    return family, absent


def _uninstalled(name: str) -> str | None:
    if name in SCRIPTED:
        consent = " --trust-remote-code" * (name == "Sundial")
        return (
            f"set export_contexts, run uv run scripts/{name.lower()}.py contexts.jsonl "
            f"answers.jsonl{consent}, "
            f"set model_options to {{{name}: {{quantiles: answers.jsonl}}}}"
        )
    return PRETRAINED[name].uninstalled() if name in PRETRAINED else None


def _own(name: str) -> Forecaster:
    module, _, attribute = name.partition(":")
    try:
        model = getattr(import_module(module), attribute)()
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot build the model {name!r}: {error}. Write it as module:Class, where the "
            "module is in the current folder or installed and the class takes no arguments."
        ) from None
    if not isinstance(model, Forecaster):
        raise InputError(f"{name!r} must be a subclass of fleetcast.forecasting.Forecaster.")
    return model
