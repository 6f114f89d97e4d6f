"""The band of weekly peaks, on futures that it has not seen."""

import numpy as np
import pytest

from fleetcast_planner.runway.trend import band, weekly_peaks

AHEAD = np.array([4, 13, 26, 52])


def held(peaks, history, starts):
    bands = np.array([band(peaks[start : start + history], AHEAD) for start in starts])
    actual = peaks[np.add.outer(starts, history + AHEAD - 1)]
    return (bands[:, 0] <= actual) & (actual <= bands[:, 2])


@pytest.mark.parametrize("history", [4, 13, 52])
def test_the_band_holds_fleets_that_wander_about_a_line(history):
    rng, found = np.random.default_rng(history), []
    for _ in range(200):
        growth = rng.uniform(0, 0.5) / 52
        level = 1 + (growth + rng.normal(0, 0.015, 104)).cumsum()
        found.append(held(level * rng.lognormal(0, 0.05, 104), history, [0]))
    assert np.concatenate(found).mean(axis=0).min() > 0.7  # 200 fleets give a share to within 0.06


@pytest.mark.data("shavedice")
def test_the_band_holds_snowflakes_peaks():
    from fleetcast.data.sets.named import load_panel

    peaks = weekly_peaks(load_panel("shavedice").values.sum(axis=0))
    assert 0.75 < held(peaks, 26, range(len(peaks) - 78)).mean() < 0.95


def test_a_given_growth_is_followed_and_narrows_a_short_historys_band():
    year = np.array([365.25 / 7])
    unknown, given = (band(np.full(4, 100.0), year, growth)[:, 0] for growth in (None, 0.5))
    assert (unknown[1], given[1]) == pytest.approx((100, 150))
    assert np.ptp(given) < np.ptp(unknown)
