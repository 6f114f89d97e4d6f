"""ETS and ARIMA for each series by itself, made coherent by hierarchicalforecast."""

import warnings
from typing import Any

import numpy as np
from scipy.special import ndtri

from fleetcast.forecasting.hierarchical.study import LEVELS, Study, periods
from fleetcast.forecasting.nixtla import quantiles_from, searcher
from fleetcast.forecasting.quiet import quietly

# A model's form is chosen again when the history has grown by this share. ARIMA's search is slow.
SEARCH_AFTER = {"ETS": 0.05, "ARIMA": 0.25}
LONG_SEASON = 12  # beyond this, the likelihood seldom pays for a state for every step of it
RECONCILERS = ("NaiveBU", "MinT-ols", "MinT-shr", "ERM")


def _searcher(model: str, season: int, steps: int) -> Any:
    from statsforecast.models import MSTL, AutoARIMA, AutoETS

    if season > LONG_SEASON and steps >= 2 * season:  # STL takes the seasons out, as R does
        rest = AutoETS(model="ZZN") if model == "ETS" else AutoARIMA(approximation=True)
        return MSTL(periods(season, steps), trend_forecaster=rest)
    return searcher(f"Auto{model}", season, steps)


def _same_form(fitted: Any) -> Any:
    """An unfitted model of the same form, or None."""
    from statsforecast.models import ARIMA, AutoARIMA, AutoETS

    if isinstance(fitted, AutoETS) and "components" in fitted.model_:
        letters = fitted.model_["components"]
        return AutoETS(fitted.season_length, letters[:3], damped=letters[3] == "D")
    if isinstance(fitted, AutoARIMA):
        p, q, seasonal_p, seasonal_q, season, d, seasonal_d = fitted.model_["arma"]
        return ARIMA(
            (p, d, q),
            season,
            (seasonal_p, seasonal_d, seasonal_q),
            include_mean="intercept" in fitted.model_["coef"],
            include_drift="drift" in fitted.model_["coef"],
        )
    return None


def _fit(model: Any, series: np.ndarray, horizon: int, fell_back: bool = False) -> dict[str, Any]:
    with quietly():  # rejected candidate orders warn
        low, mean, high = quantiles_from(model.fit(series).predict, (0.1, 0.5, 0.9), horizon).T
        fitted = np.asarray(model.predict_in_sample()["fitted"])
    sigma, fitted = (high - low) / (2 * ndtri(0.9)), np.where(np.isfinite(fitted), fitted, series)
    return {"mean": mean, "sigma": sigma, "fitted": fitted, "fell_back": fell_back}


def _first_that_works(
    model: str, series: np.ndarray, season: int, horizon: int, form: Any
) -> tuple[dict[str, Any], Any]:
    """The fit, and its form."""
    from statsforecast.models import SeasonalNaive

    for candidate in filter(None, [form, _searcher(model, season, len(series))]):
        try:
            fit = _fit(candidate, series, horizon)
        except MemoryError:
            raise
        except Exception:  # statsforecast raises all kinds on series that do not suit a form
            continue
        if np.isfinite(fit["mean"] + fit["sigma"]).all():
            return fit, _same_form(candidate)
    return _fit(SeasonalNaive(season), series, horizon, fell_back=True), None


def rolling_base_forecasts(study: Study, model: str) -> list[dict[str, np.ndarray]]:
    """At each origin, the `mean` and `sigma` [series, horizon] of "ETS" or "ARIMA", and its
    `fitted` past. Parameters are always refitted; see `SEARCH_AFTER`.

    Where the model fails, seasonal naive stands in, and `fell_back` says so.
    """
    values, season = study.hierarchy.values, study.hierarchy.season
    found, searched_at = {}, 0
    forms: Any = []
    for origin in sorted(study.origins):
        if origin >= (1 + SEARCH_AFTER[model]) * searched_at:
            forms, searched_at = [None] * len(values), origin
        tried = [
            _first_that_works(model, series[:origin].copy(), season, study.horizon, form)
            for series, form in zip(values, forms)
        ]
        fits, forms = zip(*tried)
        found[origin] = {part: np.array([fit[part] for fit in fits]) for part in fits[0]}
    return [found[origin] for origin in study.origins]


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
