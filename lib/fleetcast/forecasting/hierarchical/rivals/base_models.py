"""ETS and ARIMA for each series by itself, through statsforecast."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from fleetcast.errors import unknown
from fleetcast.forecasting.hierarchical.study import Study, periods

# A model's form is chosen again when the history has grown by this share. ARIMA's search is slow.
SEARCH_AFTER = {"ETS": 0.05, "ARIMA": 0.25}
LONG_SEASON = 12  # beyond this, the likelihood seldom pays for a state for every step of it


class _Fit(NamedTuple):
    mean: np.ndarray
    sigma: np.ndarray
    fitted: np.ndarray
    fell_back: bool
    form: Any  # an unfitted model of the same form, or None


def _searcher(model: str, season: int, steps: int) -> Any:
    from statsforecast.models import MSTL, AutoARIMA, AutoETS

    if model not in SEARCH_AFTER:
        raise unknown("classical model", model, SEARCH_AFTER)
    # R's auto.arima ranks orders by conditional least squares under the same condition.
    quick = steps > 150 or season > 12
    if season > LONG_SEASON and steps >= 2 * season:  # STL takes the seasons out, as R does
        rest = AutoETS(model="ZZN") if model == "ETS" else AutoARIMA(approximation=quick)
        return MSTL(periods(season, steps), trend_forecaster=rest)
    if model == "ETS":
        return AutoETS(season)
    return AutoARIMA(season_length=season, approximation=quick)


def _same_form(fitted: Any) -> Any:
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


def _fit(model: Any, series: np.ndarray, horizon: int, fell_back: bool = False) -> _Fit:
    with warnings.catch_warnings(action="ignore"):  # rejected candidate orders warn
        found = model.fit(series).predict(horizon, level=[80])
        fitted = np.asarray(model.predict_in_sample()["fitted"])
    mean, sigma = np.asarray(found["mean"]), np.asarray(found["hi-80"] - found["lo-80"])
    fitted = np.where(np.isfinite(fitted), fitted, series)
    return _Fit(mean, sigma / (2 * ndtri(0.9)), fitted, fell_back, _same_form(model))


def _first_that_works(
    model: str, series: np.ndarray, season: int, horizon: int, form: Any = None
) -> _Fit:
    from statsforecast.models import SeasonalNaive

    for candidate in filter(None, [form, _searcher(model, season, len(series))]):
        try:
            fit = _fit(candidate, series, horizon)
        except MemoryError:
            raise
        except Exception:  # statsforecast raises all kinds on series that do not suit a form
            continue
        if np.isfinite(fit.mean + fit.sigma).all():
            return fit
    return _fit(SeasonalNaive(season), series, horizon, fell_back=True)


def _stacked(fits: list[_Fit]) -> dict[str, np.ndarray]:
    fields = ("mean", "sigma", "fitted", "fell_back")
    return {field: np.array([getattr(fit, field) for fit in fits]) for field in fields}


def rolling_base_forecasts(study: Study, model: str) -> list[dict[str, np.ndarray]]:
    """At each origin, the `mean` and `sigma` [series, horizon] of "ETS" or "ARIMA", and its
    `fitted` past. Parameters are always refitted; see `SEARCH_AFTER`.

    Where the model fails, seasonal naive stands in, and `fell_back` says so.
    """
    values, season = study.hierarchy.values, study.hierarchy.season
    found, searched_at = {}, 0
    forms: list = []
    for origin in sorted(study.origins):
        if origin >= (1 + SEARCH_AFTER[model]) * searched_at:
            forms, searched_at = [None] * len(values), origin
        fits = [
            _first_that_works(model, series[:origin].copy(), season, study.horizon, form)
            for series, form in zip(values, forms)
        ]
        found[origin], forms = _stacked(fits), [fit.form for fit in fits]
    return [found[origin] for origin in study.origins]
