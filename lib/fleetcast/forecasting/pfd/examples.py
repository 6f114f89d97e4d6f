"""What a demand forecaster sees at an origin, and what followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.windows import windows_from


@dataclass(frozen=True, eq=False)
class Windows:
    """One row for each origin and, within it, each product."""

    past: np.ndarray  # [row, history]
    announced: np.ndarray  # [row, horizon]: vCPUs ordered for each day, as known at the origin
    future: np.ndarray  # [row, horizon], NaN beyond the data
    scale: np.ndarray  # [row, 1]: about the last week's mean

    @property
    def horizon(self) -> int:
        return self.future.shape[1]

    def take(self, rows: np.ndarray) -> "Windows":
        return Windows(self.past[rows], self.announced[rows], self.future[rows], self.scale[rows])

    def mae(self, forecast: np.ndarray) -> float:
        return float(np.nanmean(np.abs(forecast - self.future)))

    def relative_errors(self, forecast: np.ndarray) -> np.ndarray:
        """[row]: the MAE over the product's size, before or after the origin, whichever is larger.

        Small products then count too, and no launch or retirement counts for much more than 1.
        """
        size = np.maximum(self.scale[:, 0], np.nanmean(self.future, axis=1))
        return np.nanmean(np.abs(forecast - self.future), axis=1) / size


def make_windows(
    demand: np.ndarray, orders: pd.DataFrame, origins: Sequence[int], history: int, horizon: int
) -> Windows:
    """From demand[product, day], and orders with vcpus and the numbers product, sent and due."""
    if not len(origins) or min(origins) < history:
        raise InputError(f"Too little demand history for {history} days in and {horizon} days out.")
    followed = windows_from(demand, 0, horizon)
    product, sent, due = (orders[column].to_numpy(int) for column in ("product", "sent", "due"))
    vcpus, parts = orders.vcpus.to_numpy(float), []
    for origin in origins:
        known = (sent < origin) & (origin <= due) & (due < origin + horizon)
        announced = np.zeros((len(demand), horizon))
        np.add.at(announced, (product[known], due[known] - origin), vcpus[known])
        past = demand[:, origin - history : origin]
        # The floor gives a scale to a product that is yet to be launched.
        scale = past[:, -7:].mean(axis=1, keepdims=True) + 0.01 * past.mean() + 1e-9
        parts.append((past, announced, followed[:, origin], scale))
    return Windows(*(np.concatenate(part) for part in zip(*parts)))


class Split(NamedTuple):
    training: Windows
    validation: Windows
    test: Windows
    origins: dict[str, range]  # of "validation" and "test"


def split_days(
    demand: np.ndarray, orders: pd.DataFrame, history: int, horizon: int, stride: int = 10
) -> Split:
    """The first 60% of the days train, the next 20% validate, and the rest test.

    No window's targets cross from one part into the next.
    """
    days = demand.shape[1]
    train_end, valid_end = int(0.6 * days), int(0.8 * days)
    origins = {
        "training": range(history, train_end - horizon + 1),
        "validation": range(train_end, valid_end - horizon + 1, stride),
        "test": range(valid_end, days - horizon + 1, stride),
    }
    training, validation, test = (
        make_windows(demand, orders, part, history, horizon) for part in origins.values()
    )
    return Split(training, validation, test, origins)
