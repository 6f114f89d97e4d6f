"""Telling which cells of a table are the name, the time and the reading."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.labels import (
    NAMES,
    describes_series,
    naming_columns,
    other_labels,
    remarks,
)
from fleetcast_readers.files.measures import NoSuchColumn, asks_for_statistic, choose, pick
from fleetcast_readers.files.names import are_measures, is_opposite, split_measures
from fleetcast_readers.files.numbers import looks_numeric
from fleetcast_readers.files.times import looks_like_date, looks_like_time
from fleetcast_readers.formats import docker, gnocchi, grafana, powercli, zabbix
from fleetcast_readers.notes import Notes

_TIMES = "ds timestamp datetime time ts date epoch clock zeit zeitstempel datum".split()  # noqa: SIM905
_METRICS = ("metric", "metricname", "metricid", "resource", "counter", "field")
_TIME, _METRIC, _UNIT = "\0time", "\0metric", "\0unit"  # headings that no file has
_Parts = dict[str, tuple[str, str]] | None  # by name: a VM and a measure
# Each has NAME, recognises(table) and tidied(table, the columns of --id-column, notes).
TOOLS = (powercli, zabbix, gnocchi, docker)


@dataclass(frozen=True)
class Columns:
    """What the user named. None is detected."""

    name: str | None = None
    time: str | None = None
    value: str | None = None
    wide: bool = False  # every column but the time is a series


def series_of(
    tables: Mapping[str, pd.DataFrame], names: Mapping[str, str], named: Columns, notes: Notes
) -> Iterator[Series]:
    """`names` are those that the files go by. They may say what is measured, if no heading does."""
    headings = {heading for table in tables.values() for heading in table}
    is_told = any(says.resource_of(heading) or is_opposite(heading) for heading in headings)
    parts = None if is_told else split_measures({names[file] for file in tables})
    named = replace(named, value=None) if parts and named.value not in headings else named
    for file, table in tables.items():
        for series in _arranged(file, table, named, notes):
            if parts:
                vm, measure = parts[names[file]]
                yield replace(series, name=vm or "all", measure=measure, chosen=False)
            else:
                yield replace(series, name=names[file])


def _arranged(source: str, table: pd.DataFrame, named: Columns, notes: Notes) -> list[Series]:
    if table.empty:
        raise InputError(f"{source} has a header and no rows. Export it again.")
    table, naming = _as_long_as_dated(source, table), (named.name or "").split(",")
    if tool := next((tool for tool in TOOLS if tool.recognises(table)), None):
        notes.formats[tool.NAME] = None
        table = tool.tidied(table, [name.strip().lower() for name in naming], notes)

    table = table.copy(deep=False)  # from which columns are popped, and none is copied
    time = _pop_time(source, table, named.time, notes)
    if "" in table:  # the row numbers that pandas and R write
        del table[""]
    for heading in set(remarks(table, time)) - {*naming, named.value}:
        notes.repairs[f"files whose column {heading!r} was skipped as remarks"] += 1
        del table[heading]
    if named.wide and named.value:
        raise NoSuchColumn(f"{source} is wide, so it holds one resource, not {named.value!r} too.")
    described = {} if named.wide else _pop_descriptions(table, named)
    keys = [] if named.wide else naming_columns(source, table, time, named.name)
    if (totals := _summary_rows(time, table[keys[0]] if keys else None, notes)).any():
        table, time = table[~totals], time[~totals]
        described = {role: cells[~totals] for role, cells in described.items()}
    labels = [] if named.wide else keys + other_labels(table, keys, time)
    if table.shape[1] == len(labels):
        raise InputError(f"{source} has times and no readings. Check its separator.")

    has_metrics, wanted = _METRIC in described, named.value
    parts = None if has_metrics or named.name or named.wide else _parts(table, keys)
    is_long = labels or has_metrics or wanted or _are_readings(list(table))
    if named.wide or not is_long or (parts and not keys):
        return _renamed(_wide(source, table, time, notes), "vm", parts)
    if asks_for_statistic(wanted, labels) or ((parts or has_metrics) and wanted not in table):
        wanted = None  # it is no column, and is sought among the series
    columns = _value_columns(source, table, keys, labels, wanted, notes)
    notes.formats = notes.formats or {"a long table": None}
    notes.take("VM", *keys or ["the file's name"])
    cells = {heading: table[heading] for heading in (*labels, *columns)} | described
    found = _long(source, cells | {_TIME: time}, keys, columns)
    return _renamed(found, "".join(keys), parts)


def _renamed(found: list[Series], key: str, parts: _Parts) -> list[Series]:
    if not parts:
        return found
    return [
        replace(series, labels=series.labels | {key: vm}, measure=measure, chosen=False)
        for series, (vm, measure) in ((series, parts[series.vm]) for series in found)
    ]


def _pop_descriptions(table: pd.DataFrame, named: Columns) -> dict[str, pd.Series]:
    """Take out the columns that say what each row measures, and in which unit."""
    found: dict[str, pd.Series] = {}
    texts = [heading for heading in table if not looks_numeric(table[heading])]
    has_names = named.name is not None or any(says.key(heading) in NAMES for heading in table)
    for heading in sorted(texts, key=lambda heading: says.key(heading) not in _METRICS):
        key, values = says.key(heading), list(map(str, table[heading].head(5000).unique()[:50]))
        if key in ("unit", "units"):
            role = _UNIT
        elif key in _METRICS and (has_names or all(map(_is_a_measure, values))):
            role = _METRIC
        elif heading in (named.name or "").split(",") or describes_series(heading, table[heading]):
            continue
        elif all(says.is_measure(value, key in NAMES) for value in values):  # "web cpu" is none
            role = _METRIC
        else:
            continue
        if role not in found:
            found[role] = table.pop(heading)
    return found


def _parts(table: pd.DataFrame, keys: list[str]) -> _Parts:
    """The VM and the measure of each name, if names such as "web cpu" hold both."""
    if len(keys) == 1:
        parts = split_measures(str(name).strip() for name in table[keys[0]].unique())
    else:
        parts = None if keys or grafana.described(list(table)) else split_measures(table)
    return parts if parts and all(vm for vm, _ in parts.values()) else None


def _long(
    source: str, cells: dict[str, pd.Series], keys: list[str], columns: dict[str, str | None]
) -> list[Series]:
    """Each run of rows that agree in all but the time and the readings is a piece of a series."""
    labels, found = [heading for heading in cells if heading not in (_TIME, *columns)], []
    codes = [pd.Categorical(cells[heading]).codes for heading in labels]
    starts = _runs(codes, len(cells[_TIME]))
    if (
        codes and 1000 * len(starts) > starts[-1]
    ):  # short runs, as in a table that is sorted by time
        order = np.lexsort(codes)
        cells = {heading: own.take(order) for heading, own in cells.items()}
        starts = _runs([own[order] for own in codes], len(order))
    known: dict[str, Any] = {"keys": tuple(keys), "chosen": _METRIC not in cells}
    firsts = {h: cells[h].iloc[starts[:-1]].tolist() for h in labels}
    for run, (start, end) in enumerate(pairwise(starts)):
        own = {
            heading: "" if pd.isna(of[run]) else str(of[run]).strip()
            for heading, of in firsts.items()
        }
        times, metric, unit = cells[_TIME].iloc[start:end], own.pop(_METRIC, ""), own.pop(_UNIT, "")
        if keys and not any(own[key] for key in keys):
            raise InputError(
                f"{source}, line {times.index[0]} has no VM name. Fill it in, or see --id-column."
            )
        own = {name: cell for name, cell in own.items() if cell or name in keys}
        for column, mode in columns.items():
            values = cells[column].iloc[start:end]
            found.append(
                Series(source, metric or column, own, times, values, unit, **known).in_mode(mode)
            )
    return found


def _runs(codes: list[np.ndarray], rows: int) -> np.ndarray:
    """Where each run of like rows starts, and where the last one ends."""
    changes = np.logical_or.reduce([own[1:] != own[:-1] for own in codes])
    return np.r_[0, np.flatnonzero(changes) + 1, rows][: rows + 1]


def _value_columns(
    source: str,
    table: pd.DataFrame,
    keys: list[str],
    labels: list[str],
    wanted: str | None,
    notes: Notes,
) -> dict[str, str | None]:
    others = [heading for heading in table if heading not in labels]
    numeric = [heading for heading in others if looks_numeric(table[heading])]
    candidates, kind = numeric or others, f"column of {source}:"
    if not keys and len(candidates) > 1 and not _are_readings(candidates, every=True):
        # With no column of names, a stray heading may be a VM, and "cpu1" is no mention of CPU.
        if wanted is None:
            sums = [heading for heading in candidates if says.is_summary(heading)]
            first = f"delete any sum of them, such as {sums[0]!r}, and " if sums else ""
            raise InputError(
                f"Cannot tell which column of {source} holds the readings, among {candidates[:8]}. "
                f"Name it with --value-column. If each column is a VM, {first}pass --wide."
            )
        if says.resource_named(wanted):
            candidates = [heading for heading in candidates if says.is_reading(heading)]
            if not candidates:
                raise NoSuchColumn(*unknown(kind, wanted, numeric[:20]).args)
    if wanted and not says.resource_named(wanted):
        candidates = others
    suspects = [h for h in numeric if len(numeric) > 1 or says.is_size(h)]
    fixed = [h for h in suspects if _is_fixed(table[h], [table[key] for key in keys])]
    chosen = pick(candidates, wanted, kind, notes, fixed)
    for heading in numeric:
        if heading not in chosen and not (wanted and says.is_reading(heading)):
            notes.repairs[f"files whose column {heading!r} was not used (see --value-column)"] += 1
    return chosen


def _is_fixed(cells: pd.Series, vms: list[pd.Series]) -> bool:
    """Whole numbers that hardly ever change within a VM: a size or an id. A VM may be resized."""
    texts = pd.Series(cells.head(100_000).unique()[:2000]).astype(str)
    if not texts.str.fullmatch(r"\s*(-?\d+([.,]0+)?\s*[A-Za-z]*)?\s*").all() or len(cells) < 3:
        return False
    before = cells.groupby(vms, observed=True).shift() if vms else cells.shift()
    compared = before.notna()
    return bool(compared.any()) and (cells != before)[compared].mean() < 0.02


def _are_readings(headings: list[str], every: bool = False) -> bool:
    """Whether any, or every one, says what is measured. A lone "system" may be a VM's name."""
    several, alone = are_measures(headings), len(headings) == 1
    plain = [
        says.is_reading(heading) or ((several or alone) and says.is_measure(heading, alone))
        for heading in headings
    ]
    if not every and plain.count(False) > 1:  # an Average beside VMs sums them up
        plain = [own and not says.is_summary(heading) for own, heading in zip(plain, headings)]
    described = [says.mode_of(h) or says.is_statistic(h) or says.is_size(h) for h in headings]
    named_as_one = len(headings) > 1 or says.mode_of(headings[0]) == "idle"
    together = named_as_one and all(a or b for a, b in zip(plain, described))
    return together or (all(plain) if every else any(plain))


def _wide(source: str, table: pd.DataFrame, time: pd.Series, notes: Notes) -> list[Series]:
    notes.formats["a wide table"] = None
    found = [
        Series(source, "", {"vm": heading}, time, cells, keys=("vm",), chosen=True)
        for heading, cells in table.items()
    ]
    if described := grafana.described(list(table)):
        return [replace(series, **fields) for series, fields in zip(found, described)]
    notes.take("VM", "each heading")
    return found


def _as_long_as_dated(source: str, table: pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each VM and times for headings becomes a long one."""
    dated = [heading for heading in table if looks_like_date(heading)]
    if len(dated) > max(1, table.shape[1] / 2):
        labels = [h for h in table if h not in dated and not says.is_summary(h)]
        table = table.melt(labels, dated, "ds", "y", ignore_index=False)
        return table.rename(columns={"": "unique_id"}) if labels == [""] else table
    if dated or any(looks_like_time(heading) for heading in table.columns[:1]):
        raise InputError(f"{source} seems to have no header. Add one, such as vm,time,cpu.")
    return table


def _pop_time(source: str, table: pd.DataFrame, wanted: str | None, notes: Notes) -> pd.Series:
    keys = {says.key(heading): heading for heading in reversed(table.columns)}
    if wanted is None and {"date", "time"} <= keys.keys():
        both = [keys["date"], keys["time"]]
        if not looks_like_time(str(table[keys["time"]].iloc[0])):
            notes.take("time", *both)
            (day, days), (clock, clocks) = (pd.factorize(table.pop(h), False, False) for h in both)
            codes, pairs = pd.factorize(day * len(clocks) + clock)
            dates = pd.Index(days).astype(str).str.removesuffix(" 00:00:00")[pairs // len(clocks)]
            texts = dates + " " + pd.Index(clocks).astype(str)[pairs % len(clocks)]
            return pd.Series(pd.Categorical(texts)[codes], table.index)
    if wanted is None:
        first = {heading: str(table[heading].iloc[0]).strip() for heading in table}
        found = [keys[key] for key in _TIMES if key in keys][:1]
        found = found or [heading for heading in table if looks_like_date(first[heading])]
        found = found or [heading for heading in table if looks_like_time(first[heading])]
        found = found or [""] * bool(re.fullmatch(r"[345]\d{4}([.,]\d+)?", first.get("", "")))
        if len(found) != 1:
            raise InputError(
                f"Cannot tell which column of {source} holds the time, among "
                f"{list(table)[:8]}. Name it with --time-column."
            )
        wanted = found[0]
    heading = choose(wanted, list(table), f"column of {source}:")
    notes.take("time", heading or "the column without a heading")
    return table.pop(heading)


def _is_a_measure(text: str) -> bool:
    return says.is_reading(text) or bool(says.mode_of(text)) or says.is_use(text)


def _summary_rows(time: pd.Series, vms: pd.Series | None, notes: Notes) -> np.ndarray:
    """Rows such as a spreadsheet's Total, which have no time."""
    found = np.zeros(len(time), bool)
    if time.dtype not in (object, "category"):
        return found
    untimed = [cell for cell in time.unique() if not any(map(str.isdigit, str(cell)))]
    if not untimed:
        return found
    suspects = time.isin(untimed).to_numpy()
    known = set() if vms is None else set(vms[~suspects].unique())
    for row in np.flatnonzero(suspects):
        when, vm = str(time.iloc[row]).strip(), "" if vms is None else str(vms.iloc[row]).strip()
        summary_name = says.is_summary(vm) or vm.casefold().endswith(" total")
        if says.is_summary(when):
            found[row] = not vm or vm in known or summary_name
        else:
            found[row] = not when and summary_name
    notes.repairs["rows of totals dropped"] += int(found.sum())
    return found
