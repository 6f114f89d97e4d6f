"""One forecaster interface, the models behind it, and backtests."""

from fleetcast.forecasting.backtests import Backtest, backtest
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.registry import forecaster, missing_requirement
from fleetcast.forecasting.zero_shot.exchange import ContextLog
from fleetcast.quantiles import DECILES, LEVELS

__all__ = [
    "DECILES",
    "LEVELS",
    "Backtest",
    "ContextLog",
    "Forecaster",
    "Task",
    "backtest",
    "forecaster",
    "missing_requirement",
]
