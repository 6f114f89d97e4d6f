"""Forecasters by name, as parameter files give them."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from fleetcast.errors import InputError, unknown
from fleetcast.forecasting.baselines import SeasonalNaive
from fleetcast.forecasting.interface import Forecaster
from fleetcast.forecasting.neural import DEFAULTS, Neural
from fleetcast.forecasting.smoothing import ExponentialSmoothing
from fleetcast.forecasting.statistical import Statistical
from fleetcast.forecasting.zero_shot import Fracast

MODELS: dict[str, Callable[..., Forecaster]] = {
    "SeasonalNaive": SeasonalNaive,
    "Naive6": partial(SeasonalNaive, 6),
    "ES": ExponentialSmoothing,
    **{name: partial(Statistical, name) for name in ("AutoARIMA", "AutoETS", "AutoTheta")},
    **{name: partial(Neural, name) for name in DEFAULTS},
    "fracast": Fracast,
}
EXTRAS = {"fracast": "fracast"}  # model: its package, which is also the name of its extra


def missing_requirement(name: str) -> str | None:
    """Why the model cannot run here and the command that enables it, or None if it can run."""
    package = EXTRAS.get(name)
    if package and find_spec(package) is None:
        return f'{package} is not installed: run `pip install ".[{package}]"` in the checkout'
    return None


def forecaster(name: str, **training: Any) -> Forecaster:
    """A built-in model, or your own as "module:Class".

    `training` (steps, trials, batch_size, seed, settings) reaches the built-in networks only.
    """
    if ":" in name:
        return _own(name)
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name](**training) if name in DEFAULTS else MODELS[name]()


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
