"""Zabbix's history and trends, from its database, its API or its real-time export."""

import re
from typing import Any

import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.notes import Notes

_ITEMS = ("name", "item", "itemname", "key")  # the columns that say what is measured
_PREFIX = r"^(.*):\s+"  # a template's, as in "Linux: CPU utilization", or a container's name


def as_record(value: Any) -> Any:
    """A line of the real-time export, without its groups and tags. Any other stays as it is."""
    if not isinstance(value, dict) or "itemid" not in value:
        return value
    host = {"host": value["host"].get("host")} if isinstance(value.get("host"), dict) else {}
    return {key: cell for key, cell in value.items() if not isinstance(cell, list)} | host


def _recognises(table: pd.DataFrame) -> bool:
    columns = {says.key(heading): heading for heading in table}
    if {"itemid", "clock"} <= columns.keys():
        return True
    beside_a_host = columns.keys() & _ITEMS if columns.keys() & {"host", "hostname"} else ()
    items = (str(item) for key in beside_a_host for item in table[columns[key]].unique()[:500])
    return any(": " in item and says.is_measure(re.sub(_PREFIX, "", item), True) for item in items)


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    if not _recognises(table):
        return table
    notes.found("Zabbix")
    table = table.rename(columns=str.lower)  # some databases give their headings in capitals
    items = [h for key in _ITEMS for h in table if says.key(h) == key and h not in naming]
    unused = {"ns", "type", "count", "num", *items, *["itemid"] * ("host" in table)} - {*naming}
    tidy = table.drop(columns=list(unused), errors="ignore")
    if not items:
        notes.warn("Zabbix's items have no names here. Check that all measure the same use.")
        return tidy
    names = table[items[0]].astype("category").map(str)
    prefixes = names.str.extract(_PREFIX, expand=False).fillna("")
    tidy = tidy.assign(prefix=prefixes) if prefixes.any() else tidy
    return tidy.assign(metric=names.str.replace(_PREFIX, "", regex=True))
