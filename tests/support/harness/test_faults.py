"""Whole runs that are killed, damaged, doubled or broken."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from fleetcast_notebooks.harness import folders
from fleetcast_notebooks.harness.notebooks import names

NOTEBOOK = "07_packing_benchmark"
FLEETCAST = Path(sys.executable).with_name("fleetcast")
UNFINISHED = [f".{name}.unfinished" for name in names()]
pytestmark = pytest.mark.slow

SMALL = {"instance_sets": "[sim_triplets]", "peer_seconds": "[]", "scenarios": 1}


def start(home, out, **changes):
    typed = {**SMALL, "workers": 1, **changes}
    words = [str(word) for pair in typed.items() for word in ("-p", *pair)]
    return launch(home, [NOTEBOOK, "--out", out, *words])


def launch(home, words, **env):
    return psutil.Popen(
        [FLEETCAST, "run", *words],
        cwd=home,
        env=os.environ | env,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    message = process.communicate()[1]
    assert process.returncode == 0, message


def finished_rows(out):
    return list(out.glob(f".{NOTEBOOK}.unfinished/[!.]*"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    finish(start(folder, "undisturbed"))
    return folder


def test_a_killed_run_resumes_to_the_same_tables_even_if_a_row_is_damaged(home, tables):
    process, out = start(home, "killed"), home / "killed"
    while len(finished_rows(out)) < 3 and process.poll() is None:
        time.sleep(0.002)
    for each in [*process.children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(signal.SIGKILL)
    process.communicate()
    damaged, *whole = finished_rows(out)
    assert not (out / NOTEBOOK).exists()

    damaged.write_bytes(damaged.read_bytes()[:-9])
    finish(start(home, "killed"))
    assert tables(out) == tables(home / "undisturbed")
    said = (out / NOTEBOOK / "README.md").read_text()
    assert sum(map(int, re.findall(r"(\d+) resumed", said))) == len(whole)
    assert not finished_rows(out)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process_and_no_traceback(tmp_path, sent):
    (tmp_path / "stuck.py").write_text(
        "import pathlib, time\n"
        "def pack(demand, capacity): pathlib.Path('began').touch(); time.sleep(300)\n"
    )
    process = start(tmp_path, "out", workers=2, my_models="{mine: 'stuck:pack'}")
    while not (tmp_path / "began").exists() and process.poll() is None:
        time.sleep(0.05)
    assert len(process.children(recursive=True)) >= 3  # the kernel and two workers
    assert_it_stops_cleanly(process, sent)


def test_ctrl_c_stops_notebooks_that_run_side_by_side(tmp_path):
    process = launch(tmp_path, [], LOKY_MAX_CPU_COUNT="2")
    while len(kernels_at_work(process)) < 2 and process.poll() is None:
        time.sleep(0.05)
    assert_it_stops_cleanly(process, signal.SIGINT)
    # The lock is there if a kernel got as far as checking its folder.
    assert {path.name for path in tmp_path.glob("runs/demo/*")} <= {".lock"} | set(UNFINISHED)


def kernels_at_work(process):
    with suppress(psutil.NoSuchProcess):
        return [child for child in process.children() if child.cpu_times().user > 2]
    return []


def assert_it_stops_cleanly(process, sent):
    family = process.children(recursive=True)
    process.send_signal(sent)
    message = process.communicate()[1]
    deadline = time.monotonic() + 30
    while (left := [each for each in family if is_alive(each)]) and time.monotonic() < deadline:
        time.sleep(0.1)
    for each in left:
        each.kill()
    assert not left and "Traceback" not in message
    assert process.returncode == (130 if sent == signal.SIGINT else -sent)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def test_two_runs_at_once_share_a_folder(home, tables):
    for process in [start(home, "shared", workers=count) for count in (1, 2)]:
        finish(process)
    assert tables(home / "shared") == tables(home / "undisturbed")
    listing = [
        sorted(file.name for file in (home / out).rglob("*")) for out in ("shared", "undisturbed")
    ]
    assert listing[0] == listing[1]


def test_a_crash_names_its_cell_and_leaves_the_earlier_results_whole(home):
    (home / "broken.py").write_text("def pack(demand, capacity): raise MemoryError('no room')")
    folder = home / "undisturbed" / NOTEBOOK
    before = {file: file.read_bytes() for file in folder.iterdir()}
    process = start(home, "undisturbed", my_models="{mine: 'broken:pack'}")
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "failed in cell In [" in message and "MemoryError: no room" in message
    assert before == {file: file.read_bytes() for file in folder.iterdir()}
    folder.with_name(f"{NOTEBOOK}.failed.ipynb").unlink()


@pytest.mark.parametrize("renames", [0, 1])
def test_a_kill_while_publishing_loses_nothing(tmp_path, command, renames):
    folder, manifest = tmp_path / "results", b'{"files": ["manifest.json"]}'
    folders.publish(folder, {"manifest.json": manifest})
    (folder / "notes.txt").write_text("mine")
    code = f"""
import os, pathlib
from fleetcast_notebooks.harness import folders
steps = [pathlib.Path.rename] * {renames} + [lambda *_: os._exit(9)]
pathlib.Path.rename = lambda *paths: steps.pop(0)(*paths)
folders.publish(pathlib.Path("results"), {{"manifest.json": b"new"}})
"""
    assert command(tmp_path, "python", "-c", code).returncode == 9
    folders.check_writable(folder)  # as the next run does first
    assert folders.read(folder, "manifest.json", "notes.txt") == [manifest, b"mine"]
    assert {path.name for path in tmp_path.iterdir()} <= {"results", ".lock"}
