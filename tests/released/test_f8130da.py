"""What users stored with the release f8130da still opens."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import fleetcast
from fleetcast.forecasting.hbnn import ClusterModel

STORED = Path(__file__).with_name("f8130da")
CLUSTER = {"inventory": STORED / "hosts.csv", "sizes": STORED / "sizes.csv", "spare": 1}


def keys(summary, inside=()):
    """Every key, at any depth, as the path that leads to it."""
    found = set()
    for key, value in summary.items():
        found.add((*inside, key))
        if isinstance(value, dict):
            found |= keys(value, (*inside, key))
    return found


def test_the_same_inputs_give_files_with_the_same_columns_and_keys(tmp_path):
    fleetcast.plan(STORED / "usage.csv", current=STORED / "today.csv", out=tmp_path, **CLUSTER)
    for name in ("placement.csv", "moves.csv", "failover.csv"):
        old, new = (list(pd.read_csv(folder / name)) for folder in (STORED / "plan", tmp_path))
        assert new[: len(old)] == old
    old, new = (json.loads((f / "summary.json").read_text()) for f in (STORED / "plan", tmp_path))
    assert keys(old) <= keys(new)
    assert new["usage_sha256"] == old["usage_sha256"]


def test_a_stored_placement_is_a_current_placement():
    stored = STORED / "plan/placement.csv"
    plan = fleetcast.plan(STORED / "usage.csv", current=stored, max_moves=0, **CLUSTER)
    assert plan.placement.equals(pd.read_csv(stored))


def test_a_saved_cluster_model_predicts_the_same():
    model = ClusterModel.load(STORED / "cluster_model.safetensors")
    values = pd.read_csv(STORED / "usage.csv")[["web-01", "web-02"]].to_numpy()
    expected = pd.read_csv(STORED / "cluster_model_mean.csv", index_col="step")
    np.testing.assert_allclose(model.predict(values, range(300, 320)).mean, expected, rtol=1e-4)


def test_saved_answers_of_prometheus_read_the_same():
    table = fleetcast.data.read_usage(STORED / "usage.json.gz")
    expected = pd.read_csv(STORED / "usage.csv")[["web-01", "web-02"]][:48]
    assert table.unique_id.unique().tolist() == ["web-01", "web-02"]
    np.testing.assert_allclose(table.y, expected.to_numpy().T.ravel())
