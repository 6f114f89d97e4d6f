"""Forecasts beside what happened, as a long table that a reader can plot or score anew."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.quantiles import at_levels

COLUMNS = ["dataset", "model", "unique_id", "origin", "ds", "y", "forecast"]
FILE = "forecasts.parquet"
BITS = 12  # kept of each forecast: a relative error of 1 in 8,000, at half the size


def forecast_table(
    actual: pd.DataFrame,
    forecast: np.ndarray,
    levels: Sequence[float] = (),
    *,
    dataset: str,
    model: str,
    origin: Any = None,
    **labels: Any,
) -> pd.DataFrame:
    """One row for each series and time of actual[series, time].

    `forecast` is points [series, time], or quantiles [series, time, level], which become the
    columns q0.05 and so on, with their median as the point. `origin` is the first time that a
    forecast covers: one, one for each time, or by default the first of `actual`.
    """
    expected = (*actual.shape, len(levels)) if len(levels) else actual.shape
    if forecast.shape != expected:
        raise InputError(f"Expected a forecast of the shape {expected}; got {forecast.shape}.")
    series, steps = actual.shape
    origins = np.broadcast_to(actual.columns[0] if origin is None else origin, steps)
    point = at_levels(forecast, levels, 0.5) if len(levels) else forecast
    columns = {
        "dataset": dataset,
        "model": model,
        **labels,
        "unique_id": actual.index.astype(str).repeat(steps),
        "origin": pd.Index(np.tile(origins, series)).infer_objects(),
        "ds": np.tile(actual.columns, series),
        "y": actual.to_numpy().ravel(),
        "forecast": point.ravel(),
    }
    quantiles = {f"q{level:g}": forecast[..., i].ravel() for i, level in enumerate(levels)}
    return pd.DataFrame(columns | quantiles)


def quantile_columns(table: pd.DataFrame) -> dict[str, float]:
    """The names of the table's quantile columns, with their levels, in rising order."""
    names = [name for name in table if name.startswith("q0.")]
    return {name: float(name[1:]) for name in sorted(names, key=lambda name: float(name[1:]))}


def to_parquet(table: pd.DataFrame) -> bytes:
    predicted = ["forecast", *quantile_columns(table)]
    mantissa, exponent = np.frexp(table[predicted].to_numpy(float))
    rounded = np.ldexp(np.round(mantissa * 2 ** (BITS + 1)), exponent - BITS - 1)
    small = table.drop(columns=predicted).assign(**dict(zip(predicted, rounded.T.astype("f4"))))
    content = io.BytesIO()
    small.to_parquet(
        content,
        index=False,
        compression="zstd",
        use_dictionary=[name for name in small if name not in predicted],
        use_byte_stream_split=predicted,
    )
    return content.getvalue()
