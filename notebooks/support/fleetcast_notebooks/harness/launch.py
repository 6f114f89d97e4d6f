"""`fleetcast run`: check every notebook's parameters, then run them in turn."""

import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from fleetcast.errors import InputError
from fleetcast_notebooks.harness import notebooks, parameters
from fleetcast_notebooks.harness.execution import NotebookFailed, execute
from fleetcast_notebooks.harness.index import write_index


def run_all(
    names: Sequence[str] | None, profile: str, file: Path | None, typed: Mapping[str, str]
) -> bool:
    """Whether all of them finished. One that fails does not stop the rest."""
    chosen = [notebooks.resolve(name) for name in names] if names else notebooks.names()
    settings = {name: parameters.gather(name, profile, file, typed) for name in chosen}

    failures, index = 0, None
    for name, values in settings.items():
        print(f"Running {name} ({values['profile']})", flush=True)
        began = time.perf_counter()
        try:
            execute(name, values)
        except (InputError, NotebookFailed) as error:
            print(f"error: {error}", file=sys.stderr)
            failures += 1
            continue
        print(f"Finished {name} in {time.perf_counter() - began:.0f} s", flush=True)
        index = write_index(Path(values["out"]).expanduser())
    if index:
        print(f"Open {index}")
    return not failures
