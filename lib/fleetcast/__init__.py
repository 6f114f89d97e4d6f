"""Forecast cloud demand, then carry it on few machines."""

from importlib import import_module
from types import ModuleType

from fleetcast.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "data", "forecasting", "metrics", "packing", "plots", "runs"]


def __getattr__(name: str) -> ModuleType:
    # Subpackages load on first use, which keeps `import fleetcast` instant.
    if name in __all__:
        return import_module(f"fleetcast.{name}")
    raise AttributeError(f"module 'fleetcast' has no attribute {name!r}")
