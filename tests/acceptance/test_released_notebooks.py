"""A user's copy of a released notebook is a program written against the library."""

import json

import pytest

from fleetcast_notebooks.harness.notebooks import names


@pytest.mark.parametrize("commit", ["9808775", "f8130da"])
@pytest.mark.parametrize("name", names())
def test_a_released_notebook_runs(release, command, tmp_path, commit, name):
    old = release(commit)
    notebook, settings = old / f"notebooks/{name}.ipynb", old / f"params/demo/{name}.yaml"
    done = command(tmp_path, "papermill", notebook, "out.ipynb", "-f", settings)
    assert done.returncode == 0, done.stderr[-3000:]
    folder = tmp_path / "runs/demo" / name
    files = json.loads((folder / "manifest.json").read_text())["files"]
    assert "scorecard.csv" in files and all((folder / file).exists() for file in files)
