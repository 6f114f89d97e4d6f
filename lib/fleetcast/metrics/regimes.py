"""What a series is like: QuitoBench's three measures and eight regimes, and CloudCons' features."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleetcast.arguments import check
from fleetcast.errors import InputError, unknown
from fleetcast.packing.demand import as_numbers

EPS = 1e-12
THRESHOLD = 0.4
REGIMES = tuple("_".join(words) for words in product(("HIGH", "LOW"), repeat=3))


@dataclass(frozen=True)
class TSF:
    """Each measure runs from 0 to 1. Where there is no regime, `reason` says why."""

    trend: float
    seasonality: float
    forecastability: float
    regime: str | None
    reason: str | None = None


def regime(
    trend: float, seasonality: float, forecastability: float, threshold: float = THRESHOLD
) -> str:
    """Such as HIGH_LOW_HIGH. A measure is HIGH when it is above the threshold.

    >>> regime(trend=0.9, seasonality=0.1, forecastability=0.8)
    'HIGH_LOW_HIGH'
    """
    return "_".join(
        "HIGH" if x > threshold else "LOW" for x in (trend, seasonality, forecastability)
    )


def tsf(values: ArrayLike, period: int, *, threshold: float = THRESHOLD, fast: bool = False) -> TSF:
    """Measure values[step], or values[step, channel] with the channels averaged. NaN is a gap.

    `fast` has STL compute its smoothers at every tenth of their windows and draw lines between.

    >>> tsf(np.sin(np.arange(480) * np.pi / 12), period=24).seasonality > 0.9
    True
    """
    series = as_numbers(values, "values")
    if series.ndim not in (1, 2) or np.isinf(series).any():
        raise InputError(
            f"values must be [step] or [step, channel], without inf; got {series.shape}."
        )
    check(period=period)
    channels = np.atleast_2d(series.T)
    if not channels.size or np.isnan(channels).all(axis=1).any():
        return TSF(math.nan, math.nan, math.nan, None, "a channel has no readings")
    predictable = float(np.mean([_forecastability(channel) for channel in channels]))
    if len(series) < 2 * period:
        reason = f"{len(series)} steps are fewer than two periods of {period}"
        return TSF(math.nan, math.nan, predictable, None, reason)
    trend, seasonality = np.mean(
        [_strengths(channel, int(period), fast) for channel in channels], 0
    )
    label = regime(trend, seasonality, predictable, threshold)
    return TSF(float(trend), float(seasonality), predictable, label)


def _is_constant(channel: np.ndarray) -> bool:
    return bool(np.nanmin(channel) == np.nanmax(channel) or np.nanstd(channel) < EPS)


def _strengths(channel: np.ndarray, period: int, fast: bool) -> tuple[float, float]:
    from statsmodels.tsa.seasonal import STL

    if _is_constant(channel):
        return 0.0, 0.0
    filled = np.where(np.isnan(channel), np.nanmedian(channel), channel)
    windows = STL(filled, period).config
    jumps = {
        f"{part}_jump": math.ceil(windows[part] / 10) for part in ("trend", "low_pass") if fast
    }
    parts = STL(filled, period, robust=True, **jumps).fit()
    return _strength(parts.trend, parts.resid), _strength(parts.seasonal, parts.resid)


def _forecastability(channel: np.ndarray) -> float:
    """One less the entropy of Welch's spectrum, over the most that it could be."""
    from scipy.signal import welch

    if _is_constant(channel):
        return 1.0
    centred = np.nan_to_num(channel - np.nanmean(channel))
    power = welch(centred, nperseg=min(len(centred), 1024))[1] + EPS
    share = power / power.sum()
    return float(np.clip(1 + share @ np.log(share) / np.log(len(share)), 0, 1))


def balanced_sample(
    labels: pd.DataFrame, quota: int | None, by: str = "uniform", seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Up to `quota` rows of each regime, drawn uniformly or from the top by forecastability.

    Returns them, and each regime's count. A thin regime gives what it has, and is never padded.
    """
    if by not in ("uniform", "forecastability"):
        raise unknown("way to sample", by, ("uniform", "forecastability"))
    labelled = labels.dropna(subset="regime").sort_index()
    if by == "uniform":
        order = labelled.sample(frac=1, random_state=seed)
    else:
        order = labelled.sort_values("forecastability", ascending=False, kind="stable")
    chosen = order.groupby("regime").head(quota or len(order)).sort_index()
    counts = {"available": labelled.regime.value_counts(), "taken": chosen.regime.value_counts()}
    cells = pd.DataFrame(counts).reindex(REGIMES).fillna(0).astype(int).rename_axis("regime")
    return chosen, cells.assign(thin=cells.taken < (quota or 1))


def _strength(component: np.ndarray, remainder: np.ndarray) -> float:
    """The share of variance that an STL component explains, from 0 to 1."""
    return float(max(0.0, 1 - remainder.var() / ((component + remainder).var() + 1e-12)))


def workload_features(values: np.ndarray, season: int) -> dict[str, float]:
    """CloudCons' features of one series, after Hyndman's tsfeatures.

    seasonality:     the strength of the STL seasonal component.
    spikiness:       the variance of the leave-one-out variances of the standardised remainder.
    autocorrelation: at lag 1.
    flat spots:      the longest run inside one tenth of the range, as a share of the length.
    utilisation:     the mean.
    """
    from statsmodels.tsa.seasonal import STL

    n, spread = len(values), values.std()
    z = (values - values.mean()) / (spread or 1)
    parts = STL(z, period=season).fit()
    squares = (parts.resid - parts.resid.mean()) ** 2
    left_out = (squares.sum() - squares * n / (n - 1)) / (n - 2)
    tenth = np.digitize(values, np.linspace(values.min(), values.max(), 11)[1:-1])
    run_ends = np.flatnonzero(np.diff(tenth, prepend=-1, append=-1))
    return {
        "seasonality": _strength(parts.seasonal, parts.resid),
        "spikiness": float(left_out.var(ddof=1)),
        "autocorrelation": float(z[1:] @ z[:-1] / n),
        "flat spots": float(np.diff(run_ends).max() / n),
        "utilisation": float(values.mean()),
    }
