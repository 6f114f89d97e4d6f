"""The JSON of Google Cloud Monitoring's timeSeries.list."""

from collections.abc import Iterator

import pandas as pd

from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "Google Cloud Monitoring JSON"
_KUBERNETES = {"pod_name": "pod", "namespace_name": "namespace"}


def recognises(content: dict) -> bool:
    failed = isinstance(content.get("error"), dict) and "status" in content["error"]
    empty = content.keys() <= {"unit", "nextPageToken", "executionErrors"}  # as a last page may be
    return "timeSeries" in content or {"metric", "points"} <= content.keys() or failed or empty


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    tokens: dict[str, str | None] = {}  # by metric, since each is a request of its own
    for file, answer in answers:
        for error in filter(None, [answer.get("error"), *(answer.get("executionErrors") or ())]):
            notes.lacks(f"Google said: {error.get('message')}")
        if answer.get("unreachable"):
            notes.lacks(f"Google could not reach {', '.join(answer['unreachable'])}")
        own = [answer] if "points" in answer else answer.get("timeSeries", [])
        if not own:  # a last page may be empty
            tokens = dict.fromkeys(tokens, answer.get("nextPageToken"))
        for found in own:
            tokens[found["metric"].get("type")] = answer.get("nextPageToken")
            yield _one(file, found, found.get("unit") or answer.get("unit", ""))
    if any(tokens.values()):
        notes.lacks("the last page has a nextPageToken, so further pages are missing")


def _one(file: str, found: dict, unit: str) -> Series:
    labels = found.get("resource", {}).get("labels", {}) | found["metric"].get("labels", {})
    labels = {_KUBERNETES.get(label, label): value for label, value in labels.items()}
    points = found.get("points", [])
    times = [point["interval"]["endTime"] for point in points]
    values = [
        point["value"].get("doubleValue", point["value"].get("int64Value")) for point in points
    ]
    if found.get("metricKind") == "DELTA":  # what was used in each interval, such as CPU seconds
        starts = pd.to_datetime([p["interval"]["startTime"] for p in points], format="ISO8601")
        lengths = (pd.to_datetime(times, format="ISO8601") - starts).total_seconds()
        values = [float(value) / seconds for value, seconds in zip(values, lengths)]
        unit = "cores" if unit.startswith("s") else ""
    unit = {"By": "bytes", "1": "", "s{CPU}": "", "10^2.%": "share"}.get(unit, unit)
    return Series(file, found["metric"].get("type", ""), labels, times, values, unit)
