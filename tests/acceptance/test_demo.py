"""The README's first command, in fresh clones of the last commit, without public data."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from fleetcast_notebooks.harness.notebooks import ROOT, names

needs_micromamba = pytest.mark.skipif(not shutil.which("micromamba"), reason="needs micromamba")


def cloned(folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    return folder


def make_demo(clone, *before, python=None):
    env = {key: value for key, value in os.environ.items() if not key.startswith("FLEETCAST")}
    env |= {"FLEETCAST_DATA": f"{clone}.data"}
    words = [*before, "make", "demo", *([f"PYTHON={python}"] if python else [])]
    done = subprocess.run(words, cwd=clone, env=env, capture_output=True, text=True)
    clone.with_suffix(".log").write_text(done.stdout + done.stderr)  # with each one's time
    assert done.returncode == 0, done.stderr[-3000:]
    assert "Warning" not in done.stderr and "Traceback" not in done.stderr
    return clone / "runs/demo"


def notebooks_in(tables):
    return {name.partition("/")[0] for name in tables}


@pytest.fixture(scope="module")
def in_a_venv(tmp_path_factory):
    """By Debian's own Python, which is older than most, where there is one."""
    python = "/usr/bin/python3" if Path("/etc/debian_version").exists() else None
    return make_demo(cloned(tmp_path_factory.mktemp("demo") / "venv"), python=python)


def test_the_demo_runs_every_notebook(in_a_venv, tables):
    assert notebooks_in(tables(in_a_venv)) == set(names())


@needs_micromamba
def test_it_does_so_on_conda_forges_python_3_13(tmp_path, tables):
    prefix, channel = tmp_path / "python", ["--override-channels", "-c", "conda-forge"]
    subprocess.run(
        ["micromamba", "create", "-qy", "-p", prefix, *channel, "python=3.13"], check=True
    )
    folder = make_demo(cloned(tmp_path / "clone"), python=prefix / "bin/python")
    assert notebooks_in(tables(folder)) == set(names())
    manifest = json.loads((folder / names()[0] / "manifest.json").read_text())
    assert manifest["versions"]["python"].startswith("3.13.")


@needs_micromamba
def test_the_demo_gives_the_same_tables_under_conda(in_a_venv, tmp_path, tables):
    clone, prefix = cloned(tmp_path / "conda"), tmp_path / "environment"
    create = ["micromamba", "create", "-qy", "-p", prefix, "-f", "environment.yml"]
    subprocess.run(create, cwd=clone, check=True)
    under_conda = tables(make_demo(clone, "micromamba", "run", "-p", prefix))
    assert not (clone / ".venv").exists()
    assert under_conda == tables(in_a_venv)
