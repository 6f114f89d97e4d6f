"""The scores and splits of notebook 02, against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fleetcast import data
from fleetcast.forecasting import Forecaster
from fleetcast_notebooks.harness import start
from fleetcast_notebooks.hbnn import jobs, study, tables

AT_95 = jobs.LEVELS.index(0.95)
RAMP = pd.DataFrame([np.arange(1000.0)], ["cpu"], pd.date_range("2024", periods=1000, freq="5min"))
SHORT = {"resources": ["cpu"], "window": 48, "ahead": 3, "memory": 30}


def scored(actual, mean=0.0, spread=0.0, first=2, ahead=1):
    actual, mean, spread = np.broadcast_arrays(np.array(actual, float), mean, spread)
    return jobs.scored(actual, mean, spread, first, ahead=ahead, memory=9)


def test_only_the_test_part_is_scored():
    found = scored([1, 3, 2, 8], mean=1.0, spread=5 / norm.ppf(0.95))  # a bound of 6
    assert (found["mse"], found["mae"]) == (25, 4)
    assert (found["sr"][AT_95], found["tpr"][AT_95]) == pytest.approx((50, 120))


def test_a_point_forecast_gets_the_margin_that_sufficed_before_the_test():
    assert scored([1, 3, 2, 8])["bound"].tolist() == [3, 3]


def test_a_calibrated_bound_knows_an_outcome_only_once_it_is_in_the_window():
    surge = scored([1, 1, 1, 9, 1, 1, 1], first=3, ahead=3)  # reserves 1, 1, 1 and then 9
    assert surge["calibrated tpr"][AT_95] == pytest.approx(100)
    assert surge["calibrated sr"][AT_95] == 75


def test_a_matched_margin_is_the_least_that_covers_as_many_test_steps_as_the_rival():
    actual, labels = np.array([1.0, 2, 3, 4]), {"resource": "cpu", "trace": "t", "seed": 0}
    rows = [{"model": "M-B-LSTM", "mean": 0 * actual}, {"model": "M-B-HBNN", "sr": [75] * 11}]
    traces = pd.DataFrame([labels | {"actual": actual}])
    (found,) = tables.matched(pd.DataFrame([labels | row for row in rows]), traces).itertuples()
    assert (found.model, found.sr[0]) == ("M-B-LSTM as HBNN", 75)
    assert found.tpr[0] == pytest.approx(100 * 4 * 3 / 10)


def test_the_authors_split_is_that_of_windows_cut_first():
    trace = jobs.authors_split({"ramp": RAMP}, window=48, ahead=3)["ramp"]
    targets = np.arange(1000)[48 + 2 :]  # of each window. The first 800 train, less a fifth
    assert (trace.train_end, trace.test_start) == (targets[640], targets[800])


class Last(Forecaster):
    def fit(self, history, task):
        assert history.max() < 850 - 30  # nothing that it is scored or calibrated on

    def predict(self, context, task):
        assert context.shape == (1, 48)
        return context[:, -1:].repeat(task.horizon, axis=1)


def test_a_readers_model_has_the_same_windows_and_test_as_the_rules():
    (ours,), (theirs,) = (
        jobs.rule("last value", RAMP, **SHORT),
        jobs.forecaster(Last(), RAMP, **SHORT),
    )
    assert ours["mae"] == theirs["mae"] == 3  # the last value is as old as the horizon
    assert ours["mean"].tolist() == theirs["mean"].tolist() == list(range(847, 997))


def test_each_network_has_the_settings_that_the_authors_published():
    pooled = study.as_published("M-U-HBNN", "gc11", "memory")
    assert (pooled.convolutions, pooled.dense, pooled.rmsprop) == (3, (32, 16), True)
    single = study.as_published("S-U-LSTMD", "gc19_c", "memory")
    assert (single.filters, single.kernel, single.dense, single.batch_size) == (128, 5, (), 256)
    assert study.as_published("S-B-LSTM", "mine.csv").dense == (32, 32)


def test_your_own_trace_is_stamped_as_yours_and_limits_the_networks(tmp_path):
    file = tmp_path / "mine.csv"
    data.to_wide(data.load_cluster("alibaba_total")).T[["cpu"]].to_csv(file, index_label="time")
    run = start("02_hbnn", {"profile": "demo", "traces": [str(file), "azure_total"]})
    clusters = study.Study(run)
    assert run.stamp() == "Substitute data: azure_total; Your own data: mine.csv"
    assert clusters.flagship == "M-U-HBNN" and not clusters.networks("M-B-HBNN", 1)
