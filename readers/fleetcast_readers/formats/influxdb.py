"""InfluxDB: Flux's CSV, with or without annotations, and InfluxQL's CSV and JSON."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, repeat

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.notes import Notes

NAME = "InfluxDB"
VALUE = "_value"  # a column that users may name, and no metric
# A spreadsheet may have saved the file again, with another separator or under a title.
_HEADER = re.compile(
    r"^(?:#(?:group|datatype|default)|[,;\t]result(?=.table)|name(?=.tags.time))([,;\t])", re.M
)
_NOT_TAGS = {"", "result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement"}


def recognises(content: str | dict) -> bool:
    if isinstance(content, str):
        return bool(_first_header(content))
    results = content.get("results")
    return isinstance(results, list) and any(
        isinstance(each, dict) and each.keys() & {"statement_id", "series"} for each in results
    )


def _first_header(text: str) -> re.Match | None:
    return _HEADER.search(re.sub('[" \xa0]', "", text[:2000]))


def series(answers: list[Answer], notes: Notes) -> Iterator[Series]:
    partial: dict[tuple, bool] = {}  # every chunk but the last is marked so
    for file, content in answers:
        points = defaultdict(list)
        found = _csv(file, content) if isinstance(content, str) else _json(file, content, partial)
        for measurement, field, tags, time, value in found:
            points[measurement, field, tuple(tags.items())].append((time, value))
        for (measurement, field, tags), pairs in points.items():
            times, values = map(list, zip(*pairs))
            metric = f"{measurement}_{field}".strip("_")
            doubt = _doubt(file, measurement, field, dict(tags))
            yield Series(file, metric, dict(tags), times, values, doubt=doubt)
    if any(partial.values()):
        notes.lacks("InfluxDB marked its answer as partial")


def _doubt(file: str, measurement: str, field: str, tags: dict) -> str:
    """InfluxQL names a column after its function, so idle time looks like use."""
    told = says.is_use(measurement) or says.MODE_LABELS & set(map(says.key, tags))
    if told or not re.fullmatch(r"(mean|median|max|min|last|first|sum|percentile)(_\d+)?", field):
        return ""
    return (
        f"{file} has the {field} of some field, and does not say of which. Name it in the query, "
        f"as in mean(usage_idle) AS usage_idle. If it is use, give --value-column {field}."
    )


def _csv(file: str, text: str) -> Iterator[tuple]:
    """One answer may hold several tables, each with annotations and a header of its own."""
    header: list[str] = []
    defaults: list[str] = []  # for empty cells, such as the name that yield() gave the result
    first = _first_header(text)
    assert first
    lines = text.splitlines()[len(first.string[: first.start()].splitlines()) :]
    for padded in csv.reader(lines, delimiter=first[1], skipinitialspace=True):
        row = [cell.strip() for cell in padded]
        if not any(row):
            continue
        if row[0].startswith("#"):
            header, defaults = [], ["", *row[1:]] if row[:1] == ["#default"] else defaults
        elif not header or _is_header(row):
            header = row
        elif len(row) < len(header):
            raise InputError(f"{file} is cut off in the middle of a row. Export it again.")
        else:
            cells = {
                h: cell or usual for h, cell, usual in zip(header, row, chain(defaults, repeat("")))
            }
            if "error" in cells and "reference" in cells:
                raise InputError(f"{file} is incomplete: {cells['error']}. Run the query again.")
            yield from _influxql(cells) if "tags" in cells else _flux(cells)


def _is_header(row: list[str]) -> bool:
    starts = ["", "result", "table"], ["name", "tags", "time"], ["", "error", "reference"]
    return row[:3] in starts or row[:2] == ["error", "reference"]


def _flux(cells: dict[str, str]) -> Iterator[tuple]:
    rest = {name: cell for name, cell in cells.items() if name not in _NOT_TAGS}
    fields = {cells.get("_field", ""): cells["_value"]} if "_value" in cells else {}
    if not fields:  # after pivot(), each field has a column
        fields = {name: c for name, c in rest.items() if re.fullmatch(r"-?[\d.,]+(e[+-]?\d+)?|", c)}
    tags = {name: cell for name, cell in rest.items() if name not in fields}
    tags |= {"statistic": cells["result"]} if cells.get("result") in ("mean", "max", "min") else {}
    for field, value in fields.items():
        yield cells.get("_measurement", ""), field, tags, cells["_time"], value


def _influxql(cells: dict[str, str]) -> Iterator[tuple]:
    measurement, time = cells.pop("name"), cells.pop("time")
    tags = dict(pair.partition("=")[::2] for pair in cells.pop("tags").split(",") if pair)
    tags |= {name: cell for name, cell in cells.items() if re.search(r"[a-df-zA-DF-Z]", cell)}
    for field, value in cells.items():
        if field not in tags:
            yield measurement, field, tags, time, value


def _json(file: str, answer: dict, partial: dict[tuple, bool]) -> Iterator[tuple]:
    for result in answer["results"]:
        if "error" in result:
            raise InputError(f"{file} is a failed query: {result['error']}. Run it again.")
        partial[file, result.get("statement_id")] = bool(result.get("partial"))
        for found in result.get("series", ()):
            partial[file, found["name"], repr(found.get("tags"))] = bool(found.get("partial"))
            for row in found["values"]:
                cells = dict(zip(found["columns"], row))
                time = cells.pop("time")
                texts = {name: cell for name, cell in cells.items() if isinstance(cell, str)}
                for field in cells.keys() - texts.keys():
                    yield found["name"], field, found.get("tags", {}) | texts, time, cells[field]
