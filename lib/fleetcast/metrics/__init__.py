"""Scores for forecasts and for the decisions made from them."""

from fleetcast.metrics.accuracy import crps, mase, pinball
from fleetcast.metrics.features import workload_features
from fleetcast.metrics.replay import consolidation, host_intervals, host_load, hosts_at_risk
from fleetcast.metrics.uncertainty import Estimate, bootstrap

__all__ = [
    "Estimate",
    "bootstrap",
    "consolidation",
    "crps",
    "host_intervals",
    "host_load",
    "hosts_at_risk",
    "mase",
    "pinball",
    "workload_features",
]
