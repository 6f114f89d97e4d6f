"""One house style, and functions that take and return axes."""

from fleetcast.plots.charts import curves, fan, heatmap, intervals, log_axes, radar
from fleetcast.plots.hosts import frontier, stacked_load
from fleetcast.plots.style import colour, legend, panels

__all__ = [
    "colour",
    "curves",
    "fan",
    "frontier",
    "heatmap",
    "intervals",
    "legend",
    "log_axes",
    "panels",
    "radar",
    "stacked_load",
]
