"""Seeded series in each of QuitoBench's eight regimes."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

COPIES, STEPS = 2, 1100  # items in each regime, and hours in each item


def simulate_regimes(seed: int) -> dict[str, pd.DataFrame]:
    """Hourly items in each regime: noise, plus a drift, a daily shape and a beat off the day."""
    rng, time = np.random.default_rng(seed), np.arange(STEPS)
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
        slow = lfilter([1], [1, -0.99], rng.normal(size=STEPS))
        parts = (
            slow,
            rng.normal(size=24)[time % 24],
            np.sin(2 * np.pi * time / 6.9 + rng.random()),
        )
        sized = [size * part / part.std() for size, part in zip((drift, daily, beat), parts)]
        return 20 + sum(sized) + rng.normal(size=STEPS)

    stamps = pd.date_range("2025-01-06", periods=STEPS, freq="1h")
    return {
        f"sim{len(recipes) * copy + number:02}": pd.DataFrame(
            {c: channel(*sizes) for c in "ab"}, stamps
        )
        for copy in range(COPIES)
        for number, sizes in enumerate(recipes.values())
    }
