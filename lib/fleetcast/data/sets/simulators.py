"""Seeded stand-ins for private or large data: fleets, regimes, a hierarchy and customers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.data.tables import long_table
from fleetcast_readers.messages.records import Request

DAY = 288  # five-minute steps
STEPS = 14 * DAY
COPIES, HOURS = 2, 1100  # items in each regime, and hours in each item
FAN_OUT = 5  # series under each zone, and zones under each city
_WORDINGS = (
    "We need {n} {name} on {day:%Y-%m-%d}.",
    "Please reserve {n:,} {name} instances for {day:%B} {day.day}.",
    "I want {n:,} {name} at {day.month}.{day.day}",
    "Could you add {name} x{n} in {lead} days?",
    "We might need {n} {name} on {day:%Y-%m-%d}, depending on the launch.",  # this goes to review
)


def _wander(rng: np.random.Generator, memory: float) -> np.ndarray:
    """Noise of variance 1 that forgets over about `memory` steps."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=STEPS))


def _daily(peak_hour: float) -> np.ndarray:
    return np.cos(2 * np.pi * (np.arange(STEPS) / DAY - peak_hour / 24))


def _mixed(rng: np.random.Generator) -> np.ndarray:
    """A few heavy VMs with daily rhythms of their own, among light ones that drift."""
    if rng.random() < 0.4:
        rhythm = 1 + 0.4 * _daily(rng.uniform(0, 24))
        return rng.uniform(0.25, 0.5) * (rhythm + 0.08 * _wander(rng, 36))
    return rng.uniform(0.06, 0.2) * np.exp(0.25 * _wander(rng, 144) + 0.05 * _wander(rng, 1))


def _pulses(rng: np.random.Generator) -> np.ndarray:
    """Flat for most of the time, with sudden pulses."""
    pulse = np.convolve(rng.random(STEPS) < 1.5 / DAY, np.ones(rng.integers(3, 14)))[:STEPS] > 0
    return rng.uniform(0.1, 0.3) * (1 + 0.03 * _wander(rng, 6)) + rng.uniform(0.15, 0.5) * pulse


def _jitter(rng: np.random.Generator) -> np.ndarray:
    """Low use, dominated by fast noise."""
    return rng.uniform(0.02, 0.12) * np.exp(0.5 * _wander(rng, 1) + 0.2 * _wander(rng, 72))


def _diurnal(rng: np.random.Generator) -> np.ndarray:
    """Every VM peaks in the same afternoon."""
    rhythm = 1 + 0.55 * _daily(rng.normal(15, 0.7))
    return rng.uniform(0.04, 0.16) * rhythm * np.exp(0.08 * _wander(rng, 48))


FLEET_CHARACTERS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "sim_mixed": _mixed,  # like Huawei2025
    "sim_pulses": _pulses,  # like Azure2019
    "sim_jitter": _jitter,  # like Borg2019-d
    "sim_diurnal": _diurnal,  # like Borg2019-e
}


def simulate_fleet(character: str, vms: int, seed: int) -> pd.DataFrame:
    """14 days of `vms` sound traces, and three faulty ones for cleaning to find."""
    rng = np.random.default_rng([seed, list(FLEET_CHARACTERS).index(character)])
    *sound, short, gappy = (FLEET_CHARACTERS[character](rng).clip(0, 1) for _ in range(vms + 2))
    sound[0][DAY : DAY + 3] = np.nan  # few enough to interpolate
    gappy[DAY : 3 * DAY] = np.nan
    series = {f"vm{number:03}": values for number, values in enumerate(sound)}
    series |= {"short": short[: 2 * DAY], "gappy": gappy, "constant": np.full(STEPS, 0.05)}
    return long_table(series, "2025-01-06", "5min").dropna(ignore_index=True)


def simulate_regimes(seed: int) -> dict[str, pd.DataFrame]:
    """Hourly items in each regime: noise, plus a drift, a daily shape and a beat off the day."""
    rng, time = np.random.default_rng(seed), np.arange(HOURS)
    recipes = {  # the sizes of those three, against noise of size 1
        "HIGH_HIGH_HIGH": (3, 3, 0),
        "HIGH_HIGH_LOW": (0.9, 0.9, 0),
        "HIGH_LOW_HIGH": (3, 0, 0),
        "HIGH_LOW_LOW": (0.9, 0, 0),
        "LOW_HIGH_HIGH": (0, 5, 0),
        "LOW_HIGH_LOW": (0, 0.9, 0),
        "LOW_LOW_HIGH": (0, 0, 3),
        "LOW_LOW_LOW": (0, 0, 0),
    }

    def channel(drift: float, daily: float, beat: float) -> np.ndarray:
        slow = lfilter([1], [1, -0.99], rng.normal(size=HOURS))
        parts = (
            slow,
            rng.normal(size=24)[time % 24],
            np.sin(2 * np.pi * time / 6.9 + rng.random()),
        )
        sized = [size * part / part.std() for size, part in zip((drift, daily, beat), parts)]
        return 20 + sum(sized) + rng.normal(size=HOURS)

    stamps = pd.date_range("2025-01-06", periods=HOURS, freq="1h")
    return {
        f"sim{len(recipes) * copy + number:02}": pd.DataFrame(
            {c: channel(*sizes) for c in "ab"}, stamps
        )
        for copy in range(COPIES)
        for number, sizes in enumerate(recipes.values())
    }


def _tree(values: np.ndarray) -> Hierarchy:
    pods = np.arange(len(values)).repeat(values.shape[1])
    times = pd.date_range("2000-01-01", periods=values.shape[1], freq="MS")
    labels = {"city": pods // FAN_OUT**2, "zone": pods // FAN_OUT, "pod": pods}
    table = pd.DataFrame({**labels, "ds": np.tile(times, len(values)), "y": values.ravel()})
    return Hierarchy.from_labels(table, [list(labels)])


def _drift(
    rng: np.random.Generator, shape: tuple[int, int], step: float, keep: float
) -> np.ndarray:
    return lfilter([step], [1, -keep], rng.normal(size=shape))


def simulate_growth(bottoms: int, months: int, seed: int = 0) -> Hierarchy:
    """Series that grow at their own rates, through a common business cycle and a mild season."""
    rng, time = np.random.default_rng(seed), np.arange(months)
    growth = rng.normal(0.002, 0.001, (bottoms, 1)) * time
    cycle = _drift(rng, (1, months), 4e-4, 0.9).cumsum(axis=1)
    season = (rng.normal(0, 0.02, 12) + rng.normal(0, 0.01, (bottoms, 12)))[:, time % 12]
    own = _drift(rng, (bottoms, months), 0.004, 1) + _drift(rng, (bottoms, months), 0.012, 0.5)
    return _tree(np.exp(rng.normal(4, 1, (bottoms, 1)) + growth + cycle + season + own))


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
