"""The JSON of Datadog's /api/v1/query."""

from collections.abc import Iterator

from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "Datadog JSON"
_TAGS = {"pod_name": "pod", "kube_namespace": "namespace", "kube_cluster_name": "cluster"}
_UNITS = {"percent": "%", "byte": "bytes", "mebibyte": "MiB", "kibibyte": "KiB"}
_UNITS |= {"core": "cores", "millicore": "millicores", "nanocore": "nanocores", "megahertz": "MHz"}


def recognises(content: dict) -> bool:
    return "pointlist" in content or (
        isinstance(content.get("series"), list)
        and ("res_type" in content or "pointlist" in str(content["series"][:1]))
    )


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    for file, answer in answers:
        if answer.get("error"):
            notes.lacks(f"Datadog said: {answer['error']}")
        for found in answer.get("series", [answer]):
            tags = [tag.split(":", 1) for tag in found.get("scope", "").split(",") if ":" in tag]
            tags += [tag.split(":", 1) for tag in found.get("tag_set") or () if ":" in tag]
            labels = {_TAGS.get(name, name): value for name, value in tags}
            unit = _UNITS.get(((found.get("unit") or [None])[0] or {}).get("name", ""), "")
            times = [round(point[0]) for point in found["pointlist"]]
            values = [point[1] for point in found["pointlist"]]
            yield Series(file, found["metric"], labels, times, values, unit)
