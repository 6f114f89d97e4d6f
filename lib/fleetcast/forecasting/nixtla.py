"""Models of statsforecast and neuralforecast as forecasters, and the tables that they give."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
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


def band_widths(levels: Sequence[float]) -> list[float] | None:
    """Of the central bands that end at these quantile levels, in percent."""
    return sorted({round(abs(200 * level - 100), 6) for level in levels} - {0}) or None


def read_bands(found: Mapping[str, Any], levels: Sequence[float]) -> np.ndarray:
    """[step, level], or points [step], from the forecast of a model of statsforecast."""
    columns = models_in(found)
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
        options = {"level": band_widths(task.levels)} if self.has_bands else {}
        try:
            found = self.model.new().forecast(series, task.horizon, **options)
        except Exception as error:  # those that have no intervals refuse with a plain Exception
            refused = isinstance(error, NotImplementedError) or "intervals" in str(error)
            if not (refused and self.has_bands):
                raise
            self.has_bands = False
            return self._one(series, task)
        return read_bands(found, task.levels)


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


def adapted(model: Any) -> Forecaster:
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    if "neuralforecast" in libraries and hasattr(model, "loss"):
        return Neuralforecast(model)
    if "statsforecast" in libraries and hasattr(model, "new"):
        return Statsforecast(model)
    raise InputError(
        f"Cannot forecast with {model!r:.60}. Give a model's name, or an instance of a Forecaster "
        "or of one model of statsforecast or neuralforecast."
    )
