import numpy as np
import pandas as pd
import pytest

from fleetcast_notebooks import harness as runs


@pytest.fixture
def run(tmp_path):
    return runs.Run("07_packing_benchmark", {"out": str(tmp_path), "seed": 0, "workers": 1})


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


def test_an_edited_function_is_not_answered_from_the_cache(run):
    assert [run.grid(f, "f", n=[3]).result[0] for f in (lambda n: n + 1, lambda n: n + 2)] == [4, 5]


def test_jobs_that_differ_only_in_their_labels_are_done_once(run, tmp_path):
    def note(text):
        with (tmp_path / "calls").open("a") as file:
            file.write(text)
        return text

    found = run.grid(note, "twins", text={"first": "a", "other": "b", "twin": "a"})
    assert (found.result.tolist(), (tmp_path / "calls").read_text()) == (["a", "b", "a"], "ab")
