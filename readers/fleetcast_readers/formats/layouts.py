"""From long and wide tables to series of cells."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import filterfalse, pairwise
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.times import looks_like_date, looks_like_time
from fleetcast_readers.files.units import looks_numeric
from fleetcast_readers.formats import columns, containers, grafana, kvm, windows, zabbix
from fleetcast_readers.formats.columns import METRIC, UNIT
from fleetcast_readers.formats.measures import (
    NoSuchColumn,
    asks_for_statistic,
    pick,
    split_measures,
)
from fleetcast_readers.notes import Notes

# Each has tidied(table, the columns of --id-column, notes), which passes others' tables through.
TOOLS = (windows, zabbix, kvm, containers)


def series_of(
    tables: Mapping[str, pd.DataFrame], names: Mapping[str, str], given: dict, notes: Notes
) -> Iterator[Series]:
    """`names` are those that the files go by. They may say what is measured, if no heading does."""
    headings = {heading for table in tables.values() for heading in table}
    parts = split_measures({names[file] for file in tables})
    if parts and any(says.resource_of(each) or says.is_opposite(each) for each in headings):
        parts = None
    if parts and given["value_column"] not in headings:
        given = given | {"value_column": None}
    for file, table in tables.items():
        own: dict[str, Any] = {"name": names[file]}
        if parts:
            vm, measure = parts[names[file]]
            own = {"name": vm or "all", "measure": measure, "chosen": False}
        yield from (replace(series, **own) for series in _arranged(file, table, given, notes))


def _arranged(source: str, table: pd.DataFrame, given: dict, notes: Notes) -> list[Series]:
    by, wanted = given["id_column"], given["value_column"]
    if table.empty:
        raise InputError(f"{source} has a header and no rows. Export it again.")
    table, naming = _as_long_as_dated(source, table), (by or "").split(",")
    for tool in TOOLS:
        table = tool.tidied(table, [name.strip().lower() for name in naming], notes)

    table = table.copy(deep=False)  # from which columns are popped, and none is copied
    time = columns.pop_time(source, table, given["time_column"], notes)
    if "" in table:  # the row numbers that pandas and R write
        del table[""]
    for heading in set(columns.remarks(table, time)) - {*naming, wanted}:
        notes.repairs[f"files whose column {heading!r} was skipped as remarks"] += 1
        del table[heading]
    if given["wide"] and wanted:
        raise NoSuchColumn(f"{source} is wide, so it holds one resource, not {wanted!r} too.")
    roles = {} if given["wide"] else columns.descriptions(table, by)
    described = {role: table.pop(heading) for role, heading in roles.items()}
    keys = [] if given["wide"] else columns.naming_columns(source, table, time, by)
    if (totals := _summary_rows(time, table[keys[0]] if keys else None, notes)).any():
        table, time = table[~totals], time[~totals]
        described = {role: cells[~totals] for role, cells in described.items()}
    labels = [] if given["wide"] else keys + columns.other_labels(table, keys, time)
    if table.empty or table.shape[1] == len(labels):
        raise InputError(f"{source} has times and no readings. Check its separator.")

    has_metrics = METRIC in described
    parts = None if has_metrics or by or given["wide"] else _parts(table, keys)
    is_long = labels or has_metrics or wanted or _are_readings(list(table))
    if given["wide"] or not is_long or (parts and not keys):
        found, keys = _wide(source, table, time, notes), ["vm"]
    else:
        if asks_for_statistic(wanted, labels) or ((parts or has_metrics) and wanted not in table):
            wanted = None  # it is no column, and is sought among the series
        modes = _value_columns(source, table, keys, labels, wanted, notes)
        notes.found(notes.format or "a long table")
        notes.take("VM", *keys or ["the file's name"])
        cells = {heading: table[heading] for heading in (*labels, *modes)} | described
        found = _long(source, cells, time, keys, modes)
    if not parts:
        return found
    return [
        replace(series, labels=series.labels | {keys[0]: vm}, measure=measure, chosen=False)
        for series, (vm, measure) in ((series, parts[series.vm]) for series in found)
    ]


def _parts(table: pd.DataFrame, keys: list[str]) -> dict[str, tuple[str, str]] | None:
    """The VM and the measure of each name, if names such as "web cpu" hold both."""
    if len(keys) == 1:
        rows = table[keys[0]].head(1), table[keys[0]]  # the first name mostly rules it out
        parts = split_measures(str(name).strip() for own in rows for name in own.unique())
    else:
        parts = None if keys or grafana.described(list(table)) else split_measures(table)
    return parts if parts and all(vm for vm, _ in parts.values()) else None


def _long(
    source: str, cells: dict[str, pd.Series], time: pd.Series, keys: list[str], modes: dict
) -> list[Series]:
    """Each run of rows that agree in all but the time and the readings is a piece of a series."""
    labels, found = [heading for heading in cells if heading not in modes], []
    codes = [pd.Categorical(cells[heading]).codes for heading in labels]
    starts = _runs(codes)
    if codes and 1000 * len(starts) > len(time):  # short runs, as in a table sorted by time
        order = np.lexsort(codes)
        time = time.take(order)  # the others share its line numbers, which saves memory
        cells = {h: pd.Series(own.array.take(order), time.index) for h, own in cells.items()}
        starts = _runs([own[order] for own in codes])
    known: dict[str, Any] = {"keys": tuple(keys), "chosen": METRIC not in cells}
    firsts = {heading: cells[heading].iloc[starts].tolist() for heading in labels}
    for run, (start, end) in enumerate(pairwise([*starts, len(time)])):
        own = {h: "" if pd.isna(of[run]) else str(of[run]).strip() for h, of in firsts.items()}
        times, metric, unit = time.iloc[start:end], own.pop(METRIC, ""), own.pop(UNIT, "")
        if keys and not any(own[key] for key in keys):
            raise InputError(
                f"{source}, line {times.index[0]} has no VM name. Fill it in, or see --id-column."
            )
        own = {name: cell for name, cell in own.items() if cell or name in keys}
        for column, mode in modes.items():
            values = cells[column].iloc[start:end]
            series = Series(source, metric or column, own, times, values, unit, **known)
            found.append(series.in_mode(mode))
    return found


def _runs(codes: list[np.ndarray]) -> np.ndarray:
    """Where each run of like rows starts."""
    changes = np.logical_or.reduce([own[1:] != own[:-1] for own in codes])
    return np.r_[0, np.flatnonzero(changes) + 1]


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
    # "web cpu" beside "db cpu" is one measure of two VMs.
    several = len({says.measure_words(each) for each in headings if says.is_measure(each)}) > 1
    alone = len(headings) == 1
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
    notes.found("a wide table")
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


def _summary_rows(time: pd.Series, vms: pd.Series | None, notes: Notes) -> np.ndarray:
    """Rows such as a spreadsheet's Total, which have no time."""
    found = np.zeros(len(time), bool)
    texts = time.unique() if time.dtype in (object, "category") else ()
    if not (untimed := list(filterfalse(re.compile(r"\d").search, map(str, texts)))):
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
