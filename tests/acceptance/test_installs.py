"""fleetcast installed outside the checkout, from the last commit."""

import json
import subprocess
import sys

import pytest

from fleetcast.data import load_fleet
from fleetcast_notebooks.harness.notebooks import ROOT


def call(*words, cwd):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    home = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", home, cwd=home)
    return home / "bin"


@pytest.mark.parametrize(("source", "notebook"), [("wheel", "04"), ("git", "07")])
def test_run_plan_and_compare(programs, tmp_path, source, notebook):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(programs / "pip", "wheel", "--no-deps", target, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    call(programs / "pip", "uninstall", "--yes", "fleetcast", cwd=tmp_path)
    call(programs / "pip", "install", "--no-compile", target, cwd=tmp_path)

    assert "index.html" in call(programs / "fleetcast", "run", notebook, cwd=tmp_path)
    (manifest,) = tmp_path.glob("runs/demo/*/manifest.json")
    assert json.loads(manifest.read_text())["commit"] is None  # it did not find the checkout

    code = "import fleetcast; r = fleetcast.results('frt'); print(len(r.forecasts), r.folder)"
    rows, folder = call(programs / "python", "-c", code, cwd=tmp_path).split(maxsplit=1)
    assert int(rows) and "_bundled" in folder

    load_fleet("sim_diurnal", vms=8).to_csv(tmp_path / "usage.csv", index=False)
    said = call(programs / "fleetcast", "plan", "usage.csv", "--capacity", 1, cwd=tmp_path)
    assert "hosts for" in said and (tmp_path / "plan/report.html").exists()

    words = "compare", "usage.csv", "--models", "Median", "--horizon", 12
    said = call(programs / "fleetcast", *words, cwd=tmp_path)
    assert "Median" in said and "SeasonalNaive" in said
