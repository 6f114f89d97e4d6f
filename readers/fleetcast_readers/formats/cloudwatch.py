"""The JSON of `aws cloudwatch get-metric-data`, and of `get-metric-statistics`."""

import re
from collections import Counter
from collections.abc import Iterator

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import stem
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "CloudWatch JSON"
# A label is what varies in the request: any of these, and the dimensions that name the VM.
_METRIC = r"\w*Utili[sz]\w+|(cpu|mem)_(usage|used)\w*"
_OTHER_METRIC = r"(CPU|Network|Disk|EBS|StatusCheck|Memory)[A-Z]\w+|(cpu|mem|disk|net|swap)_\w+"
_STATISTIC = r"Average|Maximum|Minimum|Sum|SampleCount|p\d[\d.]*"
_NO_NAME = r"AWS/\S+|CWAgent|\w+/(Linux|Windows)|ami-\w+|\w+\.(nano|micro|small|medium|\d*x?large)"
_CORE = r"cpu-total|cpu\d+"


def recognises(content: dict) -> bool:
    return "MetricDataResults" in content or "Datapoints" in content


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    yield from _metric_data([a for a in answers if "Datapoints" not in a.content], notes)
    yield from _statistics([a for a in answers if "Datapoints" in a.content])


def _metric_data(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    """`answers` are in the order of their pages, so the last word on each result counts."""
    statuses, tokens = {}, {}
    for file, answer in answers:
        results = answer["MetricDataResults"]
        ids = [result["Id"] for result in results]  # they repeat where aws has joined pages
        parsed = [_label(file, result, alone=len(set(ids)) == 1) for result in results]
        alike = Counter(label for _, label in set(zip(ids, map(repr, parsed))))
        for result, (metric, labels) in zip(results, parsed):
            status, times, values = result.get("StatusCode"), result["Timestamps"], result["Values"]
            if status in ("InternalError", "Forbidden") or len(times) != len(values):
                raise InputError(
                    f"{file}: the result {result['Id']!r} is incomplete ({status}). Ask again."
                )
            if alike[repr((metric, labels))] > 1:  # an id means nothing outside its own request
                stated = re.search(r"avg|ave|mean|max|min", result["Id"], re.I)
                labels = labels | ({"statistic": stated[0]} if stated else {"Id": result["Id"]})
            statuses[metric, *labels.values()], tokens[metric] = status, answer.get("NextToken")
            yield Series(file, metric, labels, times, values)
        for message in (m for part in (answer, *results) for m in part.get("Messages") or ()):
            notes.lacks(f"CloudWatch said: {message.get('Code')}, {message.get('Value')}")
    if partial := [key[1] for key, status in statuses.items() if status == "PartialData"]:
        notes.lacks(f"{partial[0]} is marked PartialData, and no later page completes it")
    if any(tokens.values()):
        notes.lacks("the last page has a NextToken, so further pages are missing")


def _label(file: str, result: dict, alone: bool) -> tuple[str, dict[str, str]]:
    words = (result.get("Label") or result["Id"]).split()
    several = len(words) > 1

    def take(pattern: str) -> str:
        found = [word for word in words if re.fullmatch(pattern, word)]
        words[:] = [word for word in words if word not in found]
        return found[-1] if found else ""

    metric = take(f"{_METRIC}|{_OTHER_METRIC}" if several else _METRIC)
    labels = {"statistic": take(_STATISTIC), "cpu": take(_CORE) if several else ""}
    if several:
        take(_NO_NAME)
    return metric, {"Label": " ".join(words) or (stem(file) if alone else result["Id"])} | labels


def _statistics(answers: list[Answer]) -> Iterator[Series]:
    """They do not say whose they are, so each goes by its file's name."""
    several = len({answer.get("Label") for _, answer in answers}) > 1
    for file, answer in answers:
        metric, vm = answer.get("Label") or "", stem(file)
        if several:  # web-cpu.json and web-memory.json are one VM
            word = f"(cpu|mem|memory|{re.escape(metric)})"
            vm = re.sub(rf"^{word}[-_./]|[-_./]{word}$", "", vm, flags=re.I)
        points = [point | point.get("ExtendedStatistics", {}) for point in answer["Datapoints"]]
        first = points[0] if points else {"Average": None}  # so that a silent VM is named
        times, unit = [point["Timestamp"] for point in points], first.get("Unit") or ""
        for statistic in filter(re.compile(_STATISTIC).fullmatch, first):
            labels, values = {"vm": vm, "statistic": statistic}, [p.get(statistic) for p in points]
            yield Series(file, metric, labels, times, values, "" if unit == "None" else unit)
