"""How far a measured figure can be trusted, alone or against other methods on the same cases."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from fleetcast.errors import InputError, unknown

FEW = 10  # values, below which a bootstrap covers the truth far too rarely
# The fewest independent cases from which an interval can decide a claim.
ENOUGH_FOR_STUDENT, ENOUGH_TO_RESAMPLE = 3, 5
TINY = 1e-6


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


def ratio_interval(
    first: ArrayLike, second: ArrayLike, *, block: int = 1, seed: int = 0
) -> Estimate:
    """The mean of `first` over that of `second`. They are paired by case, and not negative."""
    above, below = np.asarray(first, float), np.asarray(second, float)
    if len(above) >= FEW:
        return bootstrap(
            lambda rows: above[rows].sum() / below[rows].sum(), len(above), block=block, seed=seed
        )
    # Too few to resample: Student's interval on the linear approximation of the ratio's log.
    ratio = float(above.mean() / below.mean())
    log = mean_interval(above / (above.mean() or 1) - below / below.mean(), seed=seed)
    kind = FromFewCases if len(above) // block < ENOUGH_FOR_STUDENT else Estimate
    return kind(ratio, ratio * math.exp(log.low), ratio * math.exp(log.high))


def typical(errors: ArrayLike) -> float:
    """The geometric mean, in which no large case dominates. A perfect score counts as tiny."""
    return float(np.exp(np.log(np.maximum(np.asarray(errors, float), TINY)).mean()))


def geometric_ratio(
    first: ArrayLike, second: ArrayLike, *, paired: bool = True, seed: int = 0
) -> Estimate:
    """The `typical` of `first` over that of `second`, on the same cases or on different ones."""
    above, below = (np.log(np.maximum(np.asarray(x, float), TINY)) for x in (first, second))
    if paired:
        found = mean_interval(above - below, seed=seed)
    else:
        sizes = len(above), len(below)
        found = bootstrap(lambda i, j: above[i].mean() - below[j].mean(), *sizes, seed=seed)
        found = FromFewCases(*found) if min(sizes) < ENOUGH_TO_RESAMPLE else found
    return type(found)(*map(math.exp, found))


def strongest_rival(scores: pd.DataFrame, method: str, allies: Iterable[str] = ()) -> str:
    """The column of scores[case, method] with the lowest mean, but for `method` and `allies`.

    >>> strongest_rival(pd.DataFrame({"ours": [1, 1], "naive": [3, 3], "ETS": [2, 2]}), "ours")
    'ETS'
    """
    if method not in scores:
        raise unknown("method", method, map(str, scores))
    if (gaps := scores.isna().any()).any():
        raise InputError(
            f"{gaps.idxmax()} has no score in some cases. Compare on the cases that all have run."
        )
    rivals = scores.drop(columns=[method, *allies], errors="ignore")
    if rivals.columns.empty:
        raise InputError(f"{method} has no rival in its table. Add at least a naive rule.")
    return rivals.mean().idxmin()


def means(table: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """The mean of each column in each group, as an `Estimate` over the group's rows."""
    groups = table.groupby(list(by), sort=False)
    found = {name: [mean_interval(values) for _, values in groups[name]] for name in columns}
    return pd.DataFrame(found, groups.size().index)
