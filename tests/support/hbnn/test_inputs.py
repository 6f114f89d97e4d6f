"""A run's traces and its trunk."""

import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError, data
from fleetcast.forecasting import hbnn
from fleetcast.forecasting.classical.naive import SeasonalNaive
from fleetcast_notebooks.harness import Run, parameters
from fleetcast_notebooks.hbnn import inputs, zero_shot
from fleetcast_notebooks.hbnn.study import Clusters

SHORT_TRUNK = {"kernel": 24, "stride": 24, "filters": 32, "learning_rate": 0.005}


def checked(**changes):
    return parameters.checked("02_hbnn", parameters.of_profile("02_hbnn", "demo") | changes)


def test_your_own_trace_is_stamped_as_yours(tmp_path):
    file = tmp_path / "mine.csv"
    data.to_wide(data.load_cluster("alibaba_total")).T.to_csv(file, index_label="time")
    run = Run("02_hbnn", checked(out=str(tmp_path)))
    clusters, kin = inputs.load(run, [str(file), "azure_total"], [str(file), "absent"], window=48)
    assert (list(clusters.wides), kin) == (["mine.csv", "azure_total"], ["mine.csv"])
    assert run.stamp("mine.csv") == "Your own data"
    assert run.stamp() == "Substitute data: azure_total; Your own data: mine.csv"


def test_a_trunk_without_the_later_keys_trains_as_it_did_before_them():
    settings = hbnn.Settings(**checked(trunk=SHORT_TRUNK)["trunk"])
    assert (settings.batch_size, settings.stretch, settings.shift) == (128, 1, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trunk": SHORT_TRUNK | {"strech": 2}}, "trunk.strech is not a setting"),
        ({"trunk": SHORT_TRUNK | {"batch_size": "64"}}, "must be a whole number"),
        ({"trunk": {"kernel": 3, "stride": 1, "filters": 16}}, "trunk lacks learning_rate"),
        ({"trunk": SHORT_TRUNK | {"stretch": 2}}, "needs a stride of 1"),
        ({"trunk": SHORT_TRUNK, "recipes": {"shared": {"stretch": 2}}}, "needs a stride of 1"),
        ({"pretrained": {"ES": {"context": 8}}}, "not one of the pretrained"),
        ({"adjustments": {"M": {"stride": 3}}}, "needs a stride of 1"),
    ],
)
def test_a_wrong_trunk_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        checked(**changes)


def test_the_authors_split_is_that_of_windows_cut_first():
    ramp = pd.DataFrame([np.arange(1000.0)], ["cpu"], pd.date_range("2024", periods=1000))
    trace = Clusters.of({"ramp": ramp}, window=48).later(48 + 2).alone["ramp"]
    targets = np.arange(1000)[
        48 + 2 :
    ]  # of each window. The first 800 train, less their last fifth
    assert (trace.train_end, trace.test_start) == (targets[640], targets[800])


def test_a_pretrained_model_is_lined_up_with_the_demand_and_the_other_models(tmp_path):
    run = Run("02_hbnn", checked(out=str(tmp_path), workers=1, memory=30))
    run.parameters["pretrained"] = {"last": {"context": 8, "resources": ["memory"]}}
    clusters, _ = inputs.load(run, ["alibaba_total"], [], window=48)
    (row,) = zero_shot.forecasts(run, clusters, {"last": SeasonalNaive(1)}).itertuples()
    rules = clusters.training_set([row.trace], resources=[row.resource]).baselines(48, ahead=3)
    found, expected = row.forecast, rules.forecast[0]
    assert (row.resource, found.test_start) == ("memory", 30)
    assert found.errors()["mse"] == pytest.approx(expected.errors()["mse"])
    assert found.own([0.95]) == pytest.approx(found.gaussian([0.95]))
