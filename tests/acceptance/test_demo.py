import os

from fleetcast.runs.notebooks import names


def test_two_demo_runs_give_identical_tables(tmp_path, command, tables):
    for out in ("first", "second"):
        fresh = os.environ | {"FLEETCAST_CACHE": f"{out} cache"}
        done = command(tmp_path, "fleetcast", "run", "--out", out, env=fresh)
        assert done.returncode == 0, done.stderr
    first, second = tables(tmp_path / "first"), tables(tmp_path / "second")
    assert {name.partition("/")[0] for name in first} == set(names())
    assert first == second
