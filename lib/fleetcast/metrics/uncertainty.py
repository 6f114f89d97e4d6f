"""How far a measured figure can be trusted."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

FEW = 10  # values, below which a bootstrap covers the truth far too rarely
# The fewest independent cases from which an interval can decide a claim.
ENOUGH_FOR_STUDENT, ENOUGH_TO_RESAMPLE = 3, 5


class Estimate(NamedTuple):
    """A measured value and its 95% interval."""

    value: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        spec = spec or ".3f"
        if np.isnan(self.low):  # a single case
            return format(self.value, spec)
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"

    def __str__(self) -> str:
        return format(self)

    def clipped(self, least: float, most: float = np.inf) -> "Estimate":
        """Cut to what the quantity can be: an interval from a few values may reach beyond it."""
        low, high = np.clip([self.low, self.high], least, most)
        return type(self)(self.value, float(low), float(high))


class FromFewCases(Estimate):
    """An estimate from too few cases to decide anything."""


def bootstrap(
    statistic: Callable[..., float],
    *sizes: int,
    block: int | Sequence[int] = 1,
    resamples: int = 1000,
    seed: int = 0,
) -> Estimate:
    """A percentile bootstrap. `statistic` takes one array of row numbers for each size.

    The first size is drawn in circular blocks of `block` neighbours, for rows that overlap in
    time. A list gives each size its own. Resamples whose statistic is NaN are left out.
    Resampling biases some statistics, so the interval is widened to hold the estimate itself.
    """
    rng = np.random.default_rng(seed)
    blocks = block if isinstance(block, Sequence) else [block, *[1] * (len(sizes) - 1)]

    def draw(size: int, length: int) -> np.ndarray:
        length = min(length, max(1, size // 2))  # one long block would only rotate the rows
        starts = rng.integers(size, size=-(-size // length))
        return ((starts[:, None] + np.arange(length)) % size).ravel()[:size]

    value = float(statistic(*map(np.arange, sizes)))
    values = np.array([statistic(*map(draw, sizes, blocks)) for _ in range(resamples)])
    values = values[~np.isnan(values)]
    if not len(values) or max(sizes) < 2:
        return Estimate(value, np.nan, np.nan)
    low, high = np.quantile(values, [0.025, 0.975], method="nearest")
    cases = max(size // length for size, length in zip(sizes, blocks))
    kind = FromFewCases if cases < ENOUGH_TO_RESAMPLE else Estimate
    return kind(value, min(float(low), value), max(float(high), value))


def mean_interval(values: ArrayLike, *, block: int = 1, seed: int = 0) -> Estimate:
    """The mean of `values`, with its bootstrap interval, or Student's if there are few.

    >>> f"{mean_interval([1, 2, 3]):.1f}"
    '2.0 [-0.5, 4.5]'
    """
    numbers = np.asarray(values, dtype=float)
    if 1 < len(numbers) < FEW and block == 1:
        mean, error = numbers.mean(), numbers.std(ddof=1) / np.sqrt(len(numbers))
        half = stdtrit(len(numbers) - 1, 0.975) * error
        kind = FromFewCases if len(numbers) < ENOUGH_FOR_STUDENT else Estimate
        return kind(float(mean), float(mean - half), float(mean + half))
    return bootstrap(lambda rows: numbers[rows].mean(), len(numbers), block=block, seed=seed)
