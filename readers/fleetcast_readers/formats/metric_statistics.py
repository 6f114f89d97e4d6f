"""The JSON of `aws cloudwatch get-metric-statistics`, which does not say whose it is."""

import re
from collections.abc import Iterator

from fleetcast_readers.files.archives import stem
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "CloudWatch get-metric-statistics JSON"
STATISTICS = ("Average", "Maximum", "Minimum", "Sum", "SampleCount")


def recognises(content: dict) -> bool:
    return "Datapoints" in content


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    several = len({answer.get("Label") for _, answer in answers}) > 1
    for file, answer in answers:
        metric, vm = answer.get("Label") or "", stem(file)
        if several:  # web-cpu.json and web-memory.json are one VM
            word = f"(cpu|mem|memory|{re.escape(metric)})"
            vm = re.sub(rf"^{word}[-_./]|[-_./]{word}$", "", vm, flags=re.I)
        points = [point | point.get("ExtendedStatistics", {}) for point in answer["Datapoints"]]
        if not points:
            yield Series(file, metric, {"vm": vm}, [], [])
            continue
        times, unit = [point["Timestamp"] for point in points], points[0].get("Unit", "")
        for statistic in (*STATISTICS, *points[0].get("ExtendedStatistics", ())):
            if statistic in points[0]:
                labels, values = (
                    {"vm": vm, "statistic": statistic},
                    [p.get(statistic) for p in points],
                )
                yield Series(file, metric, labels, times, values, "" if unit == "None" else unit)
