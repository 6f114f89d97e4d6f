"""Result folders: replaced whole, or not at all."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4

from filelock import FileLock

from fleetcast.errors import InputError

EXECUTED = ("notebook.ipynb", "notebook.html")  # added by `fleetcast run`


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


def _lock(folder: Path) -> FileLock:
    return FileLock(folder.with_name(".lock"))


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the earlier results in `folder`. Files that the user added there stay."""
    draft, earlier = (folder.with_name(f".{folder.name}.{uuid4().hex}") for _ in range(2))
    with _lock(folder):
        try:
            if owned := _owned(folder):
                shutil.copytree(
                    folder, draft, True, lambda at, _: owned if Path(at) == folder else ()
                )
            draft.mkdir(exist_ok=True)
            for name, content in files.items():
                (draft / name).write_bytes(content)
            if folder.exists():
                folder.rename(earlier)
            draft.rename(folder)
        finally:
            if earlier.exists() and not folder.exists():
                earlier.rename(folder)
            for leftover in (draft, earlier):
                shutil.rmtree(leftover, ignore_errors=True)
