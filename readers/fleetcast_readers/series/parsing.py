"""From series of cells to series of numbers. The cells of all files are judged together."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers.errors import BadCell
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.numbers import parse_numbers
from fleetcast_readers.files.times import parse_times
from fleetcast_readers.files.units import common_unit, unit_in_name


def parsed(
    found: list[Series], options: Mapping[str, Any], separator: str, repairs: Counter
) -> tuple[list[Series], str, bool]:
    """With their pieces joined and NaN for a blank. Also their unit, and if their zone is known."""
    numbers: dict[tuple, int] = {}
    owners = np.array([numbers.setdefault(each.identity, len(numbers)) for each in found], "i4")
    lengths = [len(each.times) for each in found]
    ends, decimal = np.cumsum(lengths), options["decimal"]
    times, values = _column([s.times for s in found]), _column([s.values for s in found])
    if separator == "cells" and decimal == ",":  # a workbook's true numbers have a point
        values = values.str.replace(r"^(-?\d+)\.(\d+(e-?\d+)?%?)$", r"\1,\2", regex=True)
    try:
        values, unit = parse_numbers(values, repairs, decimal, separator)
        times, zoned = parse_times(
            times, owners.repeat(lengths), options["day_first"], options["timezone"]
        )
    except BadCell as bad:
        series = found[at := np.searchsorted(ends, bad.position, "right")]
        if isinstance(series.times, list):  # a tool's readings have no line of their own
            raise bad.at(f"{series.file}, series {str(series)!r}") from None
        raise bad.at(f"{series.file}, line {series.times.index[bad.position - ends[at]]}") from None

    unit, scales = common_unit([unit or s.unit or unit_in_name(s.measure) for s in found])
    pieces = defaultdict(list)
    for owner, series, end, length, scale in zip(owners, found, ends, lengths, scales):
        own = slice(end - length, end)
        pieces[owner].append(
            (series, times[own].view(np.int64), values[own] if scale == 1 else values[own] * scale)
        )
    joined = [
        replace(first, times=_chained(stamps), values=_chained(readings))
        for (first, *_), stamps, readings in (zip(*own) for own in pieces.values())
    ]
    return joined, unit, zoned


def _chained(pieces: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]


def _column(parts: list[Any]) -> pd.Series:
    """A tool's lists become text. Those that follow each other are taken together, for speed."""
    columns: list[pd.Series] = []
    for are_lists, run in groupby(filter(len, parts), lambda part: isinstance(part, list)):
        own = list(run)
        columns += [pd.Series([str(cell) for part in own for cell in part])] if are_lists else own
    return pd.concat(columns, ignore_index=True)
