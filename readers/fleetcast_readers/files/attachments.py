"""Files that a job reads. A cluster gets a copy, which it knows by its digest."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Self

from fleetcast_readers.errors import InputError


@dataclass(frozen=True)
class Attachment:
    """A file, or a folder without its hidden files."""

    path: Path = field(compare=False)
    digest: str

    @classmethod
    def of(cls, path: str | Path) -> Self:
        path = Path(path).expanduser().absolute()
        try:
            parts = [(name, _digest(file, _stamp(file))) for name, file in _files(path).items()]
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        return cls(path, hashlib.sha256(repr(parts).encode()).hexdigest())

    def contents(self) -> dict[str, bytes]:
        return {name: file.read_bytes() for name, file in _files(self.path).items()}


def _files(path: Path) -> dict[str, Path]:
    """By their names within `path`. A single file is called "."."""
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    return {
        file.relative_to(path).as_posix(): file
        for file in found
        if not file.is_dir() and not any(p.startswith(".") for p in file.relative_to(path).parts)
    }


def _stamp(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=1024)
def _digest(file: Path, stamp: tuple[int, ...]) -> str:
    """`stamp` keeps a gigabyte of weights from being read again while it is unchanged."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
