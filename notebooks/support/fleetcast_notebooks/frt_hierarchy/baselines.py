"""The rivals that need no training, as jobs."""

from typing import Any

import pandas as pd

from fleetcast.forecasting.hierarchical.rivals.classical import (
    RECONCILERS,
    reconcile,
    rolling_base_forecasts,
)
from fleetcast.forecasting.hierarchical.study import LEVELS, Study, floored, naive_quantiles


def reconciled(study: Study, model: str) -> pd.DataFrame:
    """ETS or ARIMA, with a row for each origin and each way to reconcile."""
    rows = []
    for back, base in enumerate(rolling_base_forecasts(study, model)):
        past, actual = study.case(study.origins[back])
        failed = base["fell_back"].sum()
        for method in RECONCILERS:
            point, quantiles = reconcile(method, past.summing.to_numpy(), past.values, base)
            found = {"quantiles": floored(past, quantiles), "point": point, "actual": actual}
            rows.append({"back": back, "model": f"{model}-{method}", "failed": failed} | found)
    return pd.DataFrame(rows)


def seasonal_naive(study: Study, back: int) -> dict[str, Any]:
    past, actual = study.case(study.origins[back])
    quantiles = naive_quantiles(past, study.horizon)
    median = quantiles[..., LEVELS.index(0.5)]
    return {"model": "SeasonalNaive", "quantiles": quantiles, "point": median, "actual": actual}
