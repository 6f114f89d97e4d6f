"""`fleetcast.forecast`: from any table of series to quantiles of its next steps."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.arguments import check, check_size
from fleetcast.data.sets.named import load_panel
from fleetcast.data.tables import as_pandas
from fleetcast.errors import InputError, some
from fleetcast.forecasting.backtests import Backtest, backtest
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.margins import with_margins
from fleetcast.forecasting.neural.forecaster import Neural
from fleetcast.forecasting.nixtla import Neuralforecast, Statistical, Statsforecast
from fleetcast.forecasting.quantiles import DECILES
from fleetcast.forecasting.registry import forecaster, name_of
from fleetcast_readers.series.panel import Panel


def forecast(
    data: Any,
    horizon: int,
    model: Any = "auto",
    levels: Sequence[float] = DECILES,
    *,
    step: str | None = None,
    season: int | None = None,
    context: int | None = None,
    covariates: pd.DataFrame | None = None,
    clip: bool = True,
    seed: int = 0,
    **reading: Any,
) -> pd.DataFrame:
    """The `horizon` steps after each series' last reading: unique_id, ds, "0.1", "0.2" and so on.

    data:       a table of pandas, polars or Arrow, a Series, a path, or a data set's name. Tables
                and files take `read_usage`'s options. Series may have gaps, and end apart.
    model:      a name, a `Forecaster`, or a model object of statsforecast or neuralforecast.
    step:       forecast means over a longer step than the readings', such as "1h".
    season:     in steps. By default a day, a week for daily steps, and a year for longer ones.
    context:    how many of the latest steps the model may see.
    covariates: values that are known in advance: ds, perhaps unique_id, and a column for each.
    clip:       a series that was never negative gets no negative quantile.

    The result's `attrs` hold the "model" that was used, the "season", and "notes" on repairs.

    >>> fleetcast.forecast("examples/usage.csv", 24, "SeasonalNaive", levels=[0.5]).shape
    (1152, 3)
    """
    given = check(horizon=horizon, levels=levels, season=season, context=context, seed=seed)
    wanted = sorted(set(given.levels))
    panel = load_panel(data, step, **reading)
    end = panel.values.shape[1]
    task = task_for(panel, horizon, season, context, wanted)
    check_size(series=len(panel.ends), steps=horizon, levels=len(wanted))
    table = _coming(panel, horizon)
    known = None if covariates is None else panel.aligned(as_pandas(covariates), horizon, horizon)
    label = model if isinstance(model, str) and model != "auto" else None
    model = resolved(model, seed)
    label = label or name_of(model)
    if known is not None and not model.takes_covariates:
        raise InputError(f"{label} takes no covariates. Use Chronos-2, or leave them out.")
    result = run(model, panel.values, [end], task, context, known, clip)

    notes = [*panel.notes, *failures(label, result, panel.ends.index)]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    quantiles = result.quantiles.reshape(len(table), -1)
    table = table.join(pd.DataFrame(quantiles, columns=[str(level) for level in wanted]))
    table.attrs = {"model": label, "season": task.season, "notes": notes + panel.gaps()}
    return table


def _coming(panel: Panel, horizon: int) -> pd.DataFrame:
    """unique_id and ds of the steps to forecast."""
    try:
        return panel.table(panel.values.shape[1] + np.arange(horizon))
    except (OverflowError, ValueError):
        raise InputError(
            f"{horizon:,} steps reach past the year 2262, the last that a table's times can hold. "
            "Lower horizon, which counts steps of the data."
        ) from None


def task_for(
    panel: Panel, horizon: int, season: int | None, context: int | None, levels: Sequence[float]
) -> Task:
    season = panel.clock.season if season is None else season
    return Task(horizon, panel.values.shape[1] if context is None else context, season, (*levels,))


def resolved(model: Any, seed: int) -> Forecaster:
    if isinstance(model, str):
        return forecaster(model, seed=seed)
    if isinstance(model, Forecaster):
        return model
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    if "neuralforecast" in libraries and hasattr(model, "loss"):
        return Neuralforecast(model)
    if "statsforecast" in libraries and hasattr(model, "new"):
        return Statsforecast(model)
    raise InputError(
        f"Cannot forecast with {model!r:.60}. Give a model's name, or an instance of a Forecaster "
        "or of one model of statsforecast or neuralforecast."
    )


def run(
    model: Forecaster,
    values: np.ndarray,
    origins: Sequence[int],
    task: Task,
    context: int | None,
    covariates: np.ndarray | None,
    clip: bool,
) -> Backtest:
    """A backtest in which a model sees all the past, unless `context` or its own cost limits it."""
    if context is None and isinstance(model, Statistical):
        task = replace(task, context=max(512, 3 * task.season))
    if context is None and isinstance(model, Neural):  # whose size and examples depend on it
        usual = min(max(5 * task.season, 2 * task.horizon), 512)
        task = replace(task, context=max(1, min(usual, (min(origins) - task.horizon) // 2)))
    covariates = covariates if model.takes_covariates else None
    result = backtest(model, values, origins, task, gaps=True, covariates=covariates, progress=True)
    result = with_margins(result, model, values, task, covariates)
    return clipped(result, values) if clip else result


def clipped(result: Backtest, values: np.ndarray) -> Backtest:
    """With no negative quantile for a series that had never been negative."""
    signed = np.stack([(values[:, :origin] < 0).any(axis=1) for origin in result.origins])
    floor = np.where(signed, -np.inf, 0)[..., None, None]
    return replace(result, quantiles=np.maximum(result.quantiles, floor))


def failures(label: str, result: Backtest, names: pd.Index) -> list[str]:
    if not result.fell_back.any():
        return []
    where, why = some(names[result.fell_back.any(axis=0)]), some(list(result.failures), 2)
    return [f"{label} failed on {where}, so seasonal naive stood in ({why})."]
