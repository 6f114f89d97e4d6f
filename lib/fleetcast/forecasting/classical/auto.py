"""AutoARIMA, AutoETS and AutoTheta from statsforecast: fitted once, then rolled forward."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.nixtla import band_widths, read_bands
from fleetcast.forecasting.quiet import quietly


@dataclass
class Statistical(Forecaster):
    model: str
    family = "statistical"
    pooled = False

    def _build(self, season: int, length: int) -> Any:
        from statsforecast import models

        if length < 2 * season:  # a season seen once cannot be told from noise
            season = 1
        options: dict[str, dict[str, Any]] = {
            # R's auto.arima ranks orders by conditional least squares under the same condition.
            "AutoARIMA": {"approximation": length > 150 or season > 12},
            "AutoETS": {"model": "AZZ"},
            "AutoTheta": {},
        }
        return getattr(models, self.model)(season_length=season, **options[self.model])

    def fit(self, history: np.ndarray, task: Task) -> None:
        series = self._series = history[0, -task.context :].copy()
        with quietly():  # rejected candidate orders warn
            self._fitted = self._build(task.season, len(series)).fit(series)

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        with quietly():
            fitted, series = self._fitted, context[0].copy()
            begins_alike = np.array_equal(series[: len(self._series)], self._series)
            if self.model == "AutoETS" and not begins_alike:
                fitted = _restarted(fitted, series)
            bands = fitted.forward(series, task.horizon, level=band_widths(task.levels))
        return read_bands(bands, task.levels)[None]


def _restarted(fitted: Any, series: np.ndarray) -> Any:
    """A copy of an AutoETS, with the starting level, trend and season that suit `series` best.

    Its own belong to the first step that it was fitted on, so on a later window its season would
    be out of phase. An additive model's errors are linear in them, so least squares finds new ones.
    """
    from statsforecast.ets import forward_ets

    rates, start = np.split(fitted.model_["par"], [4])
    if not np.ptp(series):  # which statsforecast forecasts without any model
        return fitted

    def model(states: np.ndarray) -> dict[str, Any]:
        return fitted.model_ | {"par": np.r_[rates, states]}

    def errors(states: np.ndarray) -> np.ndarray:
        return forward_ets(model(states), series)["residuals"]

    now, nudges = errors(start), series.std() * np.eye(len(start))
    effects = np.column_stack([errors(start + nudge) - now for nudge in nudges])
    restarted = copy(fitted)
    restarted.model_ = model(start - np.linalg.lstsq(effects, now, rcond=1e-8)[0] @ nudges)
    return restarted
