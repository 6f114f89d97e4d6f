"""The README's first command, in fresh clones of the last commit, without public data."""

import os
import shutil
import subprocess

import pytest

from fleetcast_notebooks.harness.notebooks import ROOT, names


def cloned(folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    return folder


def make_demo(clone, *before):
    env = {key: value for key, value in os.environ.items() if not key.startswith("FLEETCAST")}
    env |= {"FLEETCAST_CACHE": f"{clone}.cache", "FLEETCAST_DATA": f"{clone}.data"}
    words = [*before, "make", "demo"]
    done = subprocess.run(words, cwd=clone, env=env, capture_output=True, text=True)
    clone.with_suffix(".log").write_text(done.stdout + done.stderr)  # with each one's time
    assert done.returncode == 0, done.stderr[-3000:]
    assert "Warning" not in done.stderr and "Traceback" not in done.stderr
    return clone / "runs/demo"


@pytest.fixture(scope="module")
def in_a_venv(tmp_path_factory):
    return make_demo(cloned(tmp_path_factory.mktemp("demo") / "venv"))


def test_the_demo_runs_every_notebook(in_a_venv, tables):
    assert {name.partition("/")[0] for name in tables(in_a_venv)} == set(names())


@pytest.mark.skipif(not shutil.which("micromamba"), reason="needs micromamba on the PATH")
def test_the_demo_gives_the_same_tables_under_conda(in_a_venv, tmp_path, tables):
    clone, prefix = cloned(tmp_path / "conda"), tmp_path / "environment"
    create = ["micromamba", "create", "-qy", "-p", prefix, "-f", "environment.yml"]
    subprocess.run(create, cwd=clone, check=True)
    under_conda = tables(make_demo(clone, "micromamba", "run", "-p", prefix))
    assert not (clone / ".venv").exists()
    assert under_conda == tables(in_a_venv)
