"""How far VMs go beyond their own past. A burst that recurs is no surprise: the history has it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

DAYS = 56  # from which the size of surprises is taken
UNSEEN = 1.5  # a level that jumps while below its old peak sets no record, and so is not counted


def surprises(history: np.ndarray, established: np.ndarray) -> np.ndarray:
    """[vm]: the variance of a week's surprise, from history[vm, hour] without gaps.

    A surprise is how far a day's peak rose above all the peaks until a week before.
    """
    days = history.shape[1] // 24
    if days < 2 or not established.any():
        return np.zeros(len(history))
    peaks = history[:, -24 * days :].reshape(len(history), days, 24).max(axis=2).astype(float)
    lag = min(7, days // 2)
    above = peaks[:, lag:] - np.maximum.accumulate(peaks, axis=1)[:, :-lag]
    squares = above[:, -DAYS:].clip(0) ** 2

    # Known bursts can also meet in new ways. A trace of them gives the backtest something to scale.
    own = squares.mean(axis=1) + 0.01 * history[:, -24 * DAYS :].var(axis=1)
    # The next VM to wake may be one that never has, so half of each surprise is shared by all.
    shared = (own + own[established].mean()) / 2

    # Where levels wander, a VM's jumps grow with it. So regress them on its week's peak.
    sizes = sliding_window_view(np.pad(peaks, ((0, 0), (6, 0))), 7, axis=1).max(axis=2) ** 2
    before = sizes[established, :-lag][:, -DAYS:]
    slope = (squares[established] * before).sum() / ((before**2).sum() + 1e-30)
    return np.maximum(shared, UNSEEN * slope * sizes[:, -1])
