"""Coherent forecasts for a hierarchy: ours, FRT, and their rivals. Importing this loads torch."""

from fleetcast.forecasting.hierarchical.blend.model import fit_blend
from fleetcast.forecasting.hierarchical.forecasts import forecast
from fleetcast.forecasting.hierarchical.study import LEVELS, Study

__all__ = ["LEVELS", "Study", "fit_blend", "forecast"]
