import os
import runpy
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleetcast_notebooks.harness.fingerprint import (
    PACKAGES,
    describe,
    edition,
    fingerprint,
    folder_of,
)

import fleetcast
from fleetcast_notebooks.harness.parallel import parallel_map
from fleetcast_readers.files.attachments import Attachment


def in_notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["job"])


def test_the_key_follows_data_and_settings():
    table = pd.DataFrame({"a": [1.0, 2], "b": ["x", "y"]})
    values = [
        np.zeros(4),
        np.zeros((2, 2)),
        np.zeros(4, int),
        table,
        table.assign(b="x"),
        table[::-1],
        1,
        1.0,
    ]
    assert len(set(map(fingerprint, values))) == len(values)
    assert fingerprint((table, table)) == fingerprint((table, table.copy()))


def test_the_key_follows_a_notebooks_code_and_the_globals_it_reads():
    source = (
        "k = 1\nunused = 5\ndef helper(): return [k + 2 for _ in 'a']\ndef job(): return helper()"
    )
    assert in_notebook(source) == in_notebook("# moved\n\n" + source.replace("5", "6"))
    for old, new in [("k = 1", "k = 3"), ("+ 2", "- 2"), ("+ 2", "+ 4")]:
        assert in_notebook(source) != in_notebook(source.replace(old, new))


@pytest.mark.parametrize(
    ("edited", "changes"),
    [
        ("fleetcast/packing/exact.py", True),
        ("fleetcast/metrics/uncertainty.py", True),
        ("fleetcast_readers/files/times.py", True),
        ("fleetcast_planner/plan.py", True),
        ("fleetcast_notebooks/job.py", True),
        ("fleetcast_notebooks/harness/index.py", False),
    ],
)
def test_the_key_follows_what_a_job_imports_through_all_four_packages(tmp_path, edited, changes):
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(folder_of(package), tmp_path / package, ignore=ignored)
    (tmp_path / "fleetcast_notebooks/job.py").write_text("from fleetcast import metrics, plan\n")

    def key_after(line):
        (tmp_path / edited).write_text((tmp_path / edited).read_text() + line)
        fresh = runpy.run_path(str(tmp_path / "fleetcast_notebooks/harness/fingerprint.py"))
        key = fresh["_library_key"]
        key.__wrapped__.__globals__["folder_of"] = tmp_path.joinpath
        return key("fleetcast_notebooks.job")

    first = key_after("")
    assert key_after("# only a comment\n") == first
    assert (key_after("CHANGED = 1\n") != first) == changes


def test_the_key_follows_what_a_job_imports_in_its_body_or_reaches_through_the_package():
    for source in (
        "def job():\n from fleetcast.packing import pack",
        "import fleetcast\ndef job(): fleetcast.packing.pack",
    ):
        namespace = {"__name__": "__main__"}
        exec(source, namespace)
        assert {"fleetcast.packing.greedy", "numba"} <= describe(namespace["job"]).needs.keys()
    assert edition("yaml") == metadata.version("PyYAML")


def test_an_attachment_is_known_by_its_content_and_not_its_place(tmp_path):
    def key(name, content):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "weights").write_text(content)
        return fingerprint(Attachment.of(tmp_path / name))

    assert key("a", "one") == key("b", "one") != key("a", "other")


def noted(log, value):
    with Path(log).open("a") as file:
        file.write(str(value))
    if value == 3 and "STOP_AT_THREE" in os.environ:
        raise KeyboardInterrupt
    return value**2


def test_a_stopped_map_resumes_and_a_damaged_entry_is_recomputed(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETCAST_CACHE", str(tmp_path / "cache"))
    log = tmp_path / "log"
    jobs, squares = {n: (str(log), n) for n in (1, 2, 3)}, {1: 1, 2: 4, 3: 9}
    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setenv("STOP_AT_THREE", "")
        parallel_map(noted, jobs, "", workers=1)
    assert (parallel_map(noted, jobs, "", workers=1)[0], log.read_text()) == (squares, "1233")
    entry = next(file for file in (tmp_path / "cache").rglob("*") if file.is_file())
    entry.write_bytes(entry.read_bytes()[:-3] + b"abc")
    assert (parallel_map(noted, jobs, "", workers=1)[0], len(log.read_text())) == (squares, 5)


def test_the_key_follows_a_users_cached_helpers_and_their_modules_imports(tmp_path, monkeypatch):
    source = "import functools\n@functools.cache\ndef helper(): return 1\ndef job(): helper()"
    assert in_notebook(source) != in_notebook(source.replace("1", "2"))
    source = "import functools\nclass job:\n @functools.cached_property\n def a(self): return 1"
    assert in_notebook(source) != in_notebook(source.replace("1", "2"))

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "outer.py").write_text("import inner")
    keys = set()
    for content in ("K = 1", "K = 22"):
        (tmp_path / "inner.py").write_text(content)
        keys.add(in_notebook("import outer\ndef job(): return outer.inner.K"))
    assert len(keys) == 2


def test_nothing_is_cached_once_the_library_is_edited_under_a_running_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETCAST_CACHE", str(tmp_path))
    monkeypatch.setattr("fleetcast_notebooks.harness.fingerprint._STARTED", 0)
    with pytest.warns(UserWarning, match="Restart the kernel"):
        found, _ = parallel_map(
            fleetcast.forecasting.quantiles.level_weights, {0: ([0.5], 0.5)}, "", workers=1
        )
    assert found[0] == 1 and not list(tmp_path.iterdir())
