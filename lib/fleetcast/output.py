"""Writing results. A command replaces or deletes only what it wrote itself, and never an input.

A hidden record in each folder says which command wrote each file, with the file's checksum.
"""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from uuid import uuid4

from filelock import FileLock

from fleetcast.errors import InputError

FORMAT_VERSION = 1
RECORD, LOCK = ".fleetcast.json", ".fleetcast.lock"
AT_ONCE = 5  # seconds, within which a release that kept no record wrote all of its files
Record = dict[str, tuple[str, list[str]]]  # by file: its command, and the checksums it may have


@dataclass(frozen=True)
class Output:
    """The folder to which a command writes."""

    command: str
    folder: Path
    inputs: Collection[Path] = ()  # files and folders, from `paths_in`
    vouched_for: Collection[str] = ()  # files that are the command's, if the folder has no record

    def check(self, names: Iterable[str]) -> None:
        """Refuse now what `write` would refuse after the work. This creates nothing."""
        with naming_faults(self.folder):
            nearest = next(filter(os.path.lexists, [self.folder, *self.folder.parents]))
            TemporaryFile(dir=nearest).close()
            lock = self.folder / LOCK
            with FileLock(lock) if lock.exists() else nullcontext():
                self._refuse(names, self._record())

    def write(self, files: Mapping[str, str | bytes], outdated: Iterable[str] = ()) -> None:
        """No file is replaced until all are written. The command's own `outdated` ones go."""
        with naming_faults(self.folder), FileLock(self.folder / LOCK):
            record = self._record()
            self._refuse(files, record)
            gone = [name for name in {*outdated} - {*files} if not self._obstacle(name, record)]
            for name, content in files.items():
                # The record is replaced first and knows both versions, in case of a kill midway.
                both = {_checksum(content), *_checksums(self.folder / name)}
                record[name] = self.command, sorted(both)
            text = json.dumps({"format_version": FORMAT_VERSION, "files": record}, sort_keys=True)
            _replace(self.folder, {RECORD: text, **files})
            for name in gone:
                (self.folder / name).unlink(missing_ok=True)

    def _refuse(self, names: Iterable[str], record: Record) -> None:
        for name in names:
            if obstacle := self._obstacle(name, record):
                raise InputError(
                    f"Will not write {self.folder / name}: {obstacle}. Choose another place with "
                    "--out, or move what is in the way."
                )

    def _obstacle(self, name: str, record: Record) -> str | None:
        path = self.folder.resolve() / name
        for given in filter(Path.exists, self._read):
            if any(place.exists() and place.samefile(given) for place in (path, *path.parents)):
                return f"it would change the input {given}"
        if not os.path.lexists(path):
            return None
        command, checksums = record.get(name, ("", []))
        if command != self.command:
            return f"it exists, and `fleetcast {self.command}` did not write it"
        if not _checksums(path).intersection(checksums):
            return "it was changed after fleetcast wrote it"
        return None

    @cached_property
    def _read(self) -> list[Path]:
        """The inputs, and the links by which a folder among them reaches further."""
        links = [file for each in self.inputs for file in each.rglob("*") if file.is_symlink()]
        return [*self.inputs, *links]

    def _record(self) -> Record:
        """Of the files that are still there, with those that an earlier release wrote."""
        record = _read_record(self.folder)
        for name in [*self._from_a_release(record), *(() if record else self.vouched_for)]:
            record[name] = self.command, [*_checksums(self.folder / name)]
        return {name: entry for name, entry in record.items() if (self.folder / name).exists()}

    def _from_a_release(self, record: Record) -> list[str]:
        """The files that look as output.toml says, and are no newer than the first of them."""

        def found(names: str, pattern: str) -> list[Path]:
            files = [file for file in self.folder.glob(names) if file.name not in record]
            return [file for file in files if re.search(pattern.encode(), _beginning(file))]

        looks = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))[self.command]
        if not (marks := found(*next(iter(looks.items())))):
            return []
        latest = max(mark.stat().st_mtime for mark in marks) + AT_ONCE
        files = [file for names, pattern in looks.items() for file in found(names, pattern)]
        return [file.name for file in files if file.stat().st_mtime < latest]


def _read_record(folder: Path) -> Record:
    """One that is missing or damaged claims nothing."""
    try:
        files = json.loads((folder / RECORD).read_bytes())["files"]
        return {name: (command, [*checksums]) for name, (command, checksums) in files.items()}
    except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def paths_in(given: Any) -> list[Path]:
    """The files and folders that an argument names, also in its lists and mappings."""
    if isinstance(given, Mapping):
        given = [*given, *given.values()]
    if isinstance(given, list):
        return [path for each in given for path in paths_in(each)]
    path = os.path.expanduser(given) if isinstance(given, str | Path) else ""  # noqa: PTH111
    return [Path(path).absolute()] if os.path.lexists(path) else []


@contextmanager
def naming_faults(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {place}: {error.strerror}. Choose another place."
        ) from None


def write_atomically(path: Path, content: bytes | str) -> None:
    """Readers see all of the file, or none of it."""
    _replace(path.parent, {path.name: content})


def export(path: str | Path, content: bytes | str, suffix: str) -> Path:
    """One file, which the user named in a call that does nothing but write it."""
    path = Path(path).expanduser()
    if path.suffix.lower() != suffix:
        raise InputError(f"Name a file that ends in {suffix}; got {path}.")
    with naming_faults(path):
        write_atomically(path, content)
    return path


def _replace(folder: Path, files: Mapping[str, bytes | str]) -> None:
    drafts = {name: folder / f".{uuid4().hex}" for name in files}
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, content in files.items():
            drafts[name].write_bytes(_as_bytes(content))
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _as_bytes(content: bytes | str) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _checksum(content: bytes | str) -> str:
    return hashlib.sha256(_as_bytes(content)).hexdigest()


def _checksums(path: Path) -> set[str]:
    """That of a plain file. A link or a folder has none, since we write neither."""
    return {_checksum(path.read_bytes())} if path.is_file() and not path.is_symlink() else set()


def _beginning(path: Path) -> bytes:
    """Empty for what cannot be read."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return b""
    with path.open("rb") as file:
        return file.read(2**16)
