"""`read_usage`: the one way in for a user's own series."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import contents
from fleetcast_readers.files.cells import Cells, Head, joined
from fleetcast_readers.files.measures import NoSuchColumn
from fleetcast_readers.files.numbers import parse_numbers
from fleetcast_readers.files.sheets import check_rows, is_binary, parse_table
from fleetcast_readers.files.text import decode
from fleetcast_readers.files.times import looks_like_time, parse_times
from fleetcast_readers.files.units import stated_unit
from fleetcast_readers.formats import monitoring, records
from fleetcast_readers.formats.export import Answer
from fleetcast_readers.formats.layouts import Columns, arrange
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.counters import rates
from fleetcast_readers.series.identity import vms_of
from fleetcast_readers.series.modes import busy, one_statistic
from fleetcast_readers.series.regular import regular, within
from fleetcast_readers.series.tracks import Track


def read_usage(
    path: str | Path,
    *,
    id_column: str | None = None,
    time_column: str | None = None,
    value_column: str | None = None,
    wide: bool = False,
    day_first: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    counter: bool | None = None,
    since: str | None = None,
    until: str | None = None,
) -> pd.DataFrame:
    """Read a file or folder as the table unique_id, ds, y, sorted by name and time.

    Options settle what the data leaves open; docs/your-files.md describes each.
    The result's `attrs` say what was understood: "format", "taken" (columns or labels, by role),
    "unit", "percent" (of each VM's own size), "repairs" (what was mended, and how often), "silent"
    (the series that are named, but have no reading), "incomplete" and "warnings".
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
    notes, named = Notes(), Columns(id_column, time_column, value_column, wide)
    cells, separator = _gather(Path(path).expanduser(), named, encoding, sheet, notes)
    heads, rows = cells.heads, cells.rows

    readings = rows["value"]
    if separator == "cells" and decimal == ",":  # a workbook's true numbers come with a point
        readings = readings.str.replace(r"^(-?\d+)\.(\d+(e-?\d+)?%?)$", r"\1,\2", regex=True)
    values, unit = parse_numbers(readings, notes.repairs, decimal, separator)
    stamps, zoned = parse_times(rows["time"], rows.series, day_first, timezone)
    table = pd.DataFrame({"unique_id": rows.series.to_numpy(), "ds": stamps, "y": values})

    notes.repairs["missing readings left as gaps"] += int((~np.isfinite(values)).sum())
    table = table[np.isfinite(values)]
    mute = set(range(len(heads))) - set(table.unique_id.unique())
    table = within(table, since, until, notes.repairs)
    if table.empty:
        limits = ", --since and --until" if since or until else ""
        raise InputError(f"{path} has no readings. Check the export, and --value-column{limits}.")

    def name_of(series: int) -> str:
        return str(heads[series])

    measure, unit = heads[0].measure, unit or stated_unit(heads)
    table = regular(table, zoned, notes.repairs, name_of)
    table, counted = rates(table, counter, measure, notes, name_of)
    if table.empty:
        raise InputError(f"{path} has one reading of each counter. A rate takes two or more.")
    if counted:
        unit = "cores" if "seconds" in says.words(measure) or unit == "s" else ""

    percent = not counted and says.is_percentage(measure, unit)
    spared = {label.strip().casefold() for label in (id_column or "").split(",")}
    tracks = one_statistic(_tracks(table, heads, mute), value_column, spared, notes)
    tracks, percent = busy(tracks, percent, spared, notes)
    vms = vms_of(tracks, id_column, notes)
    table = _without_summaries(_table(vms), wide, notes)
    silent = sorted(vm for vm, track in vms.items() if not len(track.times))
    table.attrs = notes.attrs() | {"unit": unit, "percent": bool(percent), "silent": silent}
    return table


OPTIONS = list(read_usage.__kwdefaults__ or ())


def _gather(
    path: Path, named: Columns, encoding: str | None, sheet: str | None, notes: Notes
) -> tuple[Cells, str]:
    """Every file's cells, and the separator of the last table."""
    parts, exports, separator = [], [], ","
    for name, content in contents(path, notes.repairs):
        text = "" if is_binary(content) else decode(name, content, encoding, notes.repairs)
        is_json = bool(text) and monitoring.is_json(content)
        values = list(monitoring.documents(name, text)) if is_json else [text]
        if tool := monitoring.tool_of(values):
            exports += [(tool, Answer(name, value)) for value in values]
            continue
        if is_json:
            table = records.table_of(name, values, notes)
        else:
            table = parse_table(
                name,
                text or content,
                notes.repairs,
                sheet=sheet,
                is_data=lambda row: any(map(looks_like_time, row)),
            )
        separator = table.attrs.pop("separator", separator)
        if cut := table.attrs.pop("cut", None):
            notes.lacks(f"{name} {cut}")
        parts.append((name, arrange(name, table, named, notes)))
        check_rows(str(path), sum(len(cells.rows) for _, cells in parts))
    if exports:
        parts.append((path.name, monitoring.cells_of(exports, named.value, notes)))
    if not parts:
        raise InputError(f"{path} holds no series. Check the export.")
    cells = joined(parts)
    resources = {says.resource_of(head.measure) for _, own in parts for head in own.heads}
    if {"cpu", "memory"} <= resources:
        raise InputError(
            f"Some files of {path} hold CPU and others memory. Give each resource its own folder, "
            "or put both in each file."
        )
    return cells, separator


def _tracks(table: pd.DataFrame, heads: list[Head], mute: set[int]) -> list[Track]:
    """`table` is sorted by series. Those in `mute` are named and never have a reading."""
    series, starts = np.unique(table.unique_id.to_numpy(), return_index=True)
    times = np.split(table.ds.to_numpy("datetime64[ns]").astype(np.int64), starts[1:])
    values = np.split(table.y.to_numpy(), starts[1:])
    found = [Track(heads[number], *own) for number, *own in zip(series, times, values)]
    return found + [Track(heads[number], times[0][:0], values[0][:0]) for number in sorted(mute)]


def _table(vms: dict[str, Track]) -> pd.DataFrame:
    names = sorted(vms)
    lengths = [len(vms[name].times) for name in names]
    return pd.DataFrame(
        {
            "unique_id": np.repeat(np.array(names, dtype=object), lengths),
            "ds": np.concatenate([vms[name].times for name in names]).astype("datetime64[ns]"),
            "y": np.concatenate([vms[name].values for name in names]),
        }
    )


def _without_summaries(table: pd.DataFrame, keep: bool, notes: Notes) -> pd.DataFrame:
    """A spreadsheet's Total or Average is no VM, if it really is that of the others."""
    names = [name for name in table.unique_id.unique() if says.is_summary(name)]
    others = table[~table.unique_id.isin(names)] if names else table
    for name in names:
        own = table[table.unique_id == name]
        kinds = ["sum"] + ["mean", "max", "min", "median"] * (others.unique_id.nunique() > 1)
        expected = others.groupby("ds").y.agg(kinds).reindex(own.ds)
        for kind in kinds:
            if not np.allclose(own.y, expected[kind], rtol=0.01, atol=0.002 * own.y.abs().mean()):
                continue
            if keep:
                notes.warn(f"{name!r} is the {kind} of the others, and --wide counts it as a VM.")
            else:
                notes.repairs[f"series {name!r} dropped, as the {kind} of the others"] += 1
                table = table[table.unique_id != name].reset_index(drop=True)
            break
    return table


def read_resources(path: str | Path) -> dict[str, pd.DataFrame]:
    """The file's "cpu", and its "memory" if it has one. Readings of no stated kind are CPU."""
    parts = {}
    for resource in ("cpu", "memory"):
        with suppress(NoSuchColumn):
            parts[resource] = read_usage(path, value_column=resource)
    return parts if "cpu" in parts else {"cpu": read_usage(path)}
