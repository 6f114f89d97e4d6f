"""What a notebook needs around its experiments: parameters, rows and their reuse, and results."""

from fleetcast_notebooks.harness.experiments import cases, faults
from fleetcast_notebooks.harness.forecasts import forecast_table
from fleetcast_notebooks.harness.notebooks import published
from fleetcast_notebooks.harness.rows import Input, Job, grid
from fleetcast_notebooks.harness.run import Run, start
from fleetcast_notebooks.harness.showing import show_picture, show_source
from fleetcast_notebooks.harness.verdicts import above, at_least, at_most, below, within

__all__ = [
    "Input",
    "Job",
    "Run",
    "above",
    "at_least",
    "at_most",
    "below",
    "cases",
    "faults",
    "forecast_table",
    "grid",
    "published",
    "show_picture",
    "show_source",
    "start",
    "within",
]
