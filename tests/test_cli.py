"""The commands and the notebooks, as a user runs them."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from fleetcast.data import load_fleet
from fleetcast_notebooks.harness import notebooks

NOTEBOOK = notebooks.path_of("01_cloudcons")


def test_plain_papermill_from_any_folder(command, tmp_path):
    name = "07_packing_benchmark"
    notebook, settings = notebooks.path_of(name), notebooks.profile_path(name, "demo")
    done = command(tmp_path, "papermill", notebook, "o.ipynb", "-f", settings)
    assert done.returncode == 0, done.stderr
    fleets = pd.read_csv(tmp_path / "runs/demo" / name / "fleets.csv")
    assert set(fleets.data) == {"SIMULATED data"}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("sead", 1, "Did you mean 'seed'"), ("train_per_horizon", "false", "write True or False")],
)
def test_plain_papermill_refuses_bad_parameters(command, tmp_path, key, value, message):
    done = command(tmp_path, "papermill", NOTEBOOK, "o.ipynb", "-p", key, value)
    assert done.returncode != 0
    assert message in done.stderr
    assert not (tmp_path / "runs").exists()


def test_run_builds_an_index_and_a_failed_run_leaves_it_whole(command, tmp_path):
    words = "run", "06", "--out", "a {b}"
    # A user's own kernel named python3, of another environment, must not be the one that runs.
    (kernel := tmp_path / "kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false", "{connection_file}"], "language": "python", "display_name": "other"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    env = os.environ | {"JUPYTER_PATH": str(tmp_path), "LOKY_MAX_CPU_COUNT": "2"}
    done = command(tmp_path, "fleetcast", *words, "07", env=env)
    assert done.returncode == 0, done.stderr
    side_by_side = ["Running", "Running", "Finished", "Finished", "Open"]
    assert [line.split()[0] for line in done.stdout.splitlines()] == side_by_side
    out = tmp_path / "a {b}"
    index = (out / "index.html").read_text()
    assert 'href="06_plan_your_fleet/notebook.html"' in index and "What we found" in index
    assert 'href="07_packing_benchmark/notebook.html"' in index
    before = {file: file.read_bytes() for file in (out / "06_plan_your_fleet").iterdir()}
    failed = command(tmp_path, "fleetcast", *words, "-p", "usage", "absent.csv")
    assert failed.returncode == 1
    assert "absent.csv" in failed.stderr and "cell In [" in failed.stderr
    assert before == {file: file.read_bytes() for file in (out / "06_plan_your_fleet").iterdir()}


def test_plan_writes_its_files(command, usage):
    others = set(pd.read_csv(usage / "usage.csv").vm) - {"vm000", "short"}
    rows = ["vm,host,pinned", "vm000,rack-9,yes", *(f"{vm},rack-8," for vm in others)]
    (usage / "now.csv").write_text("\n".join(rows))
    options = "--capacity", "cpu=64,memory=256", "--risk", "5%", "--current", "now.csv"
    done = command(usage, "fleetcast", "plan", "usage.csv", *options, "--no-notebook")
    assert (done.returncode, done.stderr) == (0, "")
    assert not (usage / "plan/06_plan_your_fleet").exists()
    placement = pd.read_csv(usage / "plan/placement.csv", index_col="vm").host
    assert (len(placement), placement["vm000"]) == (14, "rack-9")  # "short" is long gone
    assert json.loads((usage / "plan/summary.json").read_text())["hosts"] == placement.nunique()
    assert (usage / "plan/moves.csv").exists()
    assert "http" not in (usage / "plan/report.html").read_text().split("base64")[0]


def test_plan_asks_a_server_once_and_its_notebook_keeps_names_as_text(command, server, tmp_path):
    values = [[1_700_000_000 + 300 * step, "1"] for step in range(3)]
    data = {"resultType": "matrix", "result": [{"metric": {"vm": "$x^2$"}, "values": values}]}
    server.script = [(200, json.dumps({"status": "success", "data": data}).encode())]
    words = "--prometheus", server.url, "--query", "up", "--days", 1, "--capacity", 4
    done = command(tmp_path, "fleetcast", "plan", *words)
    assert (done.returncode, len(server.seen)) == (0, 1), done.stderr
    page = (tmp_path / "plan/06_plan_your_fleet/notebook.html").read_text()
    assert "Run 1 VM on 1 host" in page and "<span>$</span>x^2<span>$</span>" in page


def test_ctrl_c_during_a_plan_is_one_line(server, tmp_path):
    asked, ended = threading.Event(), threading.Event()
    server.script = [lambda handler: (asked.set(), ended.wait(120))]
    words = "plan", "--prometheus", server.url, "--query", "up", "--capacity", "4"
    process = subprocess.Popen(
        [Path(sys.executable).with_name("fleetcast"), *words],
        cwd=tmp_path,
        env=os.environ | {"FLEETCAST_PROGRESS": "off"},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    )
    assert asked.wait(120)
    process.send_signal(signal.SIGINT)
    message = process.communicate()[1]
    ended.set()
    assert (process.returncode, message) == (130, b"Interrupted.\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plan", "usage.csv", "--capacity", "lots"], "--capacity takes"),
        (["plan", "usage.csv", "--capacity", "cpu=64,disk=9"], "'disk'"),
        (["plan", "usage.csv", "--capacity", "4", "--overcommit", "cpus=2"], "--overcommit takes"),
        (["plan", "usage.csv", "--capacity", "4", "--seed", "-1"], "--seed takes"),
        (["run", "99"], "Unknown notebook"),
        (["run", "cloudcons", "-p", "seed"], "a name and a value"),
        (["data", "fetch", "borg"], "Unknown data set"),
    ],
)
def test_a_users_error_is_one_line(command, usage, words, message):
    done = command(usage, "fleetcast", *words)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("02", {"traces": ["one.csv"], "family": [], "window": 48, "networks": ["S-U-HBNN"]}),
        (
            "04",
            {
                "demand": "daily.csv",
                "requests": "requests.csv",
                "history": 28,
                "horizon": 14,
                "sigmas": [1],
                "baselines": {},
                "steps": 8,
                "seeds": 1,
                "sizes": [50],
                "repeats": 1,
            },
        ),
        (
            "05",
            {
                "datasets": {"daily.csv": 3},
                "labels": [["product"]],
                "origins": 1,
                "seeds": 1,
                "layer_counts": [],
            },
        ),
    ],
)
def test_notebooks_take_your_own_files(command, usage, name, values):
    """Notebooks 01 and 03 meet such a file in test_exchange.py."""
    table = load_fleet("sim_mixed", vms=2).query("unique_id in ['vm000', 'vm001']")
    table.query("unique_id == 'vm001'")[["ds", "y"]].to_csv(usage / "one.csv", index=False)
    daily = (
        table.groupby("unique_id").head(200).assign(ds=[*pd.date_range("2024", periods=200)] * 2)
    )
    daily.assign(y=1000 * daily.y).set_axis(["product", "date", "demand"], axis=1).to_csv(
        usage / "daily.csv", index=False
    )
    (usage / "requests.csv").write_text("user,sent,product,text\nu,2024-03-01,vm000,50 A2 on 4.1\n")
    (usage / "own.yaml").write_text(json.dumps(values | {"workers": 1}))
    done = command(usage, "fleetcast", "run", name, "-f", "own.yaml")
    assert done.returncode == 0, done.stderr
    (manifest,) = usage.glob("runs/demo/*/manifest.json")
    assert any(name.endswith(".csv") for name in json.loads(manifest.read_text())["data"])
