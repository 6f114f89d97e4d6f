"""The small tables that describe a cluster: today's placement, its hosts, and its VMs' sizes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from unicodedata import normalize

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_readers.files.tables import numbers_in, read_table, times_in
from fleetcast_readers.files.units import UNITS, in_unit, spelled, unit_in_name
from fleetcast_readers.vocabulary import is_summary, resource_of

Source: TypeAlias = str | Path | pd.DataFrame
_YES, _NO = {"1", "true", "yes", "y", "x", "1.0"}, {"", "0", "false", "no", "n", "0.0"}


class Amounts(NamedTuple):
    values: pd.Series  # by host or VM
    unit: str = ""

    def to(self, unit: str) -> pd.Series:
        """Where either has no unit, the two are taken to have the same."""
        return self.values * (in_unit(f"1{self.unit}", unit, False) if unit else 1)


UNKNOWN = Amounts(pd.Series(dtype=float))


@dataclass(frozen=True, eq=False)
class Inventory:
    resources: dict[str, Amounts]
    drain: pd.Series
    prices: dict[str, pd.Series]  # cost, watts, both or neither
    cores: pd.Series | None  # beside a CPU capacity in another unit
    labels: pd.DataFrame  # by host: the other columns, such as cluster, rack and tags
    retire: pd.Series  # dates, or NaT

    def take(self, hosts: list[str], names: list[str]) -> "Inventory":
        """Those `hosts`, which may repeat, under new `names`."""

        def taken(table: Any) -> Any:
            return None if table is None else table.loc[hosts].set_axis(pd.Index(names, object))

        resources = {
            name: Amounts(taken(own.values), own.unit) for name, own in self.resources.items()
        }
        prices = {name: taken(own) for name, own in self.prices.items()}
        others = map(taken, (self.cores, self.labels, self.retire))
        return Inventory(resources, taken(self.drain), prices, *others)


def clusters_of(labels: pd.DataFrame) -> pd.Series:
    """[host]: "" for all, if the inventory names none."""
    return labels.get("cluster", pd.Series("", labels.index))


def _cells(source: Source, required: list[str], what: str) -> pd.DataFrame:
    """Text, indexed by the first required column, in which each name must stand once."""
    given = read_table(source, required) if isinstance(source, str | Path) else source
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"Give {what} as a path or a DataFrame, not as {type(given).__name__}.")
    table = given.rename(columns=lambda heading: str(heading).strip().casefold())
    if not set(required) <= set(table) or table.columns.has_duplicates:
        raise InputError(f"Give {what} the columns {' and '.join(required)}, and each only once.")
    table = table.astype(object).where(table.notna(), "").map(lambda cell: str(cell).strip())
    labels = [name for name in table if name != "vm" and not resource_of(name)]
    for name in labels:  # the racks A and a are one
        table[name] = table[name].groupby(table[name].map(label_key).values).transform("first")
    table = table.drop_duplicates().set_index(required[0])
    _refuse(what, table.index.to_series() == "", "has no name. Fill it in")
    _refuse(what, table.index.to_series().duplicated(), "is listed twice. Keep one row")
    return table


def label_key(label: str) -> str:
    """The same for labels that differ only in case, spaces or a full stop."""
    return " ".join(normalize("NFKC", label).casefold().split()).rstrip(".") or label


def _row(what: str, names: pd.Index, name: str) -> str:
    kind = {"vm": "VM", "name": "server"}.get(names.name, "host")
    return f"In {what}, the {kind} {name!r}"


def _refuse(what: str, rows: pd.Series, problem: str) -> None:
    if rows.any():
        raise InputError(f"{_row(what, rows.index, rows.index[rows][0])} {problem}.")


def _flags(cells: pd.Series, what: str) -> pd.Series:
    flags = cells.str.casefold()
    _refuse(what, ~flags.isin(_YES | _NO), f"needs yes or no under {cells.name}")
    return flags.isin(_YES)


def _placed(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """With each row's place as its index, for the readers' messages."""
    return table.set_axis([_row(what, table.index, name) for name in table.index])


def _amounts(table: pd.DataFrame, column: str, what: str, zero: bool = False) -> Amounts:
    """Numbers, in the unit of the heading or else of the cells."""
    stated, cells = unit_in_name(column), table[column]
    is_bare = cells.str.contains(r"\d$")
    with_units = table.assign(**{column: cells.mask(is_bare, cells + stated)})
    values, unit = numbers_in(_placed(with_units, what), column)
    if not unit and resource_of(column) == "cpu" and (stated or not is_bare.all()):
        unit = "cores"  # into which 500m has been turned
    if stated and unit:
        if UNITS[spelled(stated)][0] != UNITS[spelled(unit)][0]:
            raise InputError(f"In {what}, the cells under {column} are in {unit}. Rename it.")
        values, unit = values * in_unit(f"1{unit}", stated, False), stated
    values = values.set_axis(table.index)
    wanted = f"needs a {'' if zero else 'positive '}number under {column}, such as 64 or 0.5"
    _refuse(what, ~(values >= 0 if zero else values > 0) | np.isinf(values), wanted)
    return Amounts(values, unit)


def _misnamed(columns: Collection[str], pattern: str, advice: str) -> None:
    """A constraint must not be lost to its heading."""
    for column in columns:
        if re.search(pattern, column):
            raise InputError(f"Call the column {column!r} {advice}.")


def _by_resource(table: pd.DataFrame, what: str) -> dict[str, str]:
    """The headings for cpu and memory."""
    found: dict[str, str] = {}
    for column in table:
        if (resource := resource_of(column)) in ("cpu", "memory"):
            if resource in found:
                raise InputError(
                    f"In {what}, {found[resource]!r} and {column!r} both give {resource}. Keep one."
                )
            found[resource] = column
    return found


def load_current(source: Source | None) -> pd.DataFrame:
    """The columns of `known`, by VM. A blank host means that it is not placed yet."""
    what = "the current placement"
    known = ["host", "pinned", "group", "apart", "together", "cluster", "allowed"]
    source = pd.DataFrame(columns=["vm", "host"]) if source is None else source
    table = _cells(source, ["vm", "host"], what)
    ignored, table = table.columns.difference(known), table.reindex(columns=known, fill_value="")
    advice = f"of {what} pinned or group (to keep VMs apart) or together"
    _misnamed(ignored, "pin|lock|fixed|group|affin|togeth|apart", advice)
    _misnamed(ignored, "allow|licen|eligib", f"of {what} allowed")
    pinned = _flags(table.pinned, what)
    several = table.group.str.contains("[,;|]") | table.together.str.contains("[,;|]")
    _refuse(what, several, "is in several groups. Give it one")
    _refuse(what, pinned & (table.host == ""), "is pinned but has no host. Give it one")
    both = table.duplicated(["group", "together"]) & (table.group != "") & (table.together != "")
    _refuse(what, both, "must be both with another VM and apart from it. Blank one of the two")
    apart = table.apart.str.casefold().replace("host", "")
    alone = (apart != "") & (table.group == "")
    _refuse(what, alone, "is to be kept apart but has no group. Give it one")
    across = apart.groupby(table.group).transform("max")  # one member may say it for all
    _refuse(what, (apart != "") & (apart != across), "differs from its group under apart. Keep one")
    table = table.assign(pinned=pinned, apart=across)
    table.attrs = {"ignored": list(ignored)}
    return table


def load_inventory(source: Source, named: Collection[str] = ()) -> Inventory:
    """The columns for cpu and memory are resources, as are any `named`, or a lone `capacity`."""
    return _machines(_cells(source, ["host"], "the inventory"), named, "the inventory")


def load_catalogue(source: Source, named: Collection[str] = ()) -> Inventory:
    """The servers that can be bought, by name."""
    return _machines(_cells(source, ["name", "cost"], "the catalogue"), named, "the catalogue")


def _machines(table: pd.DataFrame, named: Collection[str], what: str) -> Inventory:
    totals = table.index.to_series().map(is_summary).astype(bool)
    _refuse(what, totals, "looks like a row of totals. Delete it, or rename it")
    others = table.columns.difference(["drain", "cost", "watts", "retire"], sort=False)
    _misnamed(others, "drain|maint|cordon|evac", f"of {what} drain")
    _misnamed(get_close_matches("drain", list(others), cutoff=0.8), "", f"of {what} drain")
    _misnamed(others, "cost|price|watt", f"of {what} cost or watts")
    cores = None
    if "cores" in others and list(map(resource_of, others)).count("cpu") > 1:
        cores, others = _amounts(table, "cores", what).values, others.drop("cores")
    columns = {name: name.casefold() for name in named if name.casefold() in others}
    columns |= _by_resource(table[others.difference(list(columns.values()), sort=False)], what)
    if not columns and "capacity" in others:
        columns = {"": "capacity"}
    if not columns or table.empty:
        raise InputError(f"Give {what} a row for each machine, with its cpu, memory or both.")
    optional = table.reindex(columns=["drain", "retire"], fill_value="")
    drain = _flags(optional.drain, what)
    if drain.all():
        raise InputError(f"Every row of {what} is marked drain. Leave at least one.")
    priced = [name for name in ("cost", "watts") if name in table and table[name].any()]
    return Inventory(
        {resource: _amounts(table, column, what) for resource, column in columns.items()},
        drain,
        {name: _amounts(table, name, what, zero=True).values for name in priced},
        cores,
        table[others.difference(list(columns.values()))],
        times_in(_placed(optional, what).retire).set_axis(table.index),
    )


def load_sizes(source: Source | None) -> Mapping[str, Amounts]:
    """Each VM's vCPUs under "cpu", and its memory."""
    if source is None:
        return {}
    table = _cells(source, ["vm"], "the sizes")
    if not (columns := _by_resource(table, "the sizes")):
        raise InputError("The sizes need a column vcpus, a column memory, or both.")
    found = {name: _amounts(table, c, "the sizes", zero=True) for name, c in columns.items()}
    for name, (values, unit) in found.items():  # a spreadsheet's Total is no VM
        totals = np.isclose(2 * values, values.sum()) & values.index.map(is_summary).astype(bool)
        found[name] = Amounts(values[~totals], unit)
    if "cpu" in found:
        found["cpu"] = Amounts(found["cpu"].to("cores"), "cores")
    return found
