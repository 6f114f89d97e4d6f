"""Agents on Unix hosts: sysstat and collectd, and those that are not read."""

import re
from collections import defaultdict
from collections.abc import Iterator

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "sadf -d"
COLLECTD_FILE = r"-\d{4}-\d\d-\d\d$"  # host/plugin/type-date: a plain table, without a suffix
UNREAD = {
    r"AAA,progname,": ("nmon", "Use sysstat, or write a CSV of time and User% plus Sys%"),
    r"Linux \S+ \(.*\(\d+ CPU\)": ("sar, as text", "Export it with sadf -d"),
    r"procs -+memory": ("vmstat", "Use sysstat, and export it with sadf -d"),
}
_MEASURE = re.compile("%|kb")


def recognises(content: str) -> bool:
    first = next((line for line in content[:500].splitlines() if "LINUX-RESTART" not in line), "")
    return first.startswith("# hostname;interval;timestamp")


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    """sadf writes blocks of rows, under headers that begin with #."""
    for file, text in answers:
        header: list[str] = []
        points = defaultdict(list)
        for line in text.splitlines():
            if not line.strip("; \t"):
                continue
            row = line.removeprefix("# ").rstrip(";").split(";")
            if line.startswith("#"):
                header = row
            elif row[1:2] == ["-1"]:  # a restart, or a comment
                notes.repairs["restart marks skipped"] += 1
            elif len(row) < len(header):
                raise InputError(f"{file} is cut off in the middle of a row. Export it again.")
            elif "%idle" in header or "kbmemused" in header:
                cells = dict(zip(header, row))
                for measure in filter(_MEASURE.match, header):
                    key = measure, cells["hostname"], cells.get("CPU")
                    points[key].append((cells["timestamp"], cells[measure].replace(",", ".")))
        for (measure, host, core), pairs in sorted(points.items(), key=str):
            times, values = map(list, zip(*pairs))
            unit = "%" if measure.startswith("%") else "KiB"
            yield Series(file, measure, {"hostname": host, "CPU": core}, times, values, unit)
