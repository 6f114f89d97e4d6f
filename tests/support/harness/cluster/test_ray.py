"""The parallel map on a real Ray cluster of two nodes."""

import json
import os
import platform
import secrets
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fleetcast import InputError
from fleetcast_notebooks.harness import parameters
from fleetcast_notebooks.harness.parallel import as_finished

pytestmark = pytest.mark.slow

# When the first process of these namespaces ends, the kernel ends all of Ray's.
ISOLATED = ["unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child"]
MODEL = """
from fleetcast.forecasting import Forecaster

class Mean(Forecaster):
    def predict(self, context, task):
        return context.mean(axis=1, keepdims=True).repeat(task.horizon, axis=1)
"""
SMALL = {"instance_sets": ["sim_triplets"], "peer_seconds": [], "scenarios": 1}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("Ray is only started in a network namespace, which needs Linux's unshare")
    folder = tmp_path_factory.mktemp("driver")
    (folder / "mine.py").write_text(MODEL)
    (folder / "small.yaml").write_text(json.dumps(SMALL))
    done = subprocess.run(
        [*ISOLATED, sys.executable, Path(__file__).with_name("session.py"), folder],
        env=os.environ
        | {
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(),
        },
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr[-5000:]
    return folder


@pytest.fixture
def report(home):
    return json.loads((home / "report.json").read_text())


def test_both_nodes_work_and_get_their_files_without_the_drivers_folder(report):
    nodes, folders, notes, sums, writable = zip(*report["seen"])
    assert len(set(nodes)) == 2
    assert not any(folders) and all(writable)
    assert (set(notes), sums) == ({"sent along"}, tuple(range(0, 400_000, 50_000)))


def test_forecasts_equal_the_local_ones(report):
    assert len(report["local"]) == 3
    assert report["cluster"] == report["local"]


def test_a_notebook_gives_the_local_tables(home, command, tables):
    done = command(home, "fleetcast", "run", "07", "-f", "small.yaml", "--out", "local")
    assert done.returncode == 0, done.stderr
    assert tables(home / "cluster") == tables(home / "local")
    assert "127.0.0" not in (home / "cluster/07_packing_benchmark/manifest.json").read_text()


def test_killing_a_node_loses_nothing(report):
    assert report["killed"]
    assert report["squares"] == [n**2 for n in range(12)]


def test_only_jobs_that_ask_are_given_a_gpu(report):
    assert report["gpus"] == [0, 1]  # one that the head node was told that it has


def test_errors_arrive_as_they_would_locally(report):
    assert report["error"] == "No good."
    assert "this notebook has 0.1" in report["another numpy"]


@pytest.mark.parametrize("step", ["joining with another Python", "another python"])
def test_another_patch_version_of_python_is_refused(report, step):
    assert "3.11.99" in report[step] and platform.python_version() in report[step]


def test_a_wrong_address_is_a_clear_error():
    with pytest.raises(InputError, match="host:port"):
        parameters.gather("02_hbnn", "demo", None, {"ray_address": "head"})
    with socket.socket() as closed, pytest.raises(InputError, match="Cannot join"):
        closed.bind(("127.0.0.1", 0))
        list(as_finished({0: (dict, {})}, "", 1, f"127.0.0.1:{closed.getsockname()[1]}"))
