"""One house style, and functions that take and return axes."""

from fleetcast.plots.charts import (
    backdrop,
    bars,
    curves,
    dates,
    dumbbells,
    fan,
    forecast,
    heatmap,
    intervals,
    learning,
    lines,
    log_axes,
    radar,
)
from fleetcast.plots.hosts import frontier, placement, stacked_load
from fleetcast.plots.style import colour, facets, legend, panels

__all__ = [
    "backdrop",
    "bars",
    "colour",
    "curves",
    "dates",
    "dumbbells",
    "facets",
    "fan",
    "forecast",
    "frontier",
    "heatmap",
    "intervals",
    "learning",
    "legend",
    "lines",
    "log_axes",
    "panels",
    "placement",
    "radar",
    "stacked_load",
]
