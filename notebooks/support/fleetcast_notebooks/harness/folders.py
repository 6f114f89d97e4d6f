"""Result folders: replaced whole, or not at all."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from fleetcast.errors import InputError
from fleetcast_readers.files.atomic import write_together

# What `fleetcast run` adds to a notebook's own files.
EXECUTED = ("notebook.ipynb", "notebook.html", "manual.html", "scorecard.html")


def _owned(folder: Path) -> set[str]:
    """The files that an earlier run wrote here."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return set()
    try:
        return {*json.loads((folder / "manifest.json").read_bytes())["files"], *EXECUTED}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} exists and is not a fleetcast result folder. "
            "Move it, or choose another folder with --out."
        ) from None


def check_writable(folder: Path) -> None:
    """Fail now, rather than after an hour's work."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _lock(folder):
            _owned(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder.parent}: {error.strerror}. Choose another folder with --out."
        ) from None


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    """One run at a time. It also mends what a run that was killed while publishing left behind."""
    with FileLock(folder.with_name(".lock")):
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
        if owned := _owned(folder):
            shutil.copytree(folder, draft, True, lambda at, _: owned if Path(at) == folder else ())
        draft.mkdir(exist_ok=True)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)


def add(folder: Path, files: Mapping[str, str]) -> None:
    """Put further files in a published folder."""
    with _lock(folder):
        write_together(folder, files)


def read(folder: Path, *names: str) -> list[bytes] | None:
    """Files of one and the same run, or None if any is missing."""
    with _lock(folder):
        paths = [folder / name for name in names]
        return [path.read_bytes() for path in paths] if all(map(Path.exists, paths)) else None
