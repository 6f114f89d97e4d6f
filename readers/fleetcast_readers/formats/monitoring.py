"""From monitoring tools' exports and JSON records to cells: which tool wrote a file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import Any

import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import stem
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.formats import (
    agents,
    azure,
    cloudwatch,
    datadog,
    google,
    influxdb,
    kvm,
    prometheus,
    proxmox,
    windows,
    zabbix,
)
from fleetcast_readers.notes import Notes

# Each has NAME, recognises(an answer's content) and series(answers, notes).
JSON_TOOLS = (cloudwatch, google, azure, proxmox, influxdb, datadog, prometheus)
TEXT_TOOLS = (windows, influxdb, agents)
# How files begin that are known, and are not read: the tool, and what to do instead.
_UNREAD = agents.UNREAD | kvm.UNREAD
_MORE = re.compile(r"next.*|has_?more|.*truncated|.*partial", re.I)


def opened(name: str, content: bytes) -> tuple[ModuleType | None, Any]:
    """The tool that wrote a file, and its JSON values or its one text. None for a plain table."""
    opening = content[:2000].decode(errors="ignore")
    for start, (program, remedy) in _UNREAD.items():
        if re.match(start, opening.lstrip().replace('"', "")):
            raise InputError(f"{name} is from {program}. That is not read. {remedy}.")
    if not re.match(r'\s*[{\[]\s*["{}\[\]]', opening):
        tool = next((tool for tool in TEXT_TOOLS if tool.recognises(opening)), None)
        return tool, tool and [content.decode()]
    values = list(_documents(name, content.decode()))
    sample = values[:: max(len(values) // 200, 1)] + values[-1:]
    objects = (value for value in sample if isinstance(value, dict))
    tools = (tool for own in objects for tool in JSON_TOOLS if tool.recognises(own))
    return next(tools, None), values


def _documents(name: str, text: str) -> Iterator[Any]:
    """The values in a file: one, a list of them, or several one after another."""
    decoder, space, position = json.JSONDecoder(), re.compile(r"\s*"), 0
    while (position := space.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            found, position = decoder.raw_decode(text, position)
        except RecursionError:
            raise InputError(f"{name} is nested hundreds deep. Export it again.") from None
        except ValueError as error:
            where = f", from line {error.lineno} on" if hasattr(error, "lineno") else ""
            raise InputError(f"{name} is not complete JSON{where}. Export it again.") from None
        yield from found if isinstance(found, list) else [found]


def series_of(
    exports: list[tuple[ModuleType, Answer]], wanted: str | None, notes: Notes
) -> list[Series]:
    by_tool = defaultdict(list)
    for tool, answer in sorted(exports, key=lambda export: _page_order(export[1].file)):
        by_tool[tool].append(answer)
    found: list[Series] = []
    for tool, answers in by_tool.items():
        notes.found(tool.NAME)
        try:
            found += tool.series(answers, notes)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            raise InputError(
                f"{answers[0].file} begins like {tool.NAME}, but is not laid out so. "
                "Save the whole answer, or export CSV."
            ) from None
    return [_tidied(series, wanted) for series in found]


def _page_order(file: str) -> list[str]:
    """So that page-10 comes after page-9."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", stem(file))]


def _tidied(series: Series, wanted: str | None) -> Series:
    """A query such as rate() drops the metric's name. Then its file's name may say what it is."""
    file, resource = stem(series.file), says.resource_of(stem(series.file))
    if wanted and not says.resource_named(wanted) and says.mentions(wanted, series.file):
        guess = wanted
    elif says.is_opposite(file) and says.is_measure(file):
        guess = file
    else:
        guess = resource if resource in ("cpu", "memory") else ""
    labels = {str(k): str(v).strip() for k, v in series.labels.items() if v not in (None, "")}
    return replace(series, measure=series.measure or guess, labels=labels)


def table_of(file: str, values: list[Any], notes: Notes) -> pd.DataFrame:
    """Flat records as cells of text. A list that is wrapped in one object is taken out."""
    if values and all(len(_lists(value)) == 1 for value in values):
        if more := [key for key, value in values[-1].items() if _MORE.fullmatch(key) and value]:
            notes.lacks(f"{file} ends with {more[0]}, so further pages are missing")
        values = [record for value in values for record in _lists(value)[0]]
    if not values:
        raise InputError(f"{file} holds no readings. Check the query and its period.")
    records = [_flat(zabbix.as_record(kvm.as_record(value))) for value in values]
    if None in records:
        raise InputError(
            f"{file} is JSON, but neither flat records with headings nor the answer of a tool that "
            "docs/your-files.md lists. Save the whole answer, or export CSV."
        )
    notes.found("JSON records")
    return pd.DataFrame(records, range(1, len(records) + 1)).fillna("")


def _lists(value: Any) -> list[list]:
    inner = zabbix.as_record(value).values() if isinstance(value, dict) else ()
    return [each for each in inner if isinstance(each, list)]


def _flat(record: Any) -> dict[str, str] | None:
    """The keys of an inner object, such as its tags, count as the record's own."""
    if not isinstance(record, dict):
        return None
    cells: dict[str, Any] = {}
    for key, value in record.items():
        cells.update(value if isinstance(value, dict) else [(key, value)])
    if {dict, list} & {*map(type, cells.values())}:
        return None
    return {key: "" if value is None else str(value) for key, value in cells.items()}
