"""`fleetcast run`: check every notebook's parameters, then run them."""

import os
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from joblib import cpu_count

from fleetcast.errors import InputError
from fleetcast.output import Output
from fleetcast_notebooks.harness import folders, notebooks, parameters
from fleetcast_notebooks.harness.execution import NotebookFailed, execute, interruptible
from fleetcast_notebooks.harness.index import write_index

MOST_AT_ONCE = 4  # each kernel takes about a gigabyte
_index_lock = threading.Lock()


def run_all(
    names: Sequence[str] | None, profile: str, file: Path | None, typed: Mapping[str, str]
) -> bool:
    """Whether all of them finished. One that fails does not stop the rest."""
    chosen = [notebooks.resolve(name) for name in names] if names else notebooks.names()
    settings = {name: parameters.gather(name, profile, file, typed) for name in chosen}
    for name, values in settings.items():
        out = Path(values["out"]).expanduser()
        Output("run", out).check(["index.html"])
        folders.check_writable(out / name, values | {"file": file})

    is_plain_demo = profile == "demo" and not file and typed.keys() <= {"out"}
    at_once = min(len(settings), cpu_count(), MOST_AT_ONCE) if is_plain_demo else 1
    if at_once > 1:
        indexes = _side_by_side(settings, at_once)
    else:
        indexes = [_run(name, values) for name, values in settings.items()]
    if any(indexes):
        print(f"Open {next(filter(None, indexes))}")
    return all(indexes)


def _side_by_side(settings: Mapping[str, dict[str, Any]], at_once: int) -> list[Path | None]:
    """One core for each notebook. On short jobs, workers would mostly be loading libraries."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("FLEETCAST_PROGRESS", "off")  # the bars would overwrite each other
    without_workers = [values | {"workers": 1} for values in settings.values()]
    with interruptible(), ThreadPoolExecutor(at_once) as pool:
        return list(pool.map(_run, settings, without_workers))


def _run(name: str, values: dict[str, Any]) -> Path | None:
    """The index page, or None if the notebook failed."""
    _say(f"Running {name} ({values['profile']})")
    began = time.perf_counter()
    try:
        execute(name, values)
    except (InputError, NotebookFailed) as error:
        print(f"error: {error}", file=sys.stderr)
        return None
    _say(f"Finished {name} in {time.perf_counter() - began:.0f} s")
    with _index_lock:
        return write_index(Path(values["out"]).expanduser())


def _say(line: str) -> None:
    print(line + "\n", end="", flush=True)  # in one piece, since another thread may be printing
