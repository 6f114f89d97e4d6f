"""From a path to named contents: folders, archives and compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from typing import Any

import pyarrow as pa

from fleetcast_readers.errors import InputError, no_file

MAX_BYTES = 2**31  # of one file, after decompression
_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|json|jsonl|ndjson|parquet|pq|xlsx|xlsm|gz|bz2|xz|zst|zip))+$", re.I
)


def stem(name: str) -> str:
    """A file's name without its data suffixes: web.01.csv.gz is web.01."""
    return _SUFFIXES.sub("", name)


def contents(path: Path, repairs: Counter) -> Iterator[tuple[str, bytes]]:
    """The name and plain bytes of each data file at `path`."""
    try:
        files = [path]
        if path.is_dir():
            everything = [file for file in sorted(path.rglob("[!.]*")) if file.is_file()]
            files = [file for file in everything if _is_data(file.relative_to(path).as_posix())]
            repairs["files of the folder skipped as not data"] += len(everything) - len(files)
            if not files:
                raise InputError(
                    f"{path} holds no CSV, TSV, Parquet, Excel or JSON file, to go by the "
                    "extensions."
                )
        zips = sum(file.suffix.lower() == ".zip" for file in files)  # two may hold one name
        for file, name in zip(files, _short([file.as_posix() for file in files])):
            with file.open("rb") as stream:
                for member, content in _unpack(name, _limited(stream, name)):
                    yield (
                        f"{stem(name)}/{member}" if zips > 1 and member != name else member,
                        content,
                    )
    except (FileNotFoundError, NotADirectoryError):
        raise no_file(path) from None
    except PermissionError:
        raise InputError(f"Cannot read {path}. Give yourself the permission to.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError):
        raise InputError(
            f"Cannot read {path}: it is damaged, cut off or encrypted. Export or copy it again."
        ) from None


def _is_data(name: str) -> bool:
    parts = PurePath(name.lower()).parts
    hidden = any(part.startswith((".", "~$", "readme.", "__macosx")) for part in parts)
    from_collectd = re.search(r"-\d{4}-\d\d-\d\d$", name)
    return bool(_SUFFIXES.search(name) or from_collectd) and not hidden


def _short(paths: list[str]) -> list[str]:
    """Paths without the folders that they all share."""
    shared = os.path.commonprefix(paths).rfind("/") + 1  # noqa: RUF071
    return [path[shared:] for path in paths]


def _limited(stream: Any, name: str) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(2**20)):
        if content.tell() > MAX_BYTES:
            raise InputError(
                f"{name} holds more than the limit of {MAX_BYTES / 2**30:g} GiB. "
                "Export a shorter period or a longer step."
            )
    return content.getvalue()


def _unpack(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    head = re.sub(rb"^BZh\d", b"BZh9", content[:8])  # the digit is a block size
    for magic, opener in _OPENERS.items():
        if head.startswith(magic):
            content = _limited(opener(io.BytesIO(content)), name)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "[Content_Types].xml" not in archive.namelist():  # a workbook is a zip file too
            members = [member for member in sorted(archive.namelist()) if _is_data(member)]
            if not members:
                raise InputError(f"{name} holds no CSV, TSV, Parquet, Excel or JSON file.")
            for member, short in zip(members, _short(members)):
                yield short, _limited(archive.open(member), member)
            return
    yield name, content
