"""A rule's record on each product, from which that product's bound follows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetcast.forecasting.margins import margins

SPANS = 3  # a number of days ahead is tested if the errors cover it this many times over
WIDEST, DAYS_A_PEAK = 2, 15  # a margin in peaks of its product, and the days that add one more
AHEAD = (0, 7, 30, 90, 180, 365, 730)  # days, between which coverage is reported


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
