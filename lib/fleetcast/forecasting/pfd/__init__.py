"""Demand from its past and from announced orders, after Liu et al. Importing this loads torch."""

from fleetcast.forecasting.pfd.choice import best_forecast, forecast_demand
from fleetcast.forecasting.pfd.examples import Windows, make_windows, split_days
from fleetcast.forecasting.pfd.network import (
    PfdNetwork,
    Recipe,
    add_fake_orders,
    fit,
    gaussian_band,
    predict,
)
from fleetcast.forecasting.pfd.rules import RULES, fit_fulfilment, with_orders

__all__ = [
    "RULES",
    "PfdNetwork",
    "Recipe",
    "Windows",
    "add_fake_orders",
    "best_forecast",
    "fit",
    "fit_fulfilment",
    "forecast_demand",
    "gaussian_band",
    "make_windows",
    "predict",
    "split_days",
    "with_orders",
]
