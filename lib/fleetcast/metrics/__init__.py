"""Scores for forecasts and for the decisions made from them."""

from fleetcast.forecasting.quantiles import pinball
from fleetcast.metrics.accuracy import crps, mase
from fleetcast.metrics.comparison import (
    geometric_ratio,
    means,
    ratio_interval,
    strongest_rival,
    typical,
)
from fleetcast.metrics.cost import peak_megabytes, timed
from fleetcast.metrics.features import workload_features
from fleetcast.metrics.leaderboards import leaderboard, window_errors
from fleetcast.metrics.regimes import TSF, balanced_sample, regime, tsf
from fleetcast.metrics.replay import consolidation, host_intervals, host_load, hosts_at_risk
from fleetcast.metrics.scaling import autoscaling
from fleetcast.metrics.service import margin_for, service_level
from fleetcast.metrics.supply import coverage_of, supply_use
from fleetcast.metrics.uncertainty import Estimate, bootstrap, mean_interval

__all__ = [
    "TSF",
    "Estimate",
    "autoscaling",
    "balanced_sample",
    "bootstrap",
    "consolidation",
    "coverage_of",
    "crps",
    "geometric_ratio",
    "host_intervals",
    "host_load",
    "hosts_at_risk",
    "leaderboard",
    "margin_for",
    "mase",
    "mean_interval",
    "means",
    "peak_megabytes",
    "pinball",
    "ratio_interval",
    "regime",
    "service_level",
    "strongest_rival",
    "supply_use",
    "timed",
    "tsf",
    "typical",
    "window_errors",
    "workload_features",
]
