"""Forecast cloud demand, then carry it on few machines."""

from importlib import import_module
from typing import Any

from fleetcast.errors import InputError

__version__ = "0.1.0"
SUBPACKAGES = ("data", "forecasting", "packing", "metrics", "plots")
HANDED_ON = {
    "Prometheus": "fleetcast_readers.server",
    "check": "fleetcast_planner.check",
    "compare": "fleetcast.comparing",
    "forecast": "fleetcast.forecasting.forecasts",
    "inspect": "fleetcast_planner.inputs.inspection",
    "plan": "fleetcast_planner.plan",
    "reserve": "fleetcast.forecasting.reserving",
    "results": "fleetcast_notebooks.harness.results",
    "rightsize": "fleetcast_planner.rightsize",
    "runway": "fleetcast_planner.runway",
    "what_if": "fleetcast_planner.what_if",
}
__all__ = ["InputError", *SUBPACKAGES, *HANDED_ON]


def __getattr__(name: str) -> Any:
    # Everything loads on first use, which keeps `import fleetcast` instant.
    if name in HANDED_ON:
        return getattr(import_module(HANDED_ON[name]), name)
    if name in SUBPACKAGES:
        return import_module(f"fleetcast.{name}")
    raise AttributeError(f"module 'fleetcast' has no attribute {name!r}")
