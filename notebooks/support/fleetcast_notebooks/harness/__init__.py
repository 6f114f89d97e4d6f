"""What a notebook needs around its experiment: parameters, cached parallel work, and results."""

from fleetcast_notebooks.harness.experiments import cases, faults
from fleetcast_notebooks.harness.forecasts import forecast_table
from fleetcast_notebooks.harness.opening import show_findings, show_picture
from fleetcast_notebooks.harness.published import published
from fleetcast_notebooks.harness.run import Run, start
from fleetcast_notebooks.harness.verdicts import above, at_least, at_most, below, within

__all__ = [
    "Run",
    "above",
    "at_least",
    "at_most",
    "below",
    "cases",
    "faults",
    "forecast_table",
    "published",
    "show_findings",
    "show_picture",
    "start",
    "within",
]
