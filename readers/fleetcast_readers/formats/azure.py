"""Azure Monitor's metrics, from `az monitor metrics list` or the REST API."""

import re
from collections.abc import Iterator

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "Azure Monitor JSON"
STATISTICS = ("average", "maximum", "minimum", "total", "count")


def recognises(content: dict) -> bool:
    metrics = content["value"] if isinstance(content.get("value"), list) else []
    return any(isinstance(metric, dict) and "timeseries" in metric for metric in metrics)


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    if answers[-1].content.get("nextLink"):
        notes.lacks("the last page has a nextLink, so further pages are missing")
    for file, answer in answers:
        for metric in answer["value"]:
            if (code := metric.get("errorCode") or "Success") != "Success":
                why = metric.get("errorMessage") or code
                raise InputError(f"{file} is a failed query: {why}. Run it again.")
            for own in metric["timeseries"] or [{}]:
                yield from _statistics(file, metric, own)


def _statistics(file: str, metric: dict, own: dict) -> Iterator[Series]:
    described = own.get("metadatavalues") or ()
    dimensions = {each["name"]["value"].casefold(): each["value"] for each in described}
    path = dimensions.pop("microsoft.resourceid", metric["id"])
    resource = re.split(r"/providers/microsoft\.insights/", path, flags=re.I)[0]
    group = re.search(r"/resourcegroups/([^/]+)", resource, re.I)
    vm = dimensions.pop("vmname", resource.rpartition("/")[2])  # a scale set names its members
    labels = {"vm": vm, "resource_group": group and group[1].casefold(), **dimensions}

    name, unit, points = metric["name"]["value"], metric.get("unit") or "", own.get("data") or []
    times = [point.get("timeStamp") or point["timestamp"] for point in points]
    given = [s for s in STATISTICS if any(point.get(s) is not None for point in points)]
    for statistic in given or STATISTICS[:1]:
        values = [point.get(statistic) for point in points]
        yield Series(file, name, labels | {"statistic": statistic}, times, values, unit)
