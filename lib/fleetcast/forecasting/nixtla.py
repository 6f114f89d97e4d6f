"""Models of statsforecast and neuralforecast as forecasters, and the tables that they give."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.gaps import filled, lengths
from fleetcast.forecasting.interface import Forecaster, Task, Unusable
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.quiet import quietly
from fleetcast_readers.formats.cross_validation import models_in

_SILENT = dict.fromkeys(
    ["logger", "enable_progress_bar", "enable_model_summary", "enable_checkpointing"], False
)


def read_quantiles(table: Any, columns: Mapping[float, str], levels: Sequence[float]) -> np.ndarray:
    """[row, level] from one model's columns."""
    given = np.column_stack([np.asarray(table[column], float) for column in columns.values()])
    return at_levels(given, list(columns), levels)


def _given(table: Any, columns: Mapping[float, str], levels: Sequence[float]) -> np.ndarray:
    """The same, but points [row] from a lone median, which says nothing of other levels."""
    if [*columns] == [0.5]:
        return np.asarray(table[columns[0.5]], float)
    if len(columns) == 1 and [*columns] != [*levels]:
        raise Unusable(
            f"The model was trained for the level {min(columns)} alone. Ask for that level, or "
            "give it a loss with several, such as MQLoss, or one for the median, such as MAE."
        )
    return read_quantiles(table, columns, levels)


def quantiles_from(call: Callable, levels: Sequence[float], *arguments: Any) -> np.ndarray:
    """[step, level], or points [step], from a method by which a statsforecast model forecasts."""
    widths = sorted({round(abs(200 * level - 100), 6) for level in levels} - {0})
    if not widths:
        return np.asarray(call(*arguments)["mean"], float)
    columns = models_in(found := call(*arguments, level=widths))
    return _given(found, dict(sorted((columns["mean"] | columns.get("", {})).items())), levels)


@dataclass
class Statsforecast(Forecaster):
    """Fitted anew to each context, as in its own cross-validation."""

    model: Any
    family, has_bands = "statistical", True

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        with quietly():
            return np.stack([self._one(series, task) for series in context])

    def _one(self, series: np.ndarray, task: Task) -> np.ndarray:
        levels = task.levels if self.has_bands else (0.5,)
        try:
            return quantiles_from(self.model.new().forecast, levels, series, task.horizon)
        except Exception as error:  # those that have no intervals refuse with a plain Exception
            refused = isinstance(error, NotImplementedError) or "intervals" in str(error)
            if not (refused and self.has_bands):
                raise
            self.has_bands = False
            return self._one(series, task)


def exponential_smoothing() -> Forecaster:
    """A level without trend or season, as QuitoBench configures it. Gives points."""
    from statsforecast.models import SimpleExponentialSmoothingOptimized

    model = Statsforecast(SimpleExponentialSmoothingOptimized(alias="ES"))
    model.family, model.has_bands = "baseline", False
    return model


def searcher(name: str, season: int, steps: int, **options: Any) -> Any:
    """statsforecast's AutoARIMA, AutoETS or AutoTheta, for a series of so many steps."""
    from statsforecast import models

    if name == "AutoARIMA":  # as R's auto.arima, it then ranks by conditional least squares
        options["approximation"] = steps > 150 or season > 12
    return getattr(models, name)(season_length=season, **options)


@dataclass
class Statistical(Forecaster):
    """A `searcher` by name: fitted once to each series, and then rolled forward."""

    model: str
    family, pooled = "statistical", False

    def fit(self, history: np.ndarray, task: Task) -> None:
        series = self._series = history[0, -task.context :].copy()
        season = task.season if len(series) >= 2 * task.season else 1  # once seen, it may be noise
        additive = {"model": "AZZ"} if self.model == "AutoETS" else {}
        with quietly():  # rejected candidate orders warn
            self._fitted = searcher(self.model, season, len(series), **additive).fit(series)

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        with quietly():
            fitted, series = self._fitted, context[0].copy()
            begins_alike = np.array_equal(series[: len(self._series)], self._series)
            if self.model == "AutoETS" and not begins_alike:
                fitted = _restarted(fitted, series)
            return quantiles_from(fitted.forward, task.levels, series, task.horizon)[None]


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


@dataclass
class Neuralforecast(Forecaster):
    """Trained once, with its own settings, on all series."""

    model: Any
    family, takes_gaps = "neural", True

    def fit(self, history: np.ndarray, task: Task) -> None:
        from neuralforecast import NeuralForecast

        if self.model.h < task.horizon:
            raise Unusable(f"{self.model!r} has h={self.model.h}. Build it with h={task.horizon}.")
        network = deepcopy(self.model)
        getattr(network, "trainer_kwargs", {}).update(_SILENT)  # or it leaves a folder of logs
        validates = getattr(network, "early_stop_patience_steps", 1) > 0
        held_out = network.h if validates else 0
        needed = getattr(network, "input_size", 0) + 1 + held_out  # shorter series cannot teach it
        teach = lengths(history) >= min(needed, history.shape[1])
        self._fitted = NeuralForecast([network], freq=1)
        try:
            with quietly():
                self._fitted.fit(_long(history[teach]), val_size=held_out)
        except Exception as error:  # the library raises plain ones
            raise InputError(
                f"{self.model!r} could not be trained on unique_id, ds and y: {error}"
            ) from error

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        with quietly():
            found = self._fitted.predict(_long(context)).set_index(["unique_id", "ds"]).sort_index()
        columns = max(models_in(found).values(), key=len)
        given = _given(found, columns, task.levels)
        return given.reshape(len(context), -1, *given.shape[1:])[:, : task.horizon]


def _long(values: np.ndarray) -> pd.DataFrame:
    rows, steps = np.nonzero(np.arange(values.shape[1])[::-1] < lengths(values)[:, None])
    return pd.DataFrame({"unique_id": rows, "ds": steps, "y": filled(values)[rows, steps]})
