"""Tables of forecasts with a bound on each, scored as Rossi et al. score them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fleetcast.forecasting.reserving import moving_spread
from fleetcast.metrics.service import margin_for, service_level

if TYPE_CHECKING:  # it loads torch
    from fleetcast_notebooks.hbnn.study import Forecast

KEYS = ["model", "resource", "trace"]


def point_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows`, with the errors of the `Forecast` in each one's column `forecast`."""
    return rows.join(pd.DataFrame([each.errors() for each in rows.forecast], rows.index))


def served(
    rows: pd.DataFrame,
    bounds: Callable[["Forecast"], np.ndarray],
    levels: Sequence[float],
    part: str = "test",
) -> pd.DataFrame:
    """`service_level` by model, resource, trace and level, on "test" or "valid".

    `bounds` gives [step, level] for a forecast. Seeds are averaged.
    """
    scores = []
    for *key, forecast in rows[[*KEYS, "forecast"]].to_numpy():
        steps = getattr(forecast, part)
        for level, bound in zip(levels, bounds(forecast)[steps].T):
            found = service_level(forecast.actual[steps], bound, level)
            scores.append(dict(zip(KEYS, key)) | {"level": level} | found)
    return pd.DataFrame(scores).groupby([*KEYS, "level"], as_index=False, sort=False).mean()


def with_margins(forecast: "Forecast", shares: Sequence[float], steps: slice) -> np.ndarray:
    """Bounds [step, share]: the mean, plus the constant that covers each share of `steps`."""
    actual, mean = forecast.actual[steps], forecast.mean[steps]
    return forecast.mean[:, None] + [margin_for(actual, mean, share) for share in shares]


def matched(points: pd.DataFrame, rivals: pd.DataFrame, levels: Sequence[float]) -> pd.DataFrame:
    """`served` for point forecasts whose margins give them the SR of `rivals` on the test part."""
    pairs = points.merge(rivals, on=["resource", "trace", "seed"], suffixes=("", " rival"))
    rival_of = dict(zip(pairs.forecast, pairs["forecast rival"]))

    def bounds(forecast: "Forecast") -> np.ndarray:
        covered = forecast.actual[:, None] <= rival_of[forecast].gaussian(levels)
        return with_margins(forecast, covered[forecast.test].mean(axis=0), forecast.test)

    return served(pairs, bounds, levels)


def transferred(rows: pd.DataFrame) -> pd.DataFrame:
    """`point_errors`, mean spreads and the 99% bound's loss. Tuned models gain " FT"."""
    rows = point_errors(rows.assign(model=rows.model + np.where(rows.tuned, " FT", "")))
    for part in ("spread", "aleatoric", "epistemic"):
        rows[part] = [getattr(each, part)[each.test].mean() for each in rows.forecast]
    at_99 = served(rows, lambda forecast: forecast.own([0.99]), [0.99])
    return rows.merge(at_99[KEYS].assign(ql99=at_99.ql))


def later(rows: pd.DataFrame, steps: int) -> pd.DataFrame:
    """The same forecasts, with a test that starts so many steps later."""
    return rows.assign(forecast=[each.later(steps) for each in rows.forecast])


def with_moving_spread(rows: pd.DataFrame) -> pd.DataFrame:
    """Point forecasts, given the spread that `fleetcast.reserve` gives ridge."""
    spreads = [moving_spread(each.actual - each.mean, each.ahead) for each in rows.forecast]
    found = [replace(each, aleatoric=spread) for each, spread in zip(rows.forecast, spreads)]
    return rows.assign(model=rows.model + ", moving spread", forecast=found)


def significant_wins(rows: pd.DataFrame) -> pd.DataFrame:
    """[winner, loser]: the traces on which a Diebold-Mariano test at 5% prefers the first.

    `rows` hold one forecast for each model and trace.
    """
    from statsmodels.tsa.stattools import diebold_mariano_test

    models = rows.model.unique()
    wins = pd.DataFrame(0, models, models)
    for _, own in rows.groupby("trace"):
        for (first, a), (second, b) in combinations(zip(own.model, own.forecast), 2):
            actual, one, other = a.actual[a.test], a.mean[a.test], b.mean[b.test]
            if not np.array_equal(one, other):
                test = diebold_mariano_test(actual, one, other, horizon=a.ahead, harvey_adj=True)
                winner, loser = (first, second) if test.statistic < 0 else (second, first)
                wins.loc[winner, loser] += test.pvalue < 0.05
    return wins
