"""`read_usage`: the one way in for a user's own series."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import BadCell, InputError
from fleetcast_readers.files.archives import contents
from fleetcast_readers.files.cells import Cells, Head, joined, place_of
from fleetcast_readers.files.measures import NoSuchColumn
from fleetcast_readers.files.names import check_files_are_vms
from fleetcast_readers.files.numbers import parse_numbers
from fleetcast_readers.files.sheets import Sheet, as_cells, check_rows, is_binary, parse_sheet
from fleetcast_readers.files.text import as_utf8
from fleetcast_readers.files.times import looks_like_time, parse_times
from fleetcast_readers.files.units import stated_unit
from fleetcast_readers.formats import docker, folders, monitoring, records
from fleetcast_readers.formats.export import Answer
from fleetcast_readers.formats.layouts import Columns
from fleetcast_readers.notes import Notes, Readings
from fleetcast_readers.series.counters import rates
from fleetcast_readers.series.identity import vms_of
from fleetcast_readers.series.modes import busy, one_statistic
from fleetcast_readers.series.regular import regular, within
from fleetcast_readers.series.steps import usual_step
from fleetcast_readers.series.tracks import Track


def read_usage(
    path: str | Path | pd.DataFrame,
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
    """Read a file, folder or DataFrame as the table unique_id, ds, y, sorted by name and time.

    Options settle what the data leaves open; docs/your-files.md describes each.
    The result's `attrs` say what was understood: "format", "taken" (columns or labels, by role),
    "unit", "percent" (of each VM's own size), "repairs" (what was fixed, and how often), "silent"
    (the series that are named, but have no reading), "incomplete" and "warnings".

    >>> table = read_usage("examples/usage.csv")
    >>> list(table), table.unique_id.nunique()
    (['unique_id', 'ds', 'y'], 48)
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return UsageFile(path, **options).readings(value_column).with_attrs()


OPTIONS = list(read_usage.__kwdefaults__ or ())


class UsageFile:
    """A file or folder, parsed once, however many resources are then taken from it.

    The options are those of `read_usage`.
    """

    def __init__(self, source: str | Path | pd.DataFrame, **options: Any) -> None:
        self.path = path = "the table" if isinstance(source, pd.DataFrame) else source
        self.options: dict[str, Any] = dict.fromkeys(OPTIONS) | options
        self._named_by = next((by for by in folders.BY if by == self.options["id_column"]), None)
        if (decimal := self.options["decimal"]) not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
        self._skipped: Counter = Counter()
        self._tables: list[tuple[str, pd.DataFrame | None, Notes]] = []  # None for an export
        self._exports: list[tuple[ModuleType, Answer]] = []
        self._found: dict[str | None, Readings] = {}
        self._separator, self._rows = ",", 0
        if isinstance(source, pd.DataFrame):
            self._tables.append((str(path), as_cells(source), Notes()))
        else:
            with _in_memory(path):
                for name, content in contents(Path(path).expanduser(), self._skipped):
                    notes = Notes()
                    self._tables.append((name, self._parse(name, content, notes), notes))
        if any(table is not None and self._named_by in table for _, table, _ in self._tables):
            self._named_by = None  # a column of that name goes first
        elif self._named_by:
            self.options["id_column"] = None

    def _parse(self, name: str, content: bytes, notes: Notes) -> pd.DataFrame | None:
        if not is_binary(content):
            content = as_utf8(name, content, self.options["encoding"], notes.repairs)
        tool, values = monitoring.opened(name, content)
        if tool:
            self._exports += [(tool, Answer(name, value)) for value in values]
            return None
        if values is not None:
            found = Sheet(records.table_of(name, values, notes))
        else:
            sheet, typed = self.options["sheet"], self.options["decimal"] != ","
            found = parse_sheet(
                name, content, notes.repairs, sheet=sheet, is_data=_is_data, typed=typed
            )
        if found.cut:
            notes.lacks(f"{name} {found.cut}")
        self._separator = found.separator or self._separator
        self._rows += len(found.cells)
        check_rows(str(self.path), self._rows)
        return found.cells

    def readings(self, value_column: str | None) -> Readings:
        """Of a column, a metric or a resource. With None, of whatever looks most like CPU use."""
        if value_column not in self._found:
            with _in_memory(self.path):
                self._found[value_column] = self._readings(value_column)
        return self._found[value_column]

    def has(self, resource: str) -> bool:
        with suppress(NoSuchColumn):
            return not self.readings(resource).table.empty
        return False

    def resource(self, name: str, alone: bool) -> Readings:
        """One that is wanted `alone` may be in a file that does not say what it measures."""
        named = self.options["value_column"]
        if name and alone and not named and not any(map(self.has, (name, "cpu", "memory"))):
            return self.readings(None)
        return self.readings(named or name or None)

    def _cells(self, value_column: str | None, notes: Notes) -> list[tuple[str, Cells]]:
        """Every file's cells of one measure."""
        given, path, parts = self.options, Path(self.path).expanduser(), []
        named = Columns(given["id_column"], given["time_column"], value_column, given["wide"])
        for _, _, parsing in self._tables:
            notes.add(parsing)
        names = folders.names_of([name for name, *_ in self._tables], self._named_by, path)
        tables = {name: table for name, table, _ in self._tables if table is not None}
        for name, cells in folders.arranged(tables, names, named, notes):
            parts.append((name, cells))
            check_rows(str(path), sum(len(cells.rows) for _, cells in parts))
        if self._exports:
            cells = monitoring.cells_of(self._exports, value_column, notes)
            heads = [replace(head, file=names[head.file]) for head in cells.heads]
            parts.append((path.name, Cells(cells.rows, heads, lined=False)))
        if not parts:
            raise InputError(f"{path} holds no series. Check the export.")
        resources = {says.resource_of(head.measure) for _, own in parts for head in own.heads}
        if {"cpu", "memory"} <= resources:
            raise InputError(
                f"Some files of {path} hold CPU and others memory. Give each resource its own "
                "folder, or put both in each file."
            )
        return parts

    def _table(
        self, value_column: str | None, notes: Notes
    ) -> tuple[pd.DataFrame, list[Head], str, bool]:
        """Every row as numbers, the series that unique_id counts, their unit, and a known zone."""
        given, parts = self.options, self._cells(value_column, notes)
        cells = joined([own for _, own in parts])
        texts, series, decimal = cells.rows["value"], cells.rows.series, given["decimal"]
        if self._separator == "cells" and decimal == ",":  # a workbook's true numbers have a point
            texts = texts.str.replace(r"^(-?\d+)\.(\d+(e-?\d+)?%?)$", r"\1,\2", regex=True)
        try:
            values, unit = parse_numbers(texts, notes.repairs, decimal, self._separator)
            times, zoned = parse_times(
                cells.rows.time, series, given["day_first"], given["timezone"]
            )
        except BadCell as bad:
            raise bad.at(place_of(parts, bad.position)) from None
        table = pd.DataFrame({"unique_id": series, "ds": times, "y": values}, copy=False)
        return table, cells.heads, unit, zoned

    def _readings(self, value_column: str | None) -> Readings:
        given, notes = self.options, Notes(self._skipped.copy())
        table, heads, unit, zoned = self._table(value_column, notes)
        blank_step, mute = 0.0, set()
        if not (known := np.isfinite(table.y)).all():
            notes.repairs["missing readings left as gaps"] += int((~known).sum())
            blank_step, table = _blank_step(table, known), table[known]
            mute = set(range(len(heads))) - set(table.unique_id.unique())
        table = within(table, given["since"], given["until"], notes.repairs)
        if table.empty:
            limits = ", --since and --until" if given["since"] or given["until"] else ""
            raise InputError(
                f"{self.path} has no readings. Check the export, and --value-column{limits}."
            )

        def name_of(series: int) -> str:
            return str(heads[series])

        measure, unit = heads[0].measure, unit or stated_unit(heads)
        table = regular(table, zoned, notes.repairs, name_of)
        table, counted = rates(table, given["counter"], measure, notes, name_of)
        if table.empty:
            raise InputError(
                f"{self.path} has one reading of each counter. A rate takes two or more."
            )
        if counted:
            unit = "cores" if "seconds" in says.words(measure) or unit == "s" else ""

        percent = not counted and says.is_percentage(measure, unit)
        if unit == says.ONE_CORE or (percent and docker.is_of_one_core(measure, notes)):
            unit, percent = says.ONE_CORE, False
            notes.warn("In these readings 100 is one core. Give a host of 32 as 3200, or 32cores.")
        spared = {label.strip().casefold() for label in (given["id_column"] or "").split(",")}
        tracks = one_statistic(_tracks(table, heads, mute), value_column, spared, notes)
        tracks, percent = busy(tracks, percent, spared, notes)
        vms = vms_of(tracks, given["id_column"], notes)
        vms = _without_summaries(vms, given["wide"], notes)
        files = {vm: own.times for vm, own in vms.items() if len(own.times) and not own.head.keys}
        check_files_are_vms({} if self._named_by else files)
        silent = sorted(vm for vm, track in vms.items() if not len(track.times))
        facts = {"unit": unit, "percent": bool(percent), "silent": silent}
        return notes.readings(_long(vms), blank_step=blank_step, **facts)


def _blank_step(rows: pd.DataFrame, known: pd.Series) -> float:
    """The seconds between `rows`, if the few `known` readings would suggest a longer step."""
    with suppress(InputError):  # too few to have a step
        if known.mean() < 0.75 and (step := usual_step(rows)) < 0.75 * usual_step(rows[known]):
            return step.total_seconds()
    return 0


@contextmanager
def _in_memory(path: str | Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path} does not fit in the memory that is free. Export a shorter period or a longer "
            "step, or save it as Parquet."
        ) from None


def _is_data(row: Sequence[str]) -> bool:
    return any(map(looks_like_time, row))


def _tracks(table: pd.DataFrame, heads: list[Head], mute: set[int]) -> list[Track]:
    """`table` is sorted by series. Those in `mute` are named and never have a reading."""
    series = table.unique_id.to_numpy()
    starts = np.flatnonzero(np.r_[True, series[1:] != series[:-1]])
    times = np.split(table.ds.to_numpy("datetime64[ns]").view(np.int64), starts[1:])
    values = np.split(table.y.to_numpy(), starts[1:])
    found = [Track(heads[number], *own) for number, *own in zip(series[starts], times, values)]
    return found + [Track(heads[number], times[0][:0], values[0][:0]) for number in sorted(mute)]


def _long(vms: Mapping[str, Track]) -> pd.DataFrame:
    names = sorted(vms)
    columns = {
        "unique_id": np.repeat(np.array(names, object), [len(vms[name].times) for name in names]),
        "ds": np.concatenate([vms[name].times for name in names]).view("datetime64[ns]"),
        "y": np.concatenate([vms[name].values for name in names]),
    }
    return pd.DataFrame(columns, copy=False)


def _without_summaries(vms: dict[str, Track], keep: bool, notes: Notes) -> dict[str, Track]:
    """A spreadsheet's Total or Average is no VM, if it really is that of the others."""
    others = {name: track for name, track in vms.items() if not says.is_summary(name)}
    if len(others) in (0, len(vms)):
        return vms
    kinds = ["sum"] + ["mean", "max", "min", "median"] * (len(others) > 1)
    summaries = _long(others).groupby("ds").y.agg(kinds)
    for name in sorted(vms.keys() - others.keys()):
        own = _long({name: vms[name]}).set_index("ds").y
        close = partial(np.allclose, own, rtol=0.01, atol=0.002 * own.abs().mean())
        kind = next((k for k in kinds if len(own) and close(summaries[k].reindex(own.index))), None)
        if kind and not keep:
            notes.repairs[f"series {name!r} dropped, as the {kind} of the others"] += 1
            continue
        others[name] = vms[name]
        if kind:
            notes.warn(f"{name!r} is the {kind} of the others, and --wide counts it as a VM.")
    return others


def read_resources(path: str | Path) -> dict[str, pd.DataFrame]:
    """The file's "cpu", and its "memory" if it has one. Readings of no stated kind are CPU."""
    file = UsageFile(path)
    names = [name for name in ("cpu", "memory") if file.has(name)]
    if "cpu" not in names:
        return {"cpu": file.readings(None).with_attrs()}
    return {name: file.readings(name).with_attrs() for name in names}


def table_readings(table: pd.DataFrame, measure: str, options: Mapping[str, Any]) -> Readings:
    """From a user's own table of unique_id, ds and y. Only since, until and counter apply."""
    given, notes = Readings.from_attrs(table), Notes()
    table = given.table
    if not pd.api.types.is_numeric_dtype(table.y):
        raise InputError("The readings must be numbers. Read text through read_usage.")
    stamps = table.ds if table.ds.dt.tz is None else table.ds.dt.tz_convert(None)
    table = table.assign(unique_id=table.unique_id.astype(str), ds=stamps, y=table.y.astype(float))

    named = {*given.silent, *table.unique_id.unique()}
    table = table[table.y.notna()]
    silent = sorted(named - set(table.unique_id.unique()))
    table = within(table, options.get("since"), options.get("until"), notes.repairs)
    if options.get("counter"):
        table, _ = rates(table.sort_values(["unique_id", "ds"]), True, measure, notes)
    return replace(given, table=table, repairs=given.repairs | +notes.repairs, silent=silent)
