"""JSON records: a list of flat objects, or one a line, whose keys are a table's headings."""

import re
from typing import Any

import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.formats import gnocchi, zabbix
from fleetcast_readers.notes import Notes

NAME = "JSON records"
_MORE = re.compile(r"next.*|has_?more|.*truncated|.*partial", re.I)


def table_of(file: str, values: list[Any], notes: Notes) -> pd.DataFrame:
    """Cells as text, indexed by record. A list that is wrapped in one object is taken out."""
    values = list(map(zabbix.as_record, values))
    lists = [
        [v for v in value.values() if isinstance(v, list)]
        for value in values
        if isinstance(value, dict)
    ]
    if lists and len(lists) == len(values) and all(len(own) == 1 for own in lists):
        if more := [key for key, value in values[-1].items() if _MORE.fullmatch(key) and value]:
            notes.lacks(f"{file} ends with {more[0]}, so further pages are missing")
        values = [zabbix.as_record(record) for (own,) in lists for record in own]
    if not values:
        raise InputError(f"{file} holds no readings. Check the query and its period.")
    if all(isinstance(value, list) for value in values):
        if any(len(row) != 3 or not isinstance(row[1], int | float) for row in values):
            raise InputError(f"{file} has rows and no header. Write records, or export CSV.")
        values = [dict(zip(gnocchi.HEADINGS, row)) for row in values]
    records = [_flat(value) for value in values]
    if None in records:
        raise InputError(
            f"{file} is JSON, but neither flat records nor the answer of a tool that "
            "docs/your-files.md lists. Save the whole answer, or export CSV."
        )
    notes.formats[NAME] = None
    return pd.DataFrame(records, range(1, len(records) + 1)).fillna("")


def _flat(record: Any) -> dict[str, str] | None:
    """The keys of an inner object, such as its tags, count as the record's own."""
    if not isinstance(record, dict):
        return None
    cells: dict[str, Any] = {}
    for key, value in record.items():
        cells |= value if isinstance(value, dict) else {key: value}
    if any(isinstance(value, dict | list) for value in cells.values()):
        return None
    return {key: "" if value is None else str(value) for key, value in cells.items()}
