"""`read_usage`: the one way in for a user's own series."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.archives import check_files_are_vms, contents, names_of
from fleetcast_readers.files.cells import Answer, Series
from fleetcast_readers.files.sheets import as_cells, check_rows, parse_sheet
from fleetcast_readers.formats import agents, containers, influxdb, kvm, layouts, monitoring
from fleetcast_readers.formats.measures import NoSuchColumn, one_measure
from fleetcast_readers.notes import Notes, Readings
from fleetcast_readers.series import use
from fleetcast_readers.series.identity import vms_of
from fleetcast_readers.series.regular import regular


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
        self.path = Path("the table" if isinstance(source, pd.DataFrame) else source).expanduser()
        self.options: dict[str, Any] = dict.fromkeys(OPTIONS) | options
        if (decimal := self.options["decimal"]) not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
        self._tables: dict[str, pd.DataFrame] = {}
        self._exports: list[tuple[ModuleType, Answer]] = []
        self._found: dict[str | None, Readings] = {}
        self._notes, self._separator, self._rows = Notes(), ",", 0
        if isinstance(source, pd.DataFrame):
            self._tables[self.path.name] = as_cells(source)
        else:
            with _in_memory(self.path):
                opening = self._notes.repairs, self.options["encoding"], agents.COLLECTD_FILE
                for name, content in contents(self.path, *opening):
                    self._parse(name, content)
        by = self.options["id_column"]
        is_a_column = any(by in table for table in self._tables.values())  # which goes first
        self._named_by = by if by in ("file", "folder") and not is_a_column else None
        self.options["id_column"] = None if self._named_by else by

    def _parse(self, name: str, content: bytes) -> None:
        tool, values = monitoring.opened(name, content)
        if tool:
            self._exports += [(tool, Answer(name, value)) for value in values]
            return
        if values is not None:
            self._tables[name] = monitoring.table_of(name, values, self._notes)
        else:
            sheet, typed = self.options["sheet"], self.options["decimal"] != ","
            cells, separator = parse_sheet(name, content, self._notes, sheet, typed=typed)
            self._tables[name], self._separator = cells, separator or self._separator
        self._rows += len(self._tables[name])
        check_rows(str(self.path), self._rows)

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

    def _series(self, wanted: str | None, notes: Notes) -> list[Series]:
        """Every file's series of one measure, as typed."""
        files = [*self._tables, *(answer.file for _, answer in self._exports)]
        names = names_of(files, self._named_by, self.path)
        given = self.options | {"value_column": wanted}
        found = list(layouts.series_of(self._tables, names, given, notes))
        exported = monitoring.series_of(self._exports, wanted, notes)
        found += [replace(series, name=names[series.file]) for series in exported]
        if not (rows := sum(len(series.times) for series in found)):
            raise InputError(f"{self.path} holds no readings. Check the export, and its period.")
        is_column = wanted == influxdb.VALUE or any(wanted in own for own in self._tables.values())
        check_rows(str(self.path), rows)
        found = one_measure(found, None if is_column else wanted, notes)
        kvm.warn_of_allocation(notes)
        return containers.workloads(found, notes)

    def _readings(self, wanted: str | None) -> Readings:
        given, notes = self.options, deepcopy(self._notes)
        found = regular(self._series(wanted, notes), given, self._separator, notes)
        if not any(len(series.times) for series in found):
            limits = ", --since and --until" if given["since"] or given["until"] else ""
            raise InputError(
                f"{self.path} has no readings. Check the export, and --value-column{limits}."
            )
        found = use.rates(found, given["counter"], notes)
        if notes.unit == says.ONE_CORE or containers.counts_one_core(notes):
            notes.unit, notes.percent = says.ONE_CORE, False
            notes.warn("In these readings 100 is one core. Give a host of 32 as 3200, or 32cores.")
        spared = {label.strip().casefold() for label in (given["id_column"] or "").split(",")}
        found = use.busy(use.one_statistic(found, wanted, spared, notes), spared, notes)
        vms = _without_summaries(vms_of(found, given["id_column"], notes), given["wide"], notes)
        files = {vm: own.times for vm, own in vms.items() if len(own.times) and not own.keys}
        check_files_are_vms({} if self._named_by else files)
        notes.silent = sorted(vm for vm, own in vms.items() if not len(own.times))
        notes.repairs = {repair: count for repair, count in notes.repairs.items() if count}
        return Readings(_long(vms), **vars(notes))


@contextmanager
def _in_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path} does not fit in the memory that is free. Export a shorter period or a longer "
            "step, or save it as Parquet."
        ) from None


def _long(vms: Mapping[str, Series]) -> pd.DataFrame:
    names = sorted(vms)
    columns = {
        "unique_id": np.repeat(np.array(names, object), [len(vms[name].times) for name in names]),
        "ds": np.concatenate([vms[name].times for name in names]).view("datetime64[ns]"),
        "y": np.concatenate([vms[name].values for name in names]),
    }
    return pd.DataFrame(columns, copy=False)


def _without_summaries(vms: dict[str, Series], keep: bool, notes: Notes) -> dict[str, Series]:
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
    if not file.has("cpu"):
        return {"cpu": file.readings(None).with_attrs()}
    return {name: file.readings(name).with_attrs() for name in filter(file.has, ("cpu", "memory"))}


def table_readings(table: pd.DataFrame, measure: str, options: Mapping[str, Any]) -> Readings:
    """From a user's own table of unique_id, ds and y. Only since, until and counter apply."""
    given = Readings.from_attrs(table)
    table = given.table
    if not pd.api.types.is_numeric_dtype(table.y):
        raise InputError("The readings must be numbers. Read text through read_usage.")
    stamps = table.ds if table.ds.dt.tz is None else table.ds.dt.tz_convert(None)
    table = table.assign(unique_id=table.unique_id.astype(str), ds=stamps, y=table.y.astype(float))

    named, table, repairs = {*given.silent, *table.unique_id.unique()}, table[table.y.notna()], {}
    silent = sorted(named - set(table.unique_id.unique()))
    asked = {name: options[name] for name in ("since", "until", "counter") if options.get(name)}
    if asked:
        asked["counter"] = "counter" in asked and says.resource_of(measure) != "memory"
        file = UsageFile(table[["unique_id", "ds", "y"]], id_column="unique_id", **asked)
        table, repairs = file.readings("y").table, file.readings("y").repairs
    return replace(given, table=table, repairs=given.repairs | repairs, silent=silent)
