"""Proxmox VE's rrddata of one guest: bare as from pvesh, or under `data` as from the API."""

from collections import defaultdict
from collections.abc import Iterator

from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "Proxmox rrddata JSON"


def _records(content: dict) -> list:
    return content["data"] if isinstance(content.get("data"), list) else [content]


def recognises(content: dict) -> bool:
    return any(isinstance(r, dict) and {"time", "maxcpu"} <= r.keys() for r in _records(content))


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    guests = defaultdict(list)
    for file, answer in answers:
        for record in _records(answer):  # which name no guest, unless a script has added that
            guests[file, record.get("name") or record.get("vmid")].append(record)
    for (file, vm), records in guests.items():
        times = [record["time"] for record in records]
        cores = [_cores(record) for record in records]
        yield Series(file, "cpu", {"vm": vm}, times, cores, "cores")
        memory = [record.get("mem", record.get("memused")) for record in records]
        if any(memory):
            yield Series(file, "mem", {"vm": vm}, times, memory, "bytes")


def _cores(record: dict) -> float | None:
    """cpu is a share of maxcpu. A record without them is a gap."""
    if record.get("cpu") is None or record.get("maxcpu") is None:
        return None
    return float(record["cpu"]) * float(record["maxcpu"])
