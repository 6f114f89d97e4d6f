"""Proxmox VE's rrddata of one guest: bare as from pvesh, or under `data` as from the API."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes, Readings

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


def hourly(readings: Readings) -> Readings:
    """Proxmox 8 has a week only in steps of three hours. For a plan, each stands for all three."""
    table, hour = readings.table, pd.Timedelta("1h")
    step = table.groupby("unique_id").ds.diff().median() if readings.format == NAME else hour
    if not 2 * hour <= step < 4 * hour:
        return readings
    table = pd.concat(table.assign(ds=table.ds + n * hour) for n in range(step // hour))
    spread = replace(readings, table=table.sort_values(["unique_id", "ds"], ignore_index=True))
    spread.warn(
        f"The readings are {step // hour} hours apart, so a busy hour is hidden unless they were "
        "exported with --cf MAX."
    )
    return spread
