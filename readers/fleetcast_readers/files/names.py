"""What the names of files say: a VM, or one of its days."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import stem

_DATE = re.compile(
    r"(?<!\d)(?:20\d\d([-_./]?)(?:0[1-9]|1[0-2])\1[0-3]\d(?:[T_ -]?\d\d(?:[-:.]?\d\d){0,2}Z?)?"
    r"|20\d\d[-_](?:0[1-9]|1[0-2]|W\d\d)|[0-3]\d([-_.])[0-3]\d\2(?:20\d\d))(?![\dA-Za-z])"
)
_MARKS = " -_./:\\"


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
    paths = {file: [part.strip(_MARKS) for part in parts] for file, parts in paths.items()}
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
