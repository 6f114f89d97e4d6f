"""Scores for forecasts and for the decisions made from them."""

from fleetcast.forecasting.quantiles import pinball
from fleetcast.metrics.cost import peak_megabytes, timed
from fleetcast.metrics.leaderboards import crps, leaderboard, mase, window_errors
from fleetcast.metrics.regimes import TSF, balanced_sample, regime, tsf, workload_features
from fleetcast.metrics.replay import consolidation, host_intervals, host_load, hosts_at_risk
from fleetcast.metrics.service import (
    autoscaling,
    coverage_of,
    margin_for,
    service_level,
    supply_use,
)
from fleetcast.metrics.uncertainty import (
    Estimate,
    bootstrap,
    geometric_ratio,
    mean_interval,
    means,
    ratio_interval,
    strongest_rival,
    typical,
)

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
