"""ARIMA and ETS for each series, made coherent by hierarchicalforecast."""

import warnings

import numpy as np
from scipy.special import ndtri

from fleetcast.forecasting.hierarchical import LEVELS

RECONCILERS = ("NaiveBU", "MinT-ols", "MinT-shr", "ERM")


def base_forecasts(
    model: str, values: np.ndarray, season: int, horizon: int
) -> dict[str, np.ndarray]:
    """The mean and standard deviation [series, horizon] of "ETS" or "ARIMA", and its fit to the
    past.

    Where the model fails, seasonal naive stands in, and `fell_back` says so.
    """
    from statsforecast.models import AutoARIMA, AutoETS, SeasonalNaive

    # R's auto.arima ranks orders by conditional least squares under the same condition.
    quick = values.shape[1] > 150 or season > 12
    chosen = (
        AutoETS(season) if model == "ETS" else AutoARIMA(season_length=season, approximation=quick)
    )
    rows = []
    for series in values:
        for failed, candidate in enumerate((chosen, SeasonalNaive(season))):
            try:
                with warnings.catch_warnings(action="ignore"):  # rejected candidate orders warn
                    found = candidate.forecast(
                        series.astype(float), horizon, level=[80], fitted=True
                    )
            except Exception:
                if failed:
                    raise
                continue
            sigma = (found["hi-80"] - found["lo-80"]) / (2 * ndtri(0.9))
            if failed or np.isfinite(found["mean"] + sigma).all():
                fitted = np.where(np.isfinite(found["fitted"]), found["fitted"], series)
                rows.append((found["mean"], sigma, fitted, failed))
                break
    return dict(zip(("mean", "sigma", "fitted", "fell_back"), map(np.array, zip(*rows))))


def reconcile(
    method: str, summing: np.ndarray, values: np.ndarray, base: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Coherent points [series, horizon], and Gaussian quantiles [series, horizon, level]."""
    from hierarchicalforecast.methods import ERM, BottomUp, MinTrace

    reconciler = {
        "NaiveBU": BottomUp(),
        "MinT-ols": MinTrace("ols"),
        "MinT-shr": MinTrace("mint_shrink"),
        "ERM": ERM("closed"),
    }[method]
    with warnings.catch_warnings(action="ignore"):
        fitted = reconciler.fit(
            S=summing,
            y_hat=base["mean"],
            y_insample=values,
            y_hat_insample=base["fitted"],
            sigmah=np.maximum(base["sigma"], 1e-9),
            intervals_method="normality",
        )
    point = summing @ fitted.P @ base["mean"]
    return point, point[..., None] + fitted.sampler.sigmah_rec[..., None] * ndtri(LEVELS)
