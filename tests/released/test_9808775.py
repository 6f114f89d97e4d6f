"""What users stored with the release 9808775 still opens."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.forecasting.hbnn import ClusterModel
from fleetcast_notebooks.harness import notebooks
from fleetcast_notebooks.harness.fingerprint import describe

STORED = Path(__file__).with_name("9808775")


def test_a_stored_placement_is_a_current_placement_and_the_summary_loses_no_key():
    old = json.loads((STORED / "plan/summary.json").read_text())
    placement = pd.read_csv(STORED / "plan/placement.csv")
    plan = fleetcast.plan(
        STORED / "usage.csv", 32, current=STORED / "plan/placement.csv", max_moves=0
    )
    assert plan.placement.equals(placement)
    assert old.keys() <= plan.summary.keys()
    assert old["backtest"].keys() <= plan.summary["backtest"].keys()


def test_a_saved_cluster_model_predicts_the_same():
    model = ClusterModel.load(STORED / "cluster_model.safetensors")
    values = pd.read_csv(STORED / "usage.csv")[["vm00", "vm01"]].to_numpy()
    expected = pd.read_csv(STORED / "cluster_model_mean.csv", index_col="step")
    np.testing.assert_allclose(model.predict(values, range(200, 240)).mean, expected, rtol=1e-4)


@pytest.mark.parametrize("name", notebooks.names())
def test_no_findings_are_drawn_from_its_tables(release, name):
    assert not fleetcast.results(name, release("9808775") / "figures").findings


def test_a_former_path_serves_attributes_pickles_and_the_cache():
    assert fleetcast.data.fleets.load_fleet is fleetcast.data.load_fleet
    assert pickle.loads(b"cfleetcast.forecasting.baselines\nSeasonalNaive\n.").family == "baseline"

    def job():
        from fleetcast.data.usage import read_usage

        return read_usage

    assert "fleetcast_readers.files.times" in describe(job).needs
