"""What users stored with any release still opens whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.forecasting.hbnn import ClusterModel
from fleetcast_notebooks.harness import notebooks, parameters

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "9808775", HERE / "f8130da"  # these hold the inputs of the later ones too
CLUSTER = {"inventory": SECOND / "hosts.csv", "sizes": SECOND / "sizes.csv", "spare": 1}
COMMITS = sorted(plan.parent.name for plan in HERE.glob("*/plan"))

every_release = pytest.mark.parametrize("commit", COMMITS)
every_cluster_plan = pytest.mark.parametrize("commit", sorted(set(COMMITS) - {FIRST.name}))
every_notebook = pytest.mark.parametrize("name", notebooks.names())


def keys(summary, inside=()):
    """Every key, at any depth, as the path that leads to it."""
    found = set()
    for key, value in summary.items():
        found.add((*inside, key))
        if isinstance(value, dict):
            found |= keys(value, (*inside, key))
    return found


def contains(new, old):
    """Whether `new` is `old`, but for keys that were added since."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], old[key]) for key in old)
    return new == old


@pytest.fixture(scope="module")
def todays_plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    fleetcast.plan(SECOND / "usage.csv", current=SECOND / "today.csv", out=folder, **CLUSTER)
    return folder


@every_cluster_plan
def test_the_same_inputs_give_files_with_the_same_columns_and_keys(todays_plan, commit):
    stored = HERE / commit / "plan"
    for file in stored.glob("*.csv"):
        old, new = list(pd.read_csv(file)), list(pd.read_csv(todays_plan / file.name))
        assert new[: len(old)] == old
    old, new = (json.loads((f / "summary.json").read_text()) for f in (stored, todays_plan))
    assert keys(old) <= keys(new)
    assert new["usage_sha256"] == old["usage_sha256"]


@every_cluster_plan
def test_a_stored_placement_is_a_current_placement(commit):
    stored = HERE / commit / "plan/placement.csv"
    plan = fleetcast.plan(SECOND / "usage.csv", current=stored, max_moves=0, **CLUSTER)
    assert plan.placement.equals(pd.read_csv(stored))


def test_so_is_that_of_a_plan_for_one_capacity_and_its_summary_loses_no_key():
    old = json.loads((FIRST / "plan/summary.json").read_text())
    stored = FIRST / "plan/placement.csv"
    plan = fleetcast.plan(FIRST / "usage.csv", 32, current=stored, max_moves=0)
    assert plan.placement.equals(pd.read_csv(stored))
    assert old.keys() <= plan.summary.keys()
    assert old["backtest"].keys() <= plan.summary["backtest"].keys()


@pytest.mark.parametrize(
    ("commit", "inputs", "vms", "steps"),
    [
        ("9808775", FIRST, ["vm00", "vm01"], range(200, 240)),
        ("f8130da", SECOND, ["web-01", "web-02"], range(300, 320)),
        ("a81b9dc", FIRST, ["vm00", "vm01"], range(200, 240)),
    ],
)
def test_a_saved_cluster_model_predicts_the_same(commit, inputs, vms, steps):
    model = ClusterModel.load(HERE / commit / "cluster_model.safetensors")
    values = pd.read_csv(inputs / "usage.csv")[vms].to_numpy()
    expected = pd.read_csv(HERE / commit / "cluster_model_mean.csv", index_col=0)
    np.testing.assert_allclose(model.predict(values, steps).mean, expected, rtol=1e-4)


def test_saved_answers_of_prometheus_read_the_same():
    table = fleetcast.data.read_usage(SECOND / "usage.json.gz")
    expected = pd.read_csv(SECOND / "usage.csv")[["web-01", "web-02"]][:48]
    assert table.unique_id.unique().tolist() == ["web-01", "web-02"]
    np.testing.assert_allclose(table.y, expected.to_numpy().T.ravel())


@pytest.mark.parametrize("profile", notebooks.PROFILES)
@every_release
@every_notebook
def test_a_parameter_file_suits_todays_notebook(release, commit, name, profile):
    file = release(commit) / "params" / profile / f"{name}.yaml"
    stored, by_command = parameters.read_file(file), parameters.gather(name, "demo", file, {})
    dropped = {"format_version", *notebooks.schema(name).retired}
    assert contains(by_command, {key: stored[key] for key in stored.keys() - dropped})
    assert parameters.from_namespace(name, stored) == by_command  # as under plain papermill


@every_release
@every_notebook
def test_a_result_folder_opens_whole(release, commit, name):
    folder = release(commit) / "figures"
    found = fleetcast.results(name, folder)
    stored = pd.read_csv(folder / name / "scorecard.csv")
    assert found.scorecard.verdict.tolist() == stored.verdict.tolist()
    assert ("paper" in set(found.scorecard.source)) == (name < "06")
    files = {file.name for file in (folder / name).iterdir() if file.suffix in (".csv", ".png")}
    opened = {f"{table}.csv" for table in found.tables} | {
        f"{figure}.png" for figure in found.figures
    }
    assert opened | {"scorecard.csv"} == files
    for table, rows in found.tables.items():
        assert rows.shape == pd.read_csv(folder / name / f"{table}.csv").shape
    saved = folder / name / "forecasts.parquet"
    assert len(found.forecasts) == (len(pd.read_parquet(saved)) if saved.exists() else 0)
    assert ("none were saved" in found._repr_markdown_()) != saved.exists()


@every_notebook
def test_no_findings_are_drawn_from_tables_that_have_changed_since(release, name):
    assert not fleetcast.results(name, release(FIRST.name) / "figures").findings
