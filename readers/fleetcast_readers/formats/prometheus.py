"""The JSON of a Prometheus range query: whole, or only its `data`, or only the `result` in that."""

from collections.abc import Iterator

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "Prometheus JSON"


def recognises(content: dict) -> bool:
    data = content.get("data", content)
    one_result = isinstance(content.get("metric"), dict) and {"values", "value"} & content.keys()
    failed = content.get("status") == "error"
    return bool(one_result or failed or (isinstance(data, dict) and "resultType" in data))


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    for file, answer in answers:
        if answer.get("status") == "error":
            raise InputError(f"{file} is a failed query: {answer.get('error')}. Run it again.")
        _note_doubts(answer, notes)
        data = answer.get("data", answer)
        kind = data.get("resultType", "matrix" if "values" in data else "vector")
        if kind != "matrix":
            raise InputError(f"{file} holds a {kind}, not a history. Use /api/v1/query_range.")
        for result in data.get("result", [data]):
            labels, pairs = dict(result["metric"]), result["values"]
            if "timestamps" in result:  # VictoriaMetrics' /api/v1/export
                pairs = list(zip(result["timestamps"], result["values"], strict=True))
            times, values = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
            yield Series(file, labels.pop("__name__", None) or "", labels, times, values)


def _note_doubts(answer: dict, notes: Notes) -> None:
    for warning in map(str, answer.get("warnings") or ()):
        if warning.startswith("PromQL "):  # about the query, and not about missing data
            notes.warn(f"Prometheus said: {warning}.")
        else:
            notes.lacks(f"the server warned: {warning}")
    if answer.get("isPartial"):  # VictoriaMetrics
        notes.lacks("the server marked its answer as partial")
