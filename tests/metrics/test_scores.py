import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from utilsforecast import losses

from fleetcast import InputError, metrics
from fleetcast.forecasting.quantiles import DECILES, LEVELS, at_levels


def test_mase_and_crps_match_utilsforecast():
    rng = np.random.default_rng(0)
    history, actual, deciles = (
        rng.random((3, 50)),
        rng.random((3, 6)),
        np.sort(rng.random((3, 6, 9))),
    )

    def long(values, **columns):
        series, steps = np.indices(values.shape).reshape(2, -1)
        return pd.DataFrame({"unique_id": series, "ds": steps, "y": values.ravel(), **columns})

    table = long(actual, **{f"q{i}": deciles[..., i].ravel() for i in range(9)})
    theirs = losses.mase(table, ["q4"], 7, long(history)).q4
    assert metrics.mase(actual, deciles[..., 4], history, 7) == pytest.approx(theirs.to_numpy())
    models = {"m": [f"q{i}" for i in range(9)]}
    theirs = losses.scaled_crps(table.assign(unique_id=0), models, np.array(DECILES)).m[0]
    assert metrics.crps(actual, deciles) == pytest.approx(theirs)


def test_consolidation_by_hand():
    actual = [[6, 1], [6, 2], [11, 13], [1, 1]]  # loads 12, 3 and 11, 13 and 1, 1
    assert metrics.consolidation([0, 0, 7, 3], actual, 10) == pytest.approx(
        {"util": 41 / 60, "vr": 0.5, "vs": 0.2, "par": 1.5, "host_par": (1.6 + 13 / 12 + 1) / 3}
    )
    idle = {"util": 0, "vr": 0, "vs": 0, "par": 1, "host_par": 1}
    assert metrics.consolidation([0], [[0, 0]], 1) == idle


@pytest.mark.parametrize("host_of", [[0], [0, -1], [0.5, 1]])
def test_replay_refuses_a_bad_placement(host_of):
    with pytest.raises(InputError, match="host_of"):
        metrics.consolidation(host_of, [[1], [1]], 1)


@pytest.mark.parametrize("stray", [8, 12])
def test_host_intervals_match_the_sum_of_gaussians(stray):
    quantiles = np.broadcast_to(10 + norm.ppf(LEVELS), (4, 2, len(LEVELS)))
    actual = np.tile([10.0, stray], (4, 1))  # the host's load is 40, then 8 off; its spread is 2
    found = metrics.host_intervals([0] * 4, actual, quantiles, LEVELS, draws=100_000)
    width = 2 * 1.96 * 2
    expected = {"picp": 0.5, "mpiw": width, "winkler": width + 40 * (8 - width / 2) / 2}
    assert found == pytest.approx(expected, rel=0.02)


def test_a_gaussian_is_recovered_beyond_its_deciles():
    assert at_levels(3 + 2 * norm.ppf(DECILES), DECILES, LEVELS) == pytest.approx(
        3 + 2 * norm.ppf(LEVELS)
    )


def test_hosts_at_a_risk_are_read_off_the_line():
    assert metrics.hosts_at_risk([10, 12, 20], [0.03, 0.02, 0], 0.01) == 16
    assert metrics.hosts_at_risk([10, 20], [0.05, 0], 0.01) == pytest.approx(18)
    assert metrics.hosts_at_risk([10, 12], [0.03, 0.02], 0.01) == np.inf


def test_service_level_and_margin_by_hand():
    actual = np.array([10.0, 10, 10, 20])
    expected = {"sr": 75, "op": 12, "up": 16, "tpr": 96, "ql": (0.1 * 6 + 0.9 * 8) / 4}
    assert metrics.service_level(actual, np.full(4, 12), 0.9) == pytest.approx(expected)
    assert [metrics.margin_for(actual, np.full(4, 9), s) for s in (0.75, 0.76)] == pytest.approx(
        [1, 11]
    )


def test_autoscaling_by_hand():
    found = metrics.autoscaling(np.array([[0, 10, 11]]), np.array([[5, 15, 20]]), 10)
    assert found == pytest.approx({"pod steps": 4, "short": 1 / 3, "unserved": 5 / 40})


def test_the_bootstrap_matches_the_normal_interval_and_widens_for_blocks():
    values = np.random.default_rng(0).normal(size=400)
    found = metrics.mean_interval(values)
    assert found.high - found.low == pytest.approx(2 * 1.96 / 20, rel=0.15)
    naive, blocked = (
        metrics.mean_interval(values[:40].repeat(10), block=block) for block in (1, 20)
    )
    assert blocked.high - blocked.low > 2 * (naive.high - naive.low)


def test_a_few_values_get_students_interval():
    assert metrics.mean_interval([1, 3]) == pytest.approx((2, 2 - 12.706, 2 + 12.706), abs=1e-3)


def test_an_interval_is_clipped_to_what_is_possible():
    assert metrics.mean_interval([1, 3]).clipped(0) == pytest.approx((2, 0, 14.706), abs=1e-3)
    assert metrics.mean_interval([0, 1]).clipped(0, 1) == (0.5, 0, 1)
    assert str(metrics.mean_interval([0.5]).clipped(0, 1)) == "0.500"  # one case has no interval


def test_features_tell_a_wave_from_a_pulse():
    wave = metrics.workload_features(2 + np.sin(np.arange(240) * np.pi / 12), 24)
    pulse = metrics.workload_features(1.0 * (np.arange(240) == 60), 24)
    assert [wave[k] for k in ("seasonality", "autocorrelation", "utilisation")] == pytest.approx(
        [1, np.cos(np.pi / 12), 2], abs=0.01
    )
    assert pulse["flat spots"] == 179 / 240
    assert pulse["spikiness"] > 1000 * wave["spikiness"]
