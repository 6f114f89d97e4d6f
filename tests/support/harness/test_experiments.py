import numpy as np
import pandas as pd
import pytest

from fleetcast_notebooks import harness as runs
from fleetcast_notebooks.harness.experiments import UNEDITED


@pytest.fixture
def run(tmp_path):
    return new_run(tmp_path)


def new_run(folder, seed=0):
    given = {"out": str(folder), "seed": seed, "workers": 1, "ray_address": None}
    return runs.Run("05_frt_hierarchy", given)


def test_a_grid_labels_every_combination(run):
    def total(values, label, factor):
        return {"total": factor * values.sum()}

    arrays = runs.cases({("a", 1): np.ones(2), ("b", 1): np.ones((1, 3))}, "set", "n")
    found = run.grid(total, "totals", values=arrays, label=["x"], factor={"once": 1, "twice": 2})
    assert list(found) == ["set", "n", "label", "factor", "total"]
    assert found[["set", "factor", "total"]].to_numpy().tolist() == [
        ["a", "once", 2],
        ["a", "twice", 4],
        ["b", "once", 3],
        ["b", "twice", 6],
    ]


def test_tables_and_plain_results_become_rows(run):
    tables = run.grid(lambda n: pd.DataFrame({"i": range(n)}), "tables", n=[1, 2])
    assert tables.to_numpy().tolist() == [[1, 0], [2, 0], [2, 1]]
    assert run.grid(lambda n: [n], "lists", n=[3]).result.tolist() == [[3]]
    assert run.grid(lambda n: n, "nothing", n=[]).empty


@pytest.mark.parametrize(("by_command", "seed", "expected"), [(1, 0, 4), (1, 1, 5), (0, 0, 5)])
def test_only_the_same_command_resumes(tmp_path, monkeypatch, by_command, seed, expected):
    monkeypatch.setenv(UNEDITED, "1")
    new_run(tmp_path).grid(lambda n: n + 1, "f", n=[3])  # and then it is killed
    if not by_command:
        monkeypatch.delenv(UNEDITED)
    assert new_run(tmp_path, seed).grid(lambda n: n + 2, "f", n=[3]).result[0] == expected
