"""The test that a placement must pass: its chance of an overload in hours that it has not seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

FULL = 1 + 1e-6  # loads are added in single precision
WEEK = 168  # hours
# The share of the risk that a plan may expect to use. Busy days come in runs, and more may follow.
CAUTION = 0.75
WIDEST = 0.25  # margin, as a share of a host. More would spread a fleet thinly for one bad week
REACH = 3  # margins that are kept free of a resource that may never run out


def chance(loads: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """That a surprise with `margin` as its standard deviation takes `loads` above capacity.

    Surprises are logistic, whose tails are longer than the normal's. An hour that was overloaded
    without one counts in full.
    """
    room = FULL - loads
    return np.where(room < 0, 1, (1 - np.tanh(0.9 * room / (margin + 1e-12))) / 2)


class Standard(NamedTuple):
    """Its methods take loads[host, resource, step], added up from an `Outlook`'s `tested`."""

    risk: np.ndarray  # [resource]: the share of host-hours that may be overloaded
    factor: np.ndarray | None = None  # [resource]: from past surprises to the margin

    @property
    def as_measured(self) -> bool:
        """Without a factor, only what happened counts: no forecast, no margin and no caution."""
        return self.factor is None

    @property
    def tolerance(self) -> np.ndarray:
        return self.risk if self.as_measured else CAUTION * self.risk

    def margin(self, loads: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """[host, resource, 1]: the standard deviation of its surprises, as a share of the host.

        It is 0 where the VMs cannot use more than the host has.
        """
        variance, ceiling = loads[..., -2] / capacity, loads[..., -1]
        margin = (0 if self.factor is None else self.factor) * np.sqrt(variance) * (ceiling > FULL)
        return margin.clip(max=WIDEST)[..., None].astype(np.float32)

    def overloads(self, loads: np.ndarray, capacity: np.ndarray, ahead: int) -> np.ndarray:
        """[host, resource, 3]: its overloads going by the forecast, the history and its last week.

        They are expected shares of the hours. For a resource with no allowance, they are the
        shares of the hours that come within `REACH` margins of capacity.
        """
        margin, over = self.margin(loads, capacity), []
        for resource, risk in enumerate(self.risk):
            load, own = loads[:, resource, :-2], margin[:, resource]
            over.append(chance(load, own) if risk else load + REACH * own > FULL)
        rates = np.stack([views(each, ahead) for each in over], axis=1)
        return rates * [not self.as_measured, 1, 1]

    def excess(self, rates: np.ndarray) -> np.ndarray:
        """[..., resource]: by how much the mean `overloads` fail, or 0 if they pass."""
        return (rates.max(axis=-1) - self.tolerance).round(9).clip(0)


def views(hourly: np.ndarray, ahead: int) -> np.ndarray:
    """[..., 3]: means of hourly[..., step] over the forecast, the history and its last week."""
    forecast = hourly[..., :ahead].mean(axis=-1, dtype=float, keepdims=True)
    return np.concatenate([forecast, so_far(hourly[..., ahead:])], axis=-1)


def so_far(hourly: np.ndarray) -> np.ndarray:
    """[..., 2]: means of hourly[..., hour] over all of it, and over its last week."""
    return np.stack([part.mean(axis=-1, dtype=float) for part in (hourly, hourly[..., -WEEK:])], -1)


def first_that(passes: Callable[[int], bool], count: int, near: int = 0) -> int | None:
    """The least of range(count) that passes, if all later ones do. The search starts at `near`."""
    failed, tried = -1, near
    while not passes(tried):
        if tried >= count - 1:
            return None
        failed, tried = tried, min(2 * tried - near + 1, count - 1)
    while tried - failed > 1:
        middle = max(2 * tried - near - 1, 0) if failed < 0 else (failed + tried) // 2
        failed, tried = (failed, middle) if passes(middle) else (middle, tried)
    return tried
