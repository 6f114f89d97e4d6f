"""The ways in which programs write a time's zone."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_HOURS |= {"SAST": 2, "MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10}
_HOURS |= {"AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "EDT": -4, "EST": -5, "MDT": -6}
_HOURS |= {"MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10}
# Each of these is more than one zone: India or Israel, Chicago or China, Britain or Bangladesh.
AMBIGUOUS = r"\s+(?:IST|CST|CDT|BST|AST|GST)$"
_YEAR_LAST = re.compile(r"^(?:\w+ )?(\w{3} +\d+) (\d\d:\d\d:\d\d) (\S+) (\d{4})$")
_AFTER_OFFSET = re.compile(
    r"(:\d\d\S*\s*(?:GMT|UTC)?(?:[+-]\d\d:?\d\d|Z))"
    r"\s*(?:[A-Z]{2,5}|[+-]\d+|\(.*\)|\[.*\])(?: m=\S+)?$"
)
_NAME = re.compile(r"(?<=\d|M)\s+\(?([A-Z]{3,4}|[A-Za-z]+/[\w/+-]+)\)?$")


def with_offset(text: str) -> str:
    """`text`, with a zone's name turned into its offset, or dropped if it follows one."""
    text = _YEAR_LAST.sub(r"\1 \4 \2 \3", text)  # as `date` and Java write it
    text = _AFTER_OFFSET.sub(r"\1", text)
    if not (name := _NAME.search(text)):
        return text
    clock = text[: name.start()]
    if name[1] in _HOURS:
        return f"{clock} {_HOURS[name[1]]:+03}:00"
    try:
        return pd.Timestamp(clock).tz_localize(ZoneInfo(name[1]), ambiguous=True).isoformat()
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return text
