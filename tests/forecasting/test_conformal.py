import numpy as np
import pytest

from fleetcast.forecasting import Forecaster, Task, backtest
from fleetcast.forecasting.conformal import calibrate, conformal_bounds


class Last(Forecaster):
    def predict(self, context, task):
        return context[:, -1:].repeat(task.horizon, axis=1)


def test_conformal_bounds_match_a_slow_rolling_quantile():
    actual, known = (
        np.random.default_rng(0).integers(9, size=200) / 1,
        np.maximum(np.arange(200) - 2, 0),
    )
    found = conformal_bounds(actual, np.zeros(200), np.ones(200), [0.8], known, memory=30, rate=0)
    for time in range(3, 200):
        recent = np.sort(actual[: known[time]][-30:])
        assert found[time, 0] == recent[min(-(-4 * (len(recent) + 1) // 5), len(recent)) - 1]


def test_calibration_covers_drifting_errors_with_only_known_ones():
    walk = (np.random.default_rng(0).normal(size=(1, 3000)) * np.linspace(1, 6, 3000)).cumsum(
        axis=1
    )
    origins, task = range(1, 2998), Task(3, 1, levels=(0.5, 0.95))
    bound = calibrate(backtest(Last(), walk, origins, task), walk).at(0.95)[:, 0]
    assert (walk[0, 3:] <= bound[:, 2]).mean() == pytest.approx(0.95, abs=0.005)
    walk[0, 2000:] += 100
    after = calibrate(backtest(Last(), walk, origins, task), walk).at(0.95)[:, 0]
    np.testing.assert_array_equal(after[:2000], bound[:2000])


def test_errors_are_counted_in_their_own_spreads():
    # The first three errors are 1, 3 and 2 spreads, so the median adds 2 of the last spread.
    centre, spread = np.array([10.0, 20, 30, 40]), np.array([1.0, 2, 4, 5])
    actual = np.array([11.0, 26, 38, 0])
    assert conformal_bounds(actual, centre, spread, [0.5], np.arange(4), rate=0)[3, 0] == 50


@pytest.mark.parametrize(("outcome", "rank"), [(1000, 66), (-1, 56)])
def test_the_level_rises_after_a_miss_and_falls_after_a_hit(outcome, rank):
    # The first 99 errors arrive together, so only forecast 99 is judged. At this rate its miss
    # moves the level from 0.6 to 0.66, and its hit to 0.56.
    actual, known = np.r_[np.arange(99.0), outcome, 0], np.r_[np.zeros(99, int), 99, 100]
    rate = 0.1 / (2 * np.sqrt(0.6 * 0.4))
    found = conformal_bounds(actual, np.zeros(101), np.ones(101), [0.6], known, 99, rate)
    assert found[100, 0] == np.sort(actual[1:100])[rank - 1]
