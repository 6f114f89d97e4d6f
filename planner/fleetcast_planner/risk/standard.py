"""The test that a placement must pass on recent days, and a ladder of ever stricter ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

FULL = 1 + 1e-6  # loads are added in single precision


class Standard(NamedTuple):
    """A placement is fitted to recent days, so it must do better on them than the `risk` asked."""

    risk: float  # which holds for the forecast
    tolerance: float  # the share of recent host-hours that may be overloaded
    stress: float = 1.0  # with every load this many times as high

    def overloads(self, shares: np.ndarray, tenants: np.ndarray, horizon: int) -> np.ndarray:
        """[host, 2]: each one's overloaded share of the forecast, and of the recent days.

        shares[host, step] has the forecast first. No stress is put on a lone tenant, since no
        placement could ease it.
        """
        limit = np.where(tenants > 1, FULL / self.stress, FULL)[:, None]
        forecast, recent = shares[:, :horizon] > FULL, shares[:, horizon:] > limit
        return np.c_[forecast.mean(axis=1), recent.mean(axis=1)]

    def excess(self, rates: np.ndarray) -> np.ndarray:
        """By how much the mean `overloads` [..., 2] fail: 0 if they pass."""
        return (rates - [self.risk, self.tolerance]).round(12).clip(0).max(axis=-1)


def ladder(risk: float) -> list[Standard]:
    """The tolerance falls from the risk to nothing, and then the stress rises to four."""
    tightened = [Standard(risk, risk * 0.85**step) for step in range(20)]
    return tightened + [Standard(risk, 0, 1.03**step) for step in range(48)]


def first_that(passes: Callable[[int], bool], count: int) -> int | None:
    """The least of range(count) that passes, if all later ones do. Early ones take fewest tries."""
    failed, tried = -1, 0
    while not passes(tried):
        if tried >= count - 1:
            return None
        failed, tried = tried, min(2 * tried + 1, count - 1)
    while tried - failed > 1:
        middle = (failed + tried) // 2
        failed, tried = (failed, middle) if passes(middle) else (middle, tried)
    return tried
