"""Seeded fleets with the four characters of CloudCons, and items in QuitoBench's eight regimes."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from fleetcast.data.tables import long_table

DAY = 288  # five-minute steps
STEPS = 14 * DAY
COPIES, HOURS = 2, 1100  # items in each regime, and hours in each item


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
