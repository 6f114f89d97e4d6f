"""Simulated demand, and simulated customers who announce some of it."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from fleetcast.data.tables import long_table
from fleetcast_readers.messages.records import Request

_WORDINGS = (
    "We need {n} {name} on {day:%Y-%m-%d}.",
    "Please reserve {n:,} {name} instances for {day:%B} {day.day}.",
    "I want {n:,} {name} at {day.month}.{day.day}",
    "Could you add {name} x{n} in {lead} days?",
    "We might need {n} {name} on {day:%Y-%m-%d}, depending on the launch.",  # this goes to review
)


def simulate_demand(products: int, days: int, seed: int) -> pd.DataFrame:
    """Daily vCPUs that grow, drift, and dip at weekends."""
    rng, time = np.random.default_rng(seed), np.arange(days)
    series = {}
    for number in range(products):
        drift = lfilter([0.006], [1, -0.99], rng.normal(size=days))
        shape = np.exp(rng.normal(4e-4, 2e-4) * time + drift) * (1 - 0.06 * (time % 7 > 4))
        series[f"product{number:02}"] = rng.uniform(5e3, 3e4) * shape * rng.normal(1, 0.01, days)
    return long_table(series, "2021-02-01", "1D")


@dataclass(frozen=True)
class Habits:
    """How customers treat their orders. Whoever comes is 0 to 7 days late, and takes about 70%."""

    stay: float = 10  # days, on average; math.inf for customers who keep what they order
    reliability: float = 0.8  # the share of orders of which anything is taken
    size: float = 0.3  # of a typical order, as a share of the product's demand

    def draw(self, rng: np.random.Generator) -> tuple[int, float, float]:
        """One order's delay, length and share. Every habit uses the same random numbers."""
        delay, length = int(rng.integers(8)), rng.geometric(0.1) * self.stay / 10
        return delay, length, rng.beta(3.5, 1.5) * (rng.random() > 1 - self.reliability)

    @cache  # noqa: B019  (there are only a few habits)
    def response(self, days: int) -> np.ndarray:
        """The median share of an order that is in use, on each day from the one that it is due."""
        rng = np.random.default_rng(0)
        delay, length, share = np.array([self.draw(rng) for _ in range(2001)]).T[..., None]
        since = np.arange(days) - delay
        return np.median(share * ((since >= 0) & (since < length)), axis=0)


@dataclass(frozen=True, eq=False)
class Customers:
    habits: Habits
    requests: list[Request]
    orders: pd.DataFrame  # what they meant: product, sent, due and start as positions, and vcpus
    taken: pd.DataFrame  # vCPUs [product, day]

    def foreseen(self, origin: int, horizon: int) -> np.ndarray:
        """[product, day]: what they will take, as foreseen from their true habits.

        It knows what is in use before `origin` and the orders sent by then, but no later draw.
        """
        days = np.arange(horizon)
        likely_to_remain = (1 - 1 / self.habits.stay) ** (days + 1) >= 0.5
        future = self.taken.to_numpy()[:, origin - 1, None] * likely_to_remain
        response = self.habits.response(horizon + 8)
        awaited = self.orders[(self.orders.sent < origin) & (self.orders.start >= origin)]
        for product, due, vcpus in awaited[["product", "due", "vcpus"]].itertuples(index=False):
            since = origin + days - due
            future[product] += vcpus * np.where(since >= 0, response[since.clip(0)], 0)
        return future


def simulate_orders(
    demand: pd.DataFrame, catalogue: pd.DataFrame, rate: float, habits: Habits, seed: int
) -> Customers:
    """Customers who order for `rate` of the days of demand[product, day], 7 to 120 days ahead."""
    rng, values = np.random.default_rng(seed), demand.to_numpy()
    taken, requests, orders = np.zeros(demand.shape), [], []
    for row, due in np.argwhere(rng.random(demand.shape) < rate):
        lead, kind = int(rng.integers(7, 121)), catalogue.iloc[rng.integers(len(catalogue))]
        size = rng.lognormal(np.log(habits.size), 0.6) * values[row, max(due - lead, 0)]
        count, (delay, length, share) = round(size / kind.cpu), habits.draw(rng)
        wording, user = rng.choice(_WORDINGS, p=[0.24] * 4 + [0.04]), f"u{rng.integers(30):02}"
        if not count or due < lead:
            continue
        start, vcpus = due + delay, count * kind.cpu
        taken[row, start : start + math.ceil(min(length, demand.shape[1]))] += share * vcpus
        text = wording.format(n=count, name=kind["name"], day=demand.columns[due], lead=lead)
        sent = demand.columns[due - lead].date()
        requests.append(Request(user, sent, text, {}, demand.index[row]))
        orders.append((row, due - lead, due, start, vcpus))
    table = pd.DataFrame(orders, columns=["product", "sent", "due", "start", "vcpus"])
    return Customers(habits, requests, table, pd.DataFrame(taken, demand.index, demand.columns))
