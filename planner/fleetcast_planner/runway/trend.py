"""A fleet's weekly peak over the coming year, as a band."""

import numpy as np
from scipy.special import ndtri, stdtrit

BAND = (0.1, 0.5, 0.9)
FEWEST_WEEKS = 12  # that can show a trend
RECENT_WEEKS = 4  # that give today's level
# Standard deviations, as shares of the peak. scripts/check_levels.py measures the band they give.
WANDER = 0.1  # of the level in a year, beyond what the history shows
UNKNOWN_GROWTH = 0.45  # of a year's growth, where the history is too short to show it
GIVEN_GROWTH = 0.15  # the same, about a growth that the user gives
UNKNOWN_NOISE = 0.25  # of one week's peak. It counts as two weeks of a short history
BEND = 0.6  # of a slope that a quarter showed, as a share of itself. Longer ones last better
YEAR = 365.25 / 7


def weekly_peaks(total: np.ndarray) -> np.ndarray:
    """From total[hour], counting whole weeks back from its end. NaN hours are passed over."""
    weeks = max(len(total) // 168, 1)
    peaks = np.fmax.reduce(total[-168 * weeks :].reshape(weeks, -1), axis=1)
    known = np.flatnonzero(~np.isnan(peaks))
    return np.interp(np.arange(known[0], weeks), known, peaks[known])


def band(peaks: np.ndarray, weeks: np.ndarray, growth: float | None = None) -> np.ndarray:
    """[level, week]: so many `weeks` after the last of the peaks.

    It follows a straight line through the history, or a given yearly `growth`. Today's distance
    from that line fades as fast as earlier ones did, so a step stays and a burst does not.
    """
    estimate = _without_a_trend if len(peaks) < FEWEST_WEEKS else _along_the_trend
    middle, variance = estimate(peaks, weeks, growth)
    size = np.maximum(middle, peaks[-RECENT_WEEKS:].mean())
    variance = variance + (WANDER * size) ** 2 * weeks / YEAR
    return (middle + ndtri(BAND)[:, None] * np.sqrt(variance)).clip(0)


Estimate = tuple[np.ndarray, np.ndarray]  # [week]: the middle and its variance


def _without_a_trend(peaks: np.ndarray, weeks: np.ndarray, growth: float | None) -> Estimate:
    recent = peaks[-RECENT_WEEKS:]
    middle = recent.mean() * (1 + (growth or 0)) ** (weeks / YEAR)
    noise = (len(peaks) * peaks.var() + 2 * (UNKNOWN_NOISE * recent.mean()) ** 2) / (len(peaks) + 1)
    yearly = recent.mean() * (UNKNOWN_GROWTH if growth is None else GIVEN_GROWTH)
    years = (weeks + (len(recent) - 1) / 2) / YEAR  # since the middle of the recent weeks
    return middle, noise * (1 + 1 / len(recent)) + (yearly * years) ** 2


def _along_the_trend(peaks: np.ndarray, weeks: np.ndarray, growth: float | None) -> Estimate:
    past = np.arange(1 - len(peaks), 1)
    line = np.polynomial.Polynomial.fit(past, peaks, 1)
    off = peaks - line(past)
    stays, today = _persistence(off), np.median(off[-RECENT_WEEKS:])
    middle = line(weeks) + today * stays**weeks
    if growth is not None:
        middle = (line(0) + today) * (1 + growth) ** (weeks / YEAR)
    cases = max(len(peaks) * (1 - stays) / (1 + stays), 3)  # independent ones
    of_the_line = (1 + 12 * (0.5 + weeks / len(peaks)) ** 2) / cases
    of_a_bend = (BEND * (line(weeks) - line(0))) ** 2 * (YEAR / 4) / len(peaks)
    noise = off.var(ddof=2) * (stdtrit(cases, BAND[-1]) / ndtri(BAND[-1])) ** 2  # Student's
    return middle, noise * (1 + of_the_line) + of_a_bend


def _persistence(off: np.ndarray) -> float:
    """The share of a distance from the line that is left a week later."""
    found = off[1:] @ off[:-1] / (off @ off + 1e-30)
    return float(np.clip(found + (2 + 4 * found) / len(off), 0, 1))  # a fitted line biases it down
