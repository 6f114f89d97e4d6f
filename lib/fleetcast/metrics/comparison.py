"""One method against others that were run on the same cases."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleetcast.errors import InputError, unknown
from fleetcast.metrics.uncertainty import (
    ENOUGH_FOR_STUDENT,
    ENOUGH_TO_RESAMPLE,
    FEW,
    Estimate,
    FromFewCases,
    bootstrap,
    mean_interval,
)

TINY = 1e-6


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
