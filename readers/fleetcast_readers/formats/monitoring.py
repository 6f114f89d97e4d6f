"""From monitoring tools' exports to cells: which tool wrote a file, and which metric to read."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import stem
from fleetcast_readers.files.cells import Cells, Head
from fleetcast_readers.files.measures import pick
from fleetcast_readers.files.names import is_opposite
from fleetcast_readers.formats import (
    azure,
    cloudwatch,
    datadog,
    google,
    influxdb,
    metric_statistics,
    perfmon,
    prometheus,
    proxmox,
    sadf,
)
from fleetcast_readers.formats.export import Answer, Series
from fleetcast_readers.notes import Notes

# Each has NAME, recognises(an answer's content) and series(answers, notes).
JSON_TOOLS = (cloudwatch, metric_statistics, google, azure, proxmox, influxdb, datadog, prometheus)
TEXT_TOOLS = (perfmon, influxdb, sadf)
# How files begin that are known, and are not read: the tool, and what to do instead.
_UNREAD = {
    r"AAA,progname,": ("nmon", "Use sysstat, or write a CSV of time and User% plus Sys%"),
    r"Hostname,Time,Arch,.*Domain ID": (
        "virt-top, whose times have no date",
        "Use the libvirt exporter for Prometheus, or write a CSV of vm, time and cpu",
    ),
    r"Linux \S+ \(.*\(\d+ CPU\)": ("sar, as text", "Export it with sadf -d"),
    r"procs -+memory": ("vmstat", "Use sysstat, and export it with sadf -d"),
}


def opened(name: str, content: bytes) -> tuple[ModuleType | None, Any]:
    """The tool that wrote a file, and its JSON values or its one text. None for a plain table."""
    opening = content[:2000].decode(errors="ignore")
    for start, (program, remedy) in _UNREAD.items():
        if re.match(start, opening.lstrip().replace('"', "")):
            raise InputError(f"{name} is from {program}. That is not read. {remedy}.")
    if not re.match(r'\s*[{\[]\s*["{}\[\]]', opening):
        tool = next((tool for tool in TEXT_TOOLS if tool.recognises(opening)), None)
        return tool, tool and [content.decode()]
    values = list(documents(name, content.decode()))
    sample = values[:: max(len(values) // 200, 1)] + values[-1:]
    objects = (value for value in sample if isinstance(value, dict))
    return next(
        (tool for own in objects for tool in JSON_TOOLS if tool.recognises(own)), None
    ), values


def documents(name: str, text: str) -> Iterator[Any]:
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


def cells_of(exports: list[tuple[ModuleType, Answer]], wanted: str | None, notes: Notes) -> Cells:
    by_tool = defaultdict(list)
    for tool, answer in sorted(exports, key=lambda export: _page_order(export[1].file)):
        by_tool[tool].append(answer)
    found: list[Series] = []
    for tool, answers in by_tool.items():
        notes.formats[tool.NAME] = None
        try:
            found += tool.series(answers, notes)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            raise InputError(
                f"{answers[0].file} begins like {tool.NAME}, but is not laid out so. "
                "Save the whole answer, or export CSV."
            ) from None
    some_time = next((series.times[:1] for series in found if len(series.times)), None)
    if some_time is None:
        raise InputError(f"{exports[0][1].file} holds no readings. Check the query and its period.")

    found, modes = _one_metric(found, wanted, notes)
    if found[0].doubt and (not wanted or says.resource_named(wanted)):
        raise InputError(found[0].doubt)
    heads, times, values = [], [], []
    for series in found:
        labels = {str(k): str(v).strip() for k, v in series.labels.items() if v not in (None, "")}
        labels |= {"mode": mode} if (mode := modes[series.metric]) else {}
        heads.append(Head(series.file, labels, None, series.metric, series.unit))
        # A series without readings stays known, through one blank reading.
        times.append(series.times or some_time)
        values.append(series.values or [""])
    codes = np.repeat(np.arange(len(heads)), list(map(len, times)))
    flat = {"time": times, "value": values}
    texts = {name: [str(cell) for part in parts for cell in part] for name, parts in flat.items()}
    return Cells(pd.DataFrame({"series": codes, **texts}), heads)


def _page_order(file: str) -> list[str]:
    """So that page-10 comes after page-9."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", stem(file))]


def _one_metric(
    found: list[Series], wanted: str | None, notes: Notes
) -> tuple[list[Series], dict[str, str | None]]:
    """A query such as rate() drops the metric's name. Then its file's name may say what it is."""
    wanted = None if wanted == influxdb.VALUE else wanted
    labelled = {str(label) for series in found for label in series.labels}
    if says.is_statistic(wanted or "") and says.STATISTIC_LABELS & set(map(says.key, labelled)):
        wanted = None

    def metric_of(series: Series) -> str:
        resource = says.resource_of(stem(series.file))
        if wanted and not says.resource_named(wanted) and says.mentions(wanted, series.file):
            return series.metric or wanted
        if not series.metric and is_opposite(own := stem(series.file)) and says.is_measure(own):
            return own
        return series.metric or (resource if resource in ("cpu", "memory") else "")

    found = [series._replace(metric=metric_of(series)) for series in found]
    metrics = sorted({series.metric for series in found})
    modes = pick(metrics, wanted, "metric", notes)
    notes.take("readings", *modes)
    if len(metrics) > len(modes) and not (wanted and says.resource_named(wanted)):
        notes.repairs["other metrics in the file (see --value-column)"] += len(metrics) - len(modes)
    kept = [series for series in found if series.metric in modes]
    notes.left_out({*map(_name, found)} - {*map(_name, kept)}, modes)
    return kept, modes


def _name(series: Series) -> str:
    names = (series.labels.get(label) for label in ("pod", *says.NAMING_LABELS))
    return str(next(filter(None, names), stem(series.file)))
