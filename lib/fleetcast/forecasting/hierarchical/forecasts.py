"""`hierarchical.forecast`: our best method, from a `Hierarchy` or hierarchicalforecast's tables."""

import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.arguments import check, check_size
from fleetcast.data.hierarchy import Hierarchy
from fleetcast.errors import InputError
from fleetcast.forecasting.hierarchical.bands import calibrated
from fleetcast.forecasting.hierarchical.blend.model import check_input, fit_blend
from fleetcast.forecasting.hierarchical.pooling import pooled
from fleetcast.forecasting.interface import Forecaster
from fleetcast.forecasting.registry import forecaster, missing_requirement
from fleetcast_readers.series.clocks import Clock

# Each batch of neighbouring rows of S is forecast together.
CHRONOS = {"cross_learning": True, "batch_size": 100}
COLUMN = "fleetcast"


def forecast(
    hierarchy: Hierarchy | pd.DataFrame,
    horizon: int,
    samples: int = 500,
    seed: int = 0,
    *,
    model: str | Forecaster = "auto",
    S_df: pd.DataFrame | None = None,
    level: Sequence[float] = (),
) -> Any:
    """Coherent paths [sample, series, step] for the `horizon` steps after the hierarchy's data.

    The series are in the order of `hierarchy.summing.index`. There is nothing to tune.

    model: "Blend" alone, or a pretrained model whose paths are pooled with Blend's. "auto" is
           Chronos-2, or Blend alone, with a warning, if that cannot run.
    S_df:  hierarchicalforecast's. `hierarchy` is then its Y_df, and the result is a table like its
           own: unique_id, ds, the mean as "fleetcast", and "fleetcast-lo-80" and so on by `level`.

    >>> days = pd.date_range("2025-01-01", periods=21)
    >>> rows = [{"pod": pod, "ds": day, "y": 10.0 + day.weekday()} for pod in "ab" for day in days]
    >>> paths = forecast(Hierarchy.from_labels(pd.DataFrame(rows), [["pod"]]), 2, model="Blend")
    >>> paths.shape, np.allclose(paths[:, 0], paths[:, 1] + paths[:, 2])
    ((500, 3, 2), True)
    """
    check(horizon=horizon, samples=samples, seed=seed)
    if level and (S_df is None or not all(isinstance(n, Real) and 1 <= n < 100 for n in level)):
        raise InputError("level takes percentages, such as [80, 90], and goes with S_df.")
    whole = hierarchy if S_df is None else _from_tables(hierarchy, S_df)
    check_input(whole, horizon, seed)
    check_size(samples=samples, series=len(whole.summing), steps=horizon)
    partner = _partner(model, seed)
    blend = fit_blend(whole, horizon, seed)
    paths = calibrated(blend, whole, blend.sample(whole, horizon, samples, seed), seed)
    paths = pooled(partner, whole, paths) if partner else paths
    return paths if S_df is None else _as_table(whole, paths, level)


def _partner(model: str | Forecaster, seed: int) -> Forecaster | None:
    if isinstance(model, Forecaster):
        return model
    if model == "auto" and (why := missing_requirement("Chronos-2")):
        warnings.warn(
            f"auto falls back to Blend alone, which is less accurate. {why}.", stacklevel=3
        )
        return None
    if model in ("auto", "Chronos-2"):
        return forecaster("Chronos-2", CHRONOS, seed=seed)
    return None if model == "Blend" else forecaster(model, seed=seed)


def _from_tables(readings: Any, summing: Any) -> Hierarchy:
    tables = isinstance(readings, pd.DataFrame) and isinstance(summing, pd.DataFrame)
    if not tables or not {"unique_id", "ds", "y"} <= set(readings):
        raise InputError("With S_df, pass pandas tables, the first with unique_id, ds and y.")
    summing = summing.set_index("unique_id") if "unique_id" in summing else summing
    return Hierarchy.from_matrix(readings, summing)


def _as_table(hierarchy: Hierarchy, paths: np.ndarray, level: Sequence[float]) -> pd.DataFrame:
    past = hierarchy.bottom.columns
    clock = Clock.of(pd.DataFrame({"unique_id": "", "ds": past}))
    times = clock.times(past[-1], np.arange(1, paths.shape[2] + 1))
    columns = {COLUMN: paths.mean(axis=0)}
    for width in sorted(level, reverse=True):
        columns[f"{COLUMN}-lo-{width}"] = np.quantile(paths, 0.5 - width / 200, axis=0)
    for width in sorted(level):
        columns[f"{COLUMN}-hi-{width}"] = np.quantile(paths, 0.5 + width / 200, axis=0)
    rows = pd.MultiIndex.from_product([hierarchy.summing.index, times], names=["unique_id", "ds"])
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, rows).reset_index()
