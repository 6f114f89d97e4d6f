"""`forecast_demand`: whichever method would have done best on the user's own past."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.arguments import check, check_size
from fleetcast.errors import some
from fleetcast.forecasting.margins import margins
from fleetcast.forecasting.pfd.examples import make_windows
from fleetcast.forecasting.pfd.response import learn_response
from fleetcast.forecasting.pfd.rules import RULES, last_week
from fleetcast_readers.series.daily import demand_by_day, orders_by_day

SPANS = 3  # a number of days ahead is tested if the errors cover it this many times over
WIDEST, DAYS_A_PEAK = 2, 15  # a margin in peaks of its product, and the days that add one more
AHEAD = (0, 7, 30, 90, 180, 365, 730)  # days, between which coverage is reported
HISTORY = 182  # days that a forecast looks at, where there are enough
ORIGINS = 60  # on which rules are compared, at most
TRUST = (0.0, 0.5, 1.0)  # the shares of the orders' response that are tried
BOUNDED = "last week with half its growth"  # the rule behind every bound, whichever rule wins
SHORTFALL = 0.1  # of the measured coverage below its level, which earns a warning


def size_of(past: np.ndarray) -> np.ndarray:
    """[row, 1]: the last week's mean, unless that week was quieter than its month.

    A product that has paused keeps a tenth of its usual size, since it may come back.
    """
    means = [past[:, -7:].mean(axis=1), past[:, -28:].mean(axis=1), 0.1 * past.mean(axis=1)]
    return np.max(means, axis=0)[:, None]


class Record(NamedTuple):
    """Forecasts from rising origins. The last origin is the first day that is not known."""

    origins: np.ndarray
    forecast: np.ndarray  # [origin, product, day]
    actual: np.ndarray  # the same, with NaN from the last origin on
    size: np.ndarray  # [origin, product, 1]

    @property
    def days_tested(self) -> int:
        return int(self.origins[-1] - self.origins[0]) // SPANS

    def bound(self, level: float) -> np.ndarray:
        """[product, day]: the last forecast, plus the margin that should cover `level` of days."""
        return (self.forecast[-1] + self.size[-1] * self._margins(level, -1)).clip(0)

    def _margins(self, level: float, now: int) -> np.ndarray:
        """[product, day]: as shares of each one's size, from what was known at origins[now]."""
        origins, end = self.origins[:now], self.origins[now]
        found = np.zeros_like(self.forecast[-1])
        known = origins[:, None] + np.arange(found.shape[1]) < end
        for product in np.flatnonzero(self.size[now]):
            size = self.size[:, product]
            missed = self.actual[:now, product] - self.forecast[:now, product]
            missed[~known] = np.nan
            # The floor keeps the first days of a launch from counting as errors without limit.
            errors = missed / np.maximum(size[:now], size[now] / 2)
            first = np.argmax(size[:now] > 0)  # the launch itself counts only if nothing else does
            span = end - origins[first]
            found[product] = margins(errors[first:], span, 7, [level], either_way=True)[:, 0]
            # A launch in the last days would otherwise be carried on to many times its size.
            peak = self.actual[:now, product][known].max(initial=size[now].item())
            most = peak / size[now] * (WIDEST + np.arange(found.shape[1]) / DAYS_A_PEAK)
            found[product] = found[product].clip(max=most)
        return found

    def coverage(self, level: float) -> dict[str, float]:
        """The share of the last third's days that margins from before it covered, by days ahead."""
        cut = int(np.searchsorted(self.origins, self.origins[-1] - self.days_tested))
        if not cut:
            return {}
        bounds = (self.forecast[cut:] + self.size[cut:] * self._margins(level, cut)).clip(0)
        judged = np.isfinite(self.actual[cut:]) & (self.size[cut] > 0)
        covered = (judged & (self.actual[cut:] <= bounds)).sum(axis=(0, 1))
        days = judged.sum(axis=(0, 1))
        tested = np.count_nonzero(days)
        return {
            f"days {first + 1} to {min(last, tested)}": float(
                covered[first:last].sum() / days[first:last].sum()
            )
            for first, last in pairwise(AHEAD)
            if first < tested
        }


@dataclass(frozen=True, eq=False)
class DemandForecast:
    point: np.ndarray  # [product, day]
    method: str
    scores: pd.Series  # each method's MAE on the past
    record: Record
    kept: float  # the share of an order that is counted on, at its peak

    def bound(self, level: float) -> np.ndarray:
        """[product, day]: what should cover `level` of the days. At 0.5 it is the point.

        It does not start from the point, since the largest products decide which rule wins.
        """
        if level == 0.5:
            return self.point
        further = np.maximum if level > 0.5 else np.minimum
        return further(self.point, self.record.bound(level))


def forecast_demand(
    demand: pd.DataFrame,
    orders: pd.DataFrame | None = None,
    horizon: int = 90,
    seed: int = 0,
    *,
    level: float | None = None,
) -> pd.DataFrame:
    """Each product's demand for the `horizon` days after the data, as unique_id, ds and y.

    demand: unique_id, ds and y, by day.
    orders: unique_id, sent, due and vcpus. Those sent after the last day of `demand` are not used.
    level:  a service level such as 0.95. Then y is what covers that share of days, not the median.

    Weekly rules are compared from origins all through `demand`, and the orders are added as far as
    earlier ones were kept. The result's `attrs` hold the winning "method", each one's "validation
    MAE", the "repairs" made to the input, and the share of the "orders kept". With `level`, they
    also hold the "tested days" ahead, and the "coverage" of its last third, by days ahead.

    >>> days = pd.date_range("2025-01-01", periods=120)
    >>> demand = pd.DataFrame({"unique_id": "small VMs", "ds": days, "y": 400.0})
    >>> forecast_demand(demand, horizon=2).y.tolist()
    [400.0, 400.0]
    """
    check(horizon=horizon, level=level)
    wide, repairs = demand_by_day(demand)
    check_size(products=len(wide), days=horizon, origins=ORIGINS)
    numbered = orders_by_day(orders, wide)
    repairs["orders sent after the last day left out"] = int((numbered.sent >= wide.shape[1]).sum())

    found = best_forecast(wide.to_numpy(), numbered, int(horizon), seed)
    values = found.point if level is None else found.bound(level)
    days = pd.date_range(wide.columns[-1], periods=horizon + 1, freq="D")[1:]
    index = pd.MultiIndex.from_product([wide.index, days], names=["unique_id", "ds"])
    table = pd.DataFrame({"y": values.ravel()}, index).reset_index()
    table.attrs = {
        "method": found.method,
        "validation MAE": found.scores.to_dict(),
        "repairs": {what: count for what, count in repairs.items() if count},
        "orders kept": float(found.kept),
    }
    if (numbered.due >= wide.shape[1]).any() and not found.kept:
        warnings.warn(
            "The orders are left out, since no earlier ones clearly raised the demand. Supply past "
            "orders too, or add the open ones that you trust to the forecast by hand.",
            stacklevel=2,
        )
    if level is not None:
        tested, coverage = min(found.record.days_tested, horizon), found.record.coverage(level)
        table.attrs |= {"tested days": tested, "coverage": coverage}
        if len(unsold := wide.index[~found.record.size[-1, :, 0].astype(bool)]):
            warnings.warn(
                f"No level can be set for {some(unsold)}, which had no demand lately, so y has no "
                "margin there. Plan a launch from its orders, or from a product that is like it.",
                stacklevel=2,
            )
        if tested < horizon:
            warnings.warn(
                f"{wide.shape[1]} days of demand can test a level only {tested} days ahead, and "
                f"the margin beyond is a guess. Testing {horizon} days takes about "
                f"{SPANS * horizon + min(HISTORY, SPANS * horizon // 2)}.",
                stacklevel=2,
            )
        if short := [ahead for ahead, share in coverage.items() if share < level - SHORTFALL]:
            warnings.warn(
                f"On the last third of the demand, the level {level} covered only "
                f"{coverage[short[-1]]:.0%} at {short[-1]} ahead. Consider a higher one.",
                stacklevel=2,
            )
    return table


def best_forecast(
    demand: np.ndarray,
    orders: pd.DataFrame,
    horizon: int,
    seed: int = 0,
    only: Iterable[str] = (),
    steps: int = 0,
) -> DemandForecast:
    """`forecast_demand` on demand[product, day]. `only` names rules, to use nothing else.

    It draws nothing and trains no network, so `seed` and `steps` have no effect.
    """
    (products, days), only = demand.shape, list(only)
    history = min(HISTORY, max(days // 21 * 7, 7))
    stride = -(-(days - history) // ORIGINS)
    origins = [*range(history, days, stride + (stride % 7 == 0)), days]  # on every weekday
    every = make_windows(demand, orders, origins, history, horizon)
    size = size_of(every.past)
    every = replace(every, scale=size + 1e-30)  # each product's own, whatever the others' are
    past = np.repeat(origins, products) < days
    seen = every.take(past)

    response = learn_response(demand, orders[:0] if only else orders[orders.sent < days])
    added = np.concatenate([response.change(demand[:, :o], orders, horizon) for o in origins])
    plain = last_week(seen.past, horizon)
    trust = min(TRUST, key=lambda share: seen.relative_errors(plain + share * added[past]).mean())

    tried = {
        name: (RULES[name](every.past, horizon) + trust * added).clip(0) for name in only or RULES
    }
    scores = pd.Series({name: seen.mae(each[past]) for name, each in tried.items()})
    point = tried[scores.idxmin()][~past]  # on a tie the simplest, which comes first
    parts = tried[only[0] if only else BOUNDED], every.future, size
    record = Record(
        np.array(origins), *(part.reshape(len(origins), products, -1) for part in parts)
    )
    scores = scores.add_suffix(" + orders" * bool(trust))
    return DemandForecast(point, scores.idxmin(), scores, record, trust * response.shares.max())
