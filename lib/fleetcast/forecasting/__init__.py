"""One forecaster interface, the models behind it, and backtests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fleetcast.forecasting.backtests import Backtest, backtest
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quantiles import DECILES, LEVELS
from fleetcast.forecasting.registry import forecaster, missing_requirement
from fleetcast.forecasting.zero_shot.exchange import ContextLog
from fleetcast.forecasting.zero_shot.seen import has_seen

if TYPE_CHECKING:
    from fleetcast.forecasting import hbnn, hierarchical, pfd
    from fleetcast.forecasting.pfd import forecast_demand

__all__ = [
    "DECILES",
    "LEVELS",
    "Backtest",
    "ContextLog",
    "Forecaster",
    "Task",
    "backtest",
    "forecast_demand",
    "forecaster",
    "has_seen",
    "hbnn",
    "hierarchical",
    "missing_requirement",
    "pfd",
]


def __getattr__(name: str) -> Any:
    # These load torch, so they wait until they are asked for.
    if name in ("hbnn", "hierarchical", "pfd"):
        return import_module(f"{__name__}.{name}")
    if name == "forecast_demand":
        return import_module(f"{__name__}.pfd").forecast_demand
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
