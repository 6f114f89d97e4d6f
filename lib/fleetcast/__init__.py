"""Forecast cloud demand, then carry it on few machines."""

from importlib import import_module
from typing import Any

from fleetcast.errors import InputError

__version__ = "0.1.0"
SUBPACKAGES = ("data", "forecasting", "packing", "metrics", "plots")
HANDED_ON = {
    "Prometheus": "fleetcast_readers.server",
    "check": "fleetcast_planner.checking",
    "compare": "fleetcast.comparing",
    "forecast": "fleetcast.forecasting.forecasts",
    "inspect": "fleetcast_planner.inputs.inspection",
    "plan": "fleetcast_planner.planning",
    "reserve": "fleetcast.forecasting.reserving",
    "results": "fleetcast_notebooks.harness.results",
    "rightsize": "fleetcast_planner.rightsizing",
    "runway": "fleetcast_planner.running_out",
    "what_if": "fleetcast_planner.supposing",
}
__all__ = ["InputError", *SUBPACKAGES, *HANDED_ON]


def __getattr__(name: str) -> Any:
    # Everything loads on first use, which keeps `import fleetcast` instant.
    if name in HANDED_ON:
        return getattr(import_module(HANDED_ON[name]), name)
    if name in SUBPACKAGES:
        return import_module(f"fleetcast.{name}")
    raise AttributeError(f"module 'fleetcast' has no attribute {name!r}")
