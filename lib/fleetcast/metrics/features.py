"""The five features by which CloudCons describes a workload."""

import numpy as np


def strength(component: np.ndarray, remainder: np.ndarray) -> float:
    """The share of variance that an STL component explains, from 0 to 1."""
    return float(max(0.0, 1 - remainder.var() / ((component + remainder).var() + 1e-12)))


def workload_features(values: np.ndarray, season: int) -> dict[str, float]:
    """Features of one series, after Hyndman's tsfeatures.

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
        "seasonality": strength(parts.seasonal, parts.resid),
        "spikiness": float(left_out.var(ddof=1)),
        "autocorrelation": float(z[1:] @ z[:-1] / n),
        "flat spots": float(np.diff(run_ends).max() / n),
        "utilisation": float(values.mean()),
    }
