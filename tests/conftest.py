import io
import os
import re
import subprocess
import sys
import threading
import zipfile
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data import load_fleet


class Scripted(BaseHTTPRequestHandler):
    """Plays the server's `script`: (status, body) pairs, or functions that take the handler."""

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.path, self.headers, body))
        step = self.server.script.pop(0)
        if callable(step):
            return step(self)
        self.send_response(step[0])
        self.send_header("Content-Length", str(len(step[1])))
        self.end_headers()
        return self.wfile.write(step[1])

    do_GET = do_POST = answer

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as running:
        running.url, running.script, running.seen = (
            f"http://127.0.0.1:{running.server_port}",
            [],
            [],
        )
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def command():
    def run(folder, program, *words, **options):
        line = [Path(sys.executable).with_name(program), *map(str, words)]
        return subprocess.run(line, cwd=folder, capture_output=True, text=True, **options)

    return run


@pytest.fixture
def usage(tmp_path):
    """A folder with a user's own hourly usage.csv."""
    table = load_fleet("sim_diurnal", vms=12)
    table = table[table.ds.dt.minute == 0].set_axis(["vm", "time", "cpu"], axis=1)
    table.assign(cpu=100 * table.cpu, memory=8).to_csv(tmp_path / "usage.csv", index=False)
    return tmp_path


@pytest.fixture
def tables():
    """Every table in a folder of results, without what was timed."""
    timed = re.compile(r"seconds|speed|faster|slowest|peers|CP-SAT|the time|table2_time", re.I)

    def read(folder):
        found = {}
        for file in sorted(folder.glob("0*/*.csv")):
            table = pd.read_csv(file, dtype=str, keep_default_na=False)
            if file.stem == "scorecard":
                table = table[~table.claim.str.contains(timed)]
            if not timed.search(file.stem):
                kept = [column for column in table if not timed.search(column)]
                found[f"{file.parent.name}/{file.name}"] = table[kept].to_csv(index=False)
        assert found
        return found

    return read


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A function from a released commit to a folder with its parameters and figures."""

    @cache
    def checkout(commit):
        words = ["git", "archive", "--format=zip", commit, "params", "figures"]
        done = subprocess.run(words, cwd=Path(__file__).parents[1], capture_output=True)
        if done.returncode and not os.environ.get("CI"):
            pytest.skip(f"{commit} is not in this copy's history: run `git fetch --unshallow`")
        assert not done.returncode, done.stderr
        folder = tmp_path_factory.mktemp(commit)
        with zipfile.ZipFile(io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder)
        return folder

    return checkout


@pytest.fixture
def flags():
    """A function from command-line options to Python's keywords."""

    def keywords(text):
        found = {}
        for name, value in re.findall(r'--([a-z-]+)(?: (?!--)("[^"]*"|\S+))?', text):
            value = value.strip('"')
            found[name.replace("-", "_")] = value or True
        return found

    return keywords


@pytest.fixture
def follow(flags):
    """Calls a function, and if it is refused, calls it again with the first option advised."""

    def call(function, *arguments, **options):
        try:
            return function(*arguments, **options)
        except InputError as error:
            advice = re.search(r"[Pp]ass (--(?:counter|wide)|--[a-z-]+ \S*[^\s.,])", str(error))
            if not advice:
                raise
            return function(*arguments, **options | flags(advice[1]))

    return call
