"""The README's first command, in a fresh clone of the last commit, without public data."""

import os
import subprocess

from fleetcast_notebooks.harness.notebooks import ROOT, names


def test_two_demo_runs_give_identical_tables(tmp_path, tables):
    clone, found = tmp_path / "clone", []
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    usual = {key: value for key, value in os.environ.items() if not key.startswith("FLEETCAST")}
    for turn in ("first", "second"):
        env = usual | {"FLEETCAST_CACHE": str(tmp_path / turn), "FLEETCAST_DATA": str(tmp_path)}
        done = subprocess.run(["make", "demo"], cwd=clone, env=env, capture_output=True, text=True)
        (tmp_path / f"{turn}.log").write_text(done.stdout + done.stderr)  # with each one's time
        assert done.returncode == 0, done.stderr[-3000:]
        assert "Warning" not in done.stderr and "Traceback" not in done.stderr
        found.append(tables(clone / "runs/demo"))
    assert {name.partition("/")[0] for name in found[0]} == set(names())
    assert found[0] == found[1]
