"""Steps inside the jobs of notebook 04."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.forecasting import Forecaster, Task, backtest
from fleetcast.forecasting.pfd import Windows, best_forecast
from fleetcast.metrics import supply_use, timed
from fleetcast.packing import Purchase, buy_servers, validate_purchase
from fleetcast.packing.servers.staged import NoSolution

# Names, each with forecast[origin and product, day]. A network's name comes once for each seed.
Forecasts = Iterable[tuple[str, np.ndarray]]
NO_ORDERS = pd.DataFrame(columns=["product", "sent", "due", "vcpus"], dtype=int)


def by_product(score: Callable, forecasts: Forecasts, products: int) -> pd.DataFrame:
    """[product, model]: the mean, over origins and seeds, of the `score` of a forecast's rows."""
    names, arrays = zip(*forecasts)
    rows = [score(forecast).reshape(-1, products).mean(axis=0) for forecast in arrays]
    return pd.DataFrame(rows, names).groupby(level=0, sort=False).mean().T


@dataclass(frozen=True, eq=False)
class World:
    """The demand under one draw of simulated customers."""

    values: np.ndarray  # vCPUs [product, day]
    orders: pd.DataFrame
    foreseen: Callable[[int, int], np.ndarray]  # what they will likely take, from an origin on
    seed: int

    def scored(self, windows: Windows, forecasts: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """A row for each product, with each forecast's relative error."""
        table = by_product(windows.relative_errors, forecasts.items(), len(self.values))
        return table.reset_index(names="product")


def by_forecaster(
    model: Forecaster, past: np.ndarray, horizon: int, covariates: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """The model's median from past[row, day], and the number of rows that it failed on."""
    task = Task(horizon, past.shape[1], season=7, levels=(0.5,))
    result = backtest(model, past, [past.shape[1]], task, covariates=covariates)
    return result.quantiles[0, ..., 0].clip(0), int(result.fell_back.sum())


def ordered_so_far(orders: pd.DataFrame, products: int, origin: int, days: range) -> np.ndarray:
    """[product, day]: the vCPUs due by each of `days`, in the orders sent before `origin`."""
    known, total = orders[orders.sent < origin], np.zeros((products, len(days)))
    due = known.due.to_numpy()[:, None] <= np.array(days)
    np.add.at(total, known["product"].to_numpy(int), known.vcpus.to_numpy(float)[:, None] * due)
    return total


def covered(demand: np.ndarray, origin: int, horizon: int, level: float) -> pd.DataFrame:
    """For each day ahead, the share of the series that `forecast_demand`'s bound covered.

    A product that is yet to be launched has no level, and is left out.
    """
    demand = demand[demand[:, :origin].any(axis=1)]
    found = best_forecast(demand[:, :origin], NO_ORDERS, horizon)
    ahead, actual = np.arange(1, horizon + 1), demand[:, origin : origin + horizon]
    share, flagged = (actual <= found.bound(level)).mean(axis=0), ahead > found.record.days_tested
    return pd.DataFrame({"ahead": ahead, "covered": share, "flagged": flagged})


def timed_purchase(wanted: pd.DataFrame, servers: pd.DataFrame, method: str, **limits: Any) -> dict:
    """A method's checked cost, with the lower bound, its CPU seconds and the servers' use."""
    buy_servers(wanted[:2].assign(count=3), servers, method)  # so that loading is not timed
    try:
        purchase, seconds = timed(buy_servers, wanted, servers, method, **limits)
    except NoSolution:
        return {"solved": 0}
    cost = validate_purchase(purchase.layouts, wanted, servers)
    row = {"solved": 1, "cost": cost, "bound": purchase.lower_bound, "seconds": seconds}
    return row | supply_use(purchase.layouts, wanted, servers)


def totals(purchases: list[Purchase], catalogue: pd.DataFrame) -> dict[str, Any]:
    """The cost and the servers of all the purchases, and the vCPUs that each one supplies."""
    layouts, vcpus = [each.layouts for each in purchases], catalogue.set_index("name").cpu
    supplied = np.array([each["count"] @ each[vcpus.index] @ vcpus for each in layouts], float)
    servers = sum(each["count"].sum() for each in layouts)
    return {"cost": sum(each.cost for each in purchases), "servers": servers, "supplied": supplied}
