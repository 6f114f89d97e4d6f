"""`forecast_demand`: whichever method would have done best on the user's own past."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.pfd.examples import Windows, make_windows
from fleetcast.forecasting.pfd.network import Recipe
from fleetcast.forecasting.pfd.rules import RULES, Rule, fit_fulfilment
from fleetcast.forecasting.pfd.training import fit, predict
from fleetcast_readers.series.daily import demand_by_day, orders_by_day

Method = Callable[[Windows], np.ndarray]
HISTORY = 182  # days that a forecast looks at, where there are enough
VALIDATION = 0.3  # the last share of the days, up to a year, on which methods are compared
ORIGINS = 30  # in each part, at most, for the rules
NETWORK_ROWS = 40_000  # training windows, at most
STEPS = 800


@dataclass(frozen=True, eq=False)
class DemandForecast:
    point: np.ndarray  # [product, day]
    method: str
    scores: pd.Series  # each method's MAE on validation
    errors: np.ndarray  # [window, day]: on validation, in units of `size`
    weights: np.ndarray  # [window, 1]
    size: np.ndarray  # [product, 1]

    def bound(self, level: float) -> np.ndarray:
        """[product, day]: the point, plus the margin that covered `level` of the validation days.

        Each week ahead has its own margin, and large products count for more.
        """
        margins = np.full(self.point.shape[1], np.nan)
        for first in range(0, len(margins), 7):
            errors = self.errors[:, first : first + 7]
            if (known := np.isfinite(errors)).any():
                weights = np.broadcast_to(self.weights, errors.shape)[known]
                margins[first : first + 7] = np.quantile(
                    errors[known], level, weights=weights, method="inverted_cdf"
                )
        # Beyond what a short history shows, errors grow as a random walk's do.
        seen, days = np.isfinite(margins).sum(), np.arange(1, len(margins) + 1)
        margins[seen:] = margins[seen - 1] * np.sqrt(days[seen:] / seen)
        return (self.point + self.size * margins).clip(0)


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

    Weekly rules, with and without the orders, and PFD's network are compared on the last part of
    `demand`. The result's `attrs` hold the winning "method", each one's "validation MAE", and the
    "repairs" made to the input.
    """
    if not isinstance(horizon, Integral) or horizon < 1:
        raise InputError(f"horizon must be a whole number of days, 1 or more; got {horizon!r}.")
    if level is not None and not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level is a share between 0 and 1, such as 0.95; got {level!r}.")
    wide, repairs = demand_by_day(demand)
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
    }
    return table


def best_forecast(
    demand: np.ndarray,
    orders: pd.DataFrame,
    horizon: int,
    seed: int = 0,
    only: Iterable[str] = (),
    steps: int = STEPS,
) -> DemandForecast:
    """`forecast_demand` on demand[product, day]. `only` names rules, to use nothing else."""
    days = demand.shape[1]
    cut = days - min(max(round(VALIDATION * days), 7), 365)
    history = min(HISTORY, max(cut // 14 * 7, 7))

    def windows(first: int, end: int, count: int) -> Windows:
        stride = -(-(end - first) // count)
        stride += stride % 7 == 0  # origins on every weekday
        origins = range(first, end, stride)
        return make_windows(demand[:, :end], orders, origins, history, horizon)

    validation = windows(cut, days, ORIGINS)
    methods = {name: _by_rule(RULES[name]) for name in list(only) or RULES}
    if not only and cut > history:
        earlier, everything = windows(history, cut, ORIGINS), windows(history, days, 2 * ORIGINS)
        refitted = _add_orders(methods, validation, earlier, everything)
        if cut - history >= 2 * horizon >= 14:
            training = windows(history, cut, max(NETWORK_ROWS // len(demand), ORIGINS))
            _add_network(methods, refitted, training, validation, steps, seed)
    else:
        refitted = {}

    tried = {name: method(validation) for name, method in methods.items()}
    scores = pd.Series({name: validation.mae(forecast) for name, forecast in tried.items()})
    winner = scores.idxmin()  # on a tie the simplest, which comes first
    now = make_windows(demand, orders, [days], history, horizon)
    errors = (validation.future - tried[winner]) / validation.scale
    point = (methods | refitted)[winner](now)
    return DemandForecast(point, winner, scores, errors, validation.scale, now.scale)


def _by_rule(rule: Rule) -> Method:
    return lambda windows: rule(windows.past, windows.horizon)


def with_orders(method: Method, learned_on: Windows) -> Method:
    """`method`, plus the orders at the rate at which they were fulfilled in `learned_on`."""
    fulfilment = fit_fulfilment(learned_on, method(learned_on))
    return lambda windows: method(windows) + fulfilment.effect(windows.announced)


def _best(methods: dict[str, Method], validation: Windows) -> list[str]:
    return sorted(methods, key=lambda name: validation.mae(methods[name](validation)))


def _add_orders(
    methods: dict[str, Method], validation: Windows, earlier: Windows, everything: Windows
) -> dict[str, Method]:
    """Add the best rules plus orders. Returns them again, learned on all days, for the future."""
    refitted = {}
    for name in _best(methods, validation)[:3] if everything.announced.any() else ():
        methods[f"{name} + orders"] = with_orders(methods[name], earlier)
        refitted[f"{name} + orders"] = with_orders(methods[name], everything)
    return refitted


def _add_network(
    methods: dict[str, Method],
    refitted: dict[str, Method],
    training: Windows,
    validation: Windows,
    steps: int,
    seed: int,
) -> None:
    """Add PFD's network, and its mean with the best rule."""
    rule = _best(methods, validation)[0]
    network, _ = fit(Recipe("PFD", smooth=3), training, validation, steps, 32, 0.001, seed)
    methods["PFD"] = lambda windows: predict(network, windows)

    def mean_with(other: Method) -> Method:
        return lambda windows: (predict(network, windows) + other(windows)) / 2

    name = f"mean of PFD and {rule}"
    methods[name], refitted[name] = mean_with(methods[rule]), mean_with((methods | refitted)[rule])
