"""Separate forecasts of every series, made coherent by hierarchicalforecast."""

import warnings

import numpy as np
from scipy.special import ndtri

from fleetcast.forecasting.hierarchical.study import LEVELS

RECONCILERS = ("NaiveBU", "MinT-ols", "MinT-shr", "ERM")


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
