"""Windows and VMware: the CSV of Performance Monitor and of esxtop, and PowerCLI's Get-Stat."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from fleetcast_readers.errors import InputError, some
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes
from fleetcast_readers.vocabulary import ONE_CORE

NAME = "perfmon or esxtop CSV"
# The zone's name and its minutes behind UTC follow, but Japanese Windows breaks off before them.
_HEADER = re.compile(r'(?i)"?\(PDH-[CT]SV 4\.0\).*?(?:\((-?\d+)\))? *"?([,;\t])[ "]*\\\\')
_COUNTER = re.compile(r"\s*\\\\([^\\]+)\\([^(\\]+)(?:\((.*)\))?\\(.*\S)")
_HYPER_V = "hyper-v hypervisor virtual processor"
_OF_GUESTS = ("group cpu", "group memory", _HYPER_V, "hyper-v dynamic memory vm")
# By object and counter: the resource and the unit. The best comes first.
COUNTERS = {
    ("group cpu", "% used"): ("cpu", ONE_CORE),
    (_HYPER_V, "% total run time"): ("cpu", ONE_CORE),
    (_HYPER_V, "% guest run time"): ("cpu", ONE_CORE),
    **{
        (thing, counter): ("cpu", "%")
        for counter in ("% processor time", "% processor utility", "% idle time")
        for thing in ("processor", "processor information")
    },
    ("group memory", "memory consumed size mbytes"): ("memory", "MiB"),
    ("group memory", "memory granted size mbytes"): ("memory", "MiB"),
    ("hyper-v dynamic memory vm", "physical memory"): ("memory", "MiB"),
    ("memory", "committed bytes"): ("memory", "bytes"),
    ("memory", "available mbytes"): ("free memory", "MiB"),  # so as to be refused by name
}
# ESXi's own groups, and its processes, such as hostd.2098. A year, as in sql.2019, is no process.
_ESXI = re.compile(
    r"0:.*|\d+:(idle|system|helper|drivers|ft|vmotion|init|(vm)?kernel|.*\.(?!20[0-3]\d$)\d{4,})"
)


def recognises(content: str) -> bool:
    return bool(_HEADER.search(content))


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    found = [column for file, text in answers for column in _columns(file, text, notes)]
    # Machines may log different counters of one resource. All go by the name of the best.
    metrics: dict[str, str] = {}
    for rank, _ in sorted(found, key=lambda column: column[0]):
        (_, counter), (resource, _) = list(COUNTERS.items())[rank]
        metrics.setdefault(resource, f"{resource} {counter}")
    return (replace(each, measure=metrics[each.measure]) for _, each in found)


def _columns(file: str, text: str, notes: Notes) -> Iterator[tuple[int, Series]]:
    """Each VM's best counter of each resource, with its rank in `COUNTERS`."""
    start = _HEADER.search(text)
    assert start
    lines = text[start.start() :].splitlines()
    header, *rows = csv.reader(lines, delimiter=start[2], skipinitialspace=True)
    rows = [row for row in rows if row != header and any(map(str.strip, row))]
    if rows and len(rows[-1]) < len(header):
        notes.lacks(f"{file} ends in the middle of a row")
        rows.pop()
    times = [_with_offset(row[0], start[1]) for row in rows]

    paths = {at: found for at, cell in enumerate(header) if (found := _COUNTER.match(cell))}
    owners, taken = _owners(paths, notes), set()
    columns = {at: (paths[at][2].casefold(), paths[at][4].casefold()) for at in owners}
    for rank, (counter, (resource, unit)) in enumerate(COUNTERS.items()):
        for at in (at for at in columns if columns[at] == counter and "part" not in owners[at]):
            if (wanted := (*owners[at].values(), resource)) not in taken:
                taken.add(wanted)
                labels = owners[at] | {"mode": "idle" if "idle" in counter[1] else ""}
                yield rank, Series(file, resource, labels, times, [row[at] for row in rows], unit)

    advice = (
        r"Collect, under their English names, \Processor(_Total)\% Processor Time, Hyper-V's "
        "% Total Run Time of each virtual processor, or Group Cpu's % Used in esxtop."
    )
    if not taken:
        raise InputError(f"{file} has none of the counters of use. {advice}")
    if unread := {owner["vm"] for owner in owners.values()} - {vm for vm, *_ in taken}:
        notes.warn(f"Left out, for want of a counter of use: {some(sorted(unread))}. {advice}")


def _owners(paths: dict[int, re.Match], notes: Notes) -> dict[int, dict[str, str]]:
    """The labels of each column's VM. A machine that has guests is itself no VM."""
    hosts = {path[1] for path in paths.values() if path[2].casefold() in _OF_GUESTS}
    with_vcpus = {(path[3] or "").split(":")[0] for path in paths.values() if ":vmx" in path[0]}
    owners, dropped = {}, set()
    for at, path in paths.items():
        machine, thing, instance = path[1], path[2].casefold(), path[3] or ""
        if machine not in hosts:
            is_whole = instance.casefold() in ("", "_total")
            owners[at] = {"vm": machine} if is_whole else {"vm": machine, "part": instance}
        elif thing in _OF_GUESTS and instance.casefold() != "_total":
            if _ESXI.fullmatch(instance) and instance.split(":")[0] not in with_vcpus:
                dropped.add(instance.partition(":")[2])
            else:
                vm, _, core = instance.partition(":Hv VP ")
                owners[at] = {"vm": re.sub(r"^\d+:", "", vm), "host": machine, "cpu": core}
    notes.repairs[f"groups dropped as ESXi's own: {', '.join(sorted(dropped))}"] += len(dropped)
    return owners


def _with_offset(time: str, minutes_behind: str | None) -> str:
    """The month comes first in every language."""
    plain = re.sub(r"^(\d\d?)/(\d\d?)/(\d{4})", r"\3-\1-\2", time.strip())
    if minutes_behind is None:
        return plain
    hours, minutes = divmod(abs(int(minutes_behind)), 60)
    return f"{plain}{'-' if int(minutes_behind) > 0 else '+'}{hours:02}:{minutes:02}"


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    """In Get-Stat's table, Instance is a core's number, and empty for the whole VM."""
    if not {"Entity", "MetricId", "Value"} <= set(table):
        return table
    notes.found("PowerCLI Get-Stat CSV")
    table = table.drop(columns=["Description", "IntervalSecs"], errors="ignore")
    if "Unit" in table:  # vSphere counts in powers of two
        table["Unit"] = table.Unit.map(lambda unit: re.sub("^([KMG])B$", r"\1iB", str(unit)))
    return table.rename(columns={"Instance": "core id (Instance)"})
