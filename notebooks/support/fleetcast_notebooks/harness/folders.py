"""Result folders: replaced whole, or not at all."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from fleetcast.errors import InputError
from fleetcast.output import Output, naming_faults, paths_in

# What `fleetcast run` adds to a notebook's own files.
EXECUTED = ("notebook.ipynb", "notebook.html", "manual.html", "scorecard.html")
ALWAYS = ("README.md", "manifest.json", "scorecard.csv", *EXECUTED)


def _listed(folder: Path) -> set[str]:
    """The files that an earlier run wrote here, by its manifest."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return set()
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = json.loads((folder / "manifest.json").read_bytes())["files"]
        if "manifest.json" in listed:  # as another program's manifest would hardly be
            return {path.name for path in folder.iterdir()} & {*listed, *EXECUTED}
    raise InputError(
        f"{folder} exists and is not a fleetcast result folder. "
        "Move it, or choose another folder with --out."
    )


def check_writable(folder: Path, parameters: Mapping[str, Any] | None = None) -> None:
    """Fail now, rather than after an hour's work. The files that `parameters` name are inputs."""
    inputs = [path for path in paths_in(parameters) if path.is_file()]
    with _lock(folder):
        listed = _listed(folder)
        Output("run", folder, inputs, vouched_for=listed).check(sorted({*listed, *ALWAYS}))


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    """One run at a time. It also mends what a run that was killed while publishing left behind."""
    with naming_faults(folder), FileLock(folder.with_name(".lock")):
        _settle(folder)
        try:
            yield
        finally:
            _settle(folder)


def _beside(folder: Path) -> tuple[Path, Path]:
    draft, earlier = (folder.with_name(f".{folder.name}.{role}") for role in ("draft", "earlier"))
    return draft, earlier


def _settle(folder: Path) -> None:
    draft, earlier = _beside(folder)
    if earlier.exists() and not folder.exists():
        earlier.rename(folder)
    for leftover in (draft, earlier):
        shutil.rmtree(leftover, ignore_errors=True)


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the earlier results in `folder`. Files that the user added there stay."""
    draft, earlier = _beside(folder)
    with _lock(folder):
        listed = _listed(folder)
        Output("run", folder, vouched_for=listed).check(files)
        if folder.exists():
            shutil.copytree(folder, draft, symlinks=True)
        Output("run", draft, vouched_for=listed).write(files, outdated=listed)
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)


def add(folder: Path, files: Mapping[str, str]) -> None:
    """Put further files in a published folder."""
    with _lock(folder):
        Output("run", folder, vouched_for=_listed(folder)).write(files)


def read(folder: Path, *names: str) -> list[bytes] | None:
    """Files of one and the same run, or None if any is missing."""
    with _lock(folder):
        paths = [folder / name for name in names]
        return [path.read_bytes() for path in paths] if all(map(Path.exists, paths)) else None
