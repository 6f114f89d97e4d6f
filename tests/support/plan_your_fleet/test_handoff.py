import json
import os

import numpy as np
import pytest

import fleetcast
from fleetcast.data.tables import long_table
from fleetcast_notebooks.plan_your_fleet import handoff


@pytest.fixture
def saved(tmp_path):
    """A plan and its arguments. The usage has since been deleted."""
    arguments = {"usage": tmp_path / "u.csv", "capacity": 8.0, "out": tmp_path / "plan"}
    arguments |= {"risk": {"cpu": 0.02}, "headroom": {"cpu": 0.1}}
    table = long_table({"a": np.full(30, 5.0), "b": np.full(30, 6.0)}, "2025", "1h")
    table.to_csv(arguments["usage"], index=False)
    plan = fleetcast.plan(**arguments)
    arguments["usage"].unlink()
    return plan, arguments


def as_written(folder):
    files = [file for file in folder.glob("[!.]*") if file.is_file()]
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


def test_the_notebook_shows_the_plan_without_its_usage(saved, capsys):
    out = saved[1]["out"]
    before = as_written(out)
    handoff.run_notebook(*saved)
    assert "warning" not in capsys.readouterr().err
    assert "Run 2 VMs on 2 hosts" in (out / handoff.NOTEBOOK / "README.md").read_text()
    assert list(json.loads((out / handoff.NOTEBOOK / "manifest.json").read_text())["data"]) == [
        "u.csv"
    ]
    assert as_written(out) == before and handoff.VARIABLE not in os.environ


def test_a_notebook_that_fails_leaves_the_plan_whole(saved, capsys):
    out = saved[1]["out"]
    (out / handoff.NOTEBOOK).write_text("in the way")
    before = as_written(out)
    handoff.run_notebook(*saved)
    message = capsys.readouterr().err
    assert message.startswith("warning: The plan is saved") and message.count("\n") == 1
    assert as_written(out) == before
