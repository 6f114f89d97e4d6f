"""What the names of files and of would-be VMs say: a VM, a measure, or one of its days."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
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


def are_measures(names: Collection[str]) -> bool:
    """Several different ones. "web cpu" beside "db cpu" is one measure of two VMs."""
    return len({says.measure_words(name) for name in names if says.is_measure(name)}) > 1


def is_opposite(measure: str) -> bool:
    return says.mode_of(measure) == "idle" or says.is_unused(measure)


def split_measures(names: Iterable[str]) -> dict[str, tuple[str, str]] | None:
    """Each as a VM and a measure, if one VM has several, or if they are not use. It may be ""."""
    found = {}
    for name in names:
        if (parts := _split(name)) is None:
            return None
        found[name] = parts
    vms, measures = ({parts[at] for parts in found.values()} for at in (0, 1))
    kinds = set(map(says.measure_words, measures))
    several = len(vms) < len(set(found.values())) and len(kinds) > 1
    return found if found and (several or all(map(is_opposite, measures))) else None


def _split(name: str) -> tuple[str, str] | None:
    """At the first mark that leaves only a measure's words behind it, or else before it."""
    if labelled := re.fullmatch(r"([\w:]+)\s*(\{.*\})", name):
        return labelled[2], labelled[1]
    cuts = [0, *(mark.end() for mark in re.finditer(r"[ _./:\\(-]+", name))]
    ways = [(name[:cut], name[cut:]) for cut in cuts]
    one_word = re.compile(r"[^\W_]+[-_]")  # cpu-node-1 is a VM
    ways += [(after, before) for before, after in reversed(ways) if not one_word.fullmatch(before)]
    for vm, measure in ways:
        numbered = re.match(r"\d", measure)  # the 01 of app-01
        if not numbered and says.is_measure(measure.strip(_MARKS), wholly=True):
            return vm.strip(_MARKS + "("), measure.strip(_MARKS)
    return None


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
    if path.is_dir() and says.is_measure(whole, wholly=True) and is_opposite(whole):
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
    shared = {part for part in shared if not is_opposite(part)}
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
