"""Pretrained models on the clusters: a forecast at every test step, and at some steps before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.forecasting import Forecaster, Task, forecaster
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.registry import lineup
from fleetcast.forecasting.reserving import SPREAD_LEVEL, upper_spread
from fleetcast.forecasting.sliding import sliding_quantiles
from fleetcast.metrics import timed
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.study import Clusters, Forecast

DAY = 288  # steps
SERVICE_LEVELS = (0.5, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)
OTHERS = ["Chronos-2", "TimesFM-2.5", "FlowState", "Chronos-Bolt"]  # listed even if not run


@dataclass(frozen=True, eq=False)
class QuantileForecast(Forecast):
    """Its mean is the median, and its spread is that of the upper half."""

    quantiles: np.ndarray  # [step, level]

    def own(self, levels: Sequence[float]) -> np.ndarray:
        return at_levels(self.quantiles, SERVICE_LEVELS, levels)


def models(run: Run, pretrained: Mapping[str, Mapping]) -> dict[str, Forecaster]:
    """List and build those that can run."""
    options = run.parameters["model_options"]
    family, absent = lineup(list(pretrained), options)
    run.models(family, dict.fromkeys(OTHERS, "add it to pretrained") | absent)
    return {name: forecaster(name, options.get(name)) for name in family}


def forecasts(run: Run, clusters: Clusters, built: Mapping[str, Forecaster]) -> pd.DataFrame:
    """Rows of model, trace, resource and forecast."""
    ahead = run.parameters["ahead"]
    every: dict[tuple, tuple] = {}
    for name, model in built.items():
        asked = run.parameters["pretrained"][name]
        resources = [r for r in clusters.resources if r in asked.get("resources", [r])]
        every |= jobs(
            clusters, name, model, asked["context"], resources, ahead, run.parameters["memory"]
        )
    found, rows = run.map(sliding_quantiles, every, "pretrained models"), []
    for key in dict.fromkeys(key[:3] for key in every):
        valid, test = found[*key, "valid"], found[*key, "test"]
        quantiles, series = np.r_[valid, test], every[*key, "test"][1]
        median, upper = at_levels(quantiles, SERVICE_LEVELS, [0.5, SPREAD_LEVEL]).T
        parts = median, upper_spread(median, upper), 0 * median, series[-len(median) :]
        rows.append((*key, QuantileForecast(*parts, ahead, len(valid), quantiles)))
    return pd.DataFrame(rows, columns=["model", "trace", "resource", "forecast"])


def jobs(
    clusters: Clusters,
    name: str,
    model: Forecaster,
    context: int,
    resources: Sequence[str],
    ahead: int,
    memory: int,
) -> dict[tuple, tuple]:
    """Arguments of `sliding_quantiles`. The `memory` steps before a test feed its calibration."""
    found = {}
    for (label, trace), resource in product(clusters.alone.items(), resources):
        series = trace.values[:, clusters.resources.index(resource)]
        first = max(trace.test_start - memory, trace.train_end)
        task = Task(ahead, min(context, first - ahead + 1), DAY, SERVICE_LEVELS)
        found[name, label, resource, "valid"] = model, series, range(first, trace.test_start), task
        tested = range(trace.test_start, len(series))
        found[name, label, resource, "test"] = model, series, tested, task
    return found


def clock(model: Forecaster, context: int, series: np.ndarray, ahead: int) -> dict[str, float]:
    """The seconds of one forecast, once the weights are loaded."""
    task = Task(ahead, min(context, len(series)), DAY, SERVICE_LEVELS)
    model.predict(series[None, -task.context :], task)
    return {"infer": timed(model.predict, series[None, -task.context :], task)[1]}
