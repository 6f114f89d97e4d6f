"""From a path to named contents: folders, archives and compression, and what the names say."""

import io
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np
from xopen import xopen

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError, no_file
from fleetcast_readers.files.text import as_utf8

MAX_BYTES = 2**31  # of one file, after decompression
_SUFFIXES = r"(?i:\.(csv|tsv|txt|json|jsonl|ndjson|parquet|pq|xlsx|xlsm|gz|bz2|xz|zst|zip))+$"
_HIDDEN = re.compile(r"(^|/)(\.|~\$|readme\.|__macosx)", re.I)
_DATE = re.compile(
    r"(?<!\d)(?:20\d\d([-_./]?)(?:0[1-9]|1[0-2])\1[0-3]\d(?:[T_ -]?\d\d(?:[-:.]?\d\d){0,2}Z?)?"
    r"|20\d\d[-_](?:0[1-9]|1[0-2]|W\d\d)|[0-3]\d([-_.])[0-3]\d\2(?:20\d\d))(?![\dA-Za-z])"
)


def stem(name: str) -> str:
    """A file's name without its data suffixes: web.01.csv.gz is web.01."""
    return re.sub(_SUFFIXES, "", name)


def contents(
    path: str | Path, repairs: dict[str, int], encoding: str | None = None, also: str = _SUFFIXES
) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each data file at `path`. Text comes as UTF-8.

    In a folder or a zip file, data has a known suffix, or a name that the pattern `also` finds.
    """
    path = Path(path).expanduser()
    files = {path.name: path}
    try:
        if path.is_dir():
            found = filter(Path.is_file, sorted(path.rglob("[!.]*")))
            names = [file.relative_to(path).as_posix() for file in found]
            files = {short: path / name for short, name in _data(path, names, also).items()}
            repairs["files of the folder skipped as not data"] += len(names) - len(files)
        zips = sum(name.lower().endswith(".zip") for name in files)  # two may hold one name
        for name, file in files.items():
            for member, content in _members(name, file, also):
                own = f"{stem(name)}/{member}" if zips > 1 and member != name else member
                yield own, as_utf8(own, content, encoding, repairs)
    except (FileNotFoundError, NotADirectoryError):
        raise no_file(path) from None
    except PermissionError:
        raise InputError(f"Cannot read {path}. Give yourself the permission to.") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has a class of its own
        raise InputError(
            f"Cannot read {path}: it is damaged, cut off or encrypted. Export or copy it again."
        ) from error


def _data(place: str | Path, names: list[str], also: str) -> dict[str, str]:
    """The names that are data, by what is left of each without the folders that all share."""
    data = [n for n in names if re.search(f"{_SUFFIXES}|{also}", n) and not _HIDDEN.search(n)]
    if not data:
        raise InputError(
            f"{place} holds no CSV, TSV, Parquet, Excel or JSON file, to go by the extensions."
        )
    shared = os.path.commonprefix(data).rfind("/") + 1  # noqa: RUF071
    return {name[shared:]: name for name in data}


def _members(name: str, file: Path, also: str) -> Iterator[tuple[str, bytes]]:
    # Opened by number, so that xopen goes by the content. A browser may have unpacked a .gz.
    with file.open("rb") as named, open(named.fileno(), "rb", closefd=False) as stream:
        content = _decompressed(name, stream)
    archive = content.startswith(b"PK\x03\x04") and zipfile.ZipFile(io.BytesIO(content))
    if archive and "[Content_Types].xml" not in archive.namelist():  # which a workbook has
        for short, member in _data(name, sorted(archive.namelist()), also).items():
            yield short, _decompressed(member, archive.open(member))
    else:
        yield name, content


def _decompressed(name: str, stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    with xopen(stream, "rb", threads=0) as plain:
        while content.write(plain.read(2**20)):
            if content.tell() > MAX_BYTES:
                raise InputError(
                    f"{name} holds more than the limit of {MAX_BYTES / 2**30:g} GiB. "
                    "Export a shorter period or a longer step."
                )
    return content.getvalue()


def names_of(files: list[str], by: str | None, path: Path) -> dict[str, str]:
    """The name of each file's VM, where its contents give none."""
    whole = stem(path.resolve().name)
    if by == "folder":
        return {file: file.partition("/")[0] if "/" in file else whole for file in files}
    above = path
    while above.is_dir() and len(inside := list(above.glob("[!.]*"))) == 1 and inside[0].is_dir():
        above = inside[0]
    shared = "".join(f"{part}/" for part in above.relative_to(path).parts)
    names = {file: stem(file) for file in files} if by else _without_dates(files, shared)
    if path.is_dir() and says.is_measure(whole, wholly=True) and says.is_opposite(whole):
        return {file: f"{name}/{whole}" for file, name in names.items()}
    return {file: name or whole for file, name in names.items()}


def _without_dates(files: Collection[str], above: str) -> dict[str, str]:
    """The name that each file goes by. Files that differ only in a date get one.

    `above` are the folders that all share, which may hold the year and the month.
    """
    plain = {file: stem(file) for file in files}
    paths = {file: _DATE.sub("", above + name).split("/") for file, name in plain.items()}
    paths = {file: [part.strip(says.MARKS) for part in parts] for file, parts in paths.items()}
    if len(set(map(tuple, paths.values()))) == len(set(plain.values())):
        return plain
    shared = set.intersection(*map(set, paths.values()))
    shared = {part for part in shared if not says.is_opposite(part)}
    own = {file: [part for part in parts if part not in shared] for file, parts in paths.items()}
    return {file: "/".join(filter(None, own[file] or paths[file])) for file in files}


def check_files_are_vms(times: Mapping[str, np.ndarray]) -> None:
    """Files of one folder, or of one name but for a number, that never overlap in time."""
    families = defaultdict(list)
    for name in sorted(times, key=lambda name: times[name][0]):
        family = name.rpartition("/")[0] or re.sub(r"\W*\d+\W*$", "", name)
        families[family].append(times[name][[0, -1]])
    if families and all(
        len(own) > 1 and all(before[1] <= after[0] for before, after in pairwise(own))
        for own in families.values()
    ):
        raise InputError(
            f"Files such as {min(times)!r} never run at the same time as the others like them. "
            "If they are parts of a VM's history, give each VM a folder and pass --id-column "
            "folder. If each is a VM, pass --id-column file."
        )
