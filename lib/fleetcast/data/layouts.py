"""Telling which cells of a table are the name, the time and the reading."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetcast.data.numbers import looks_numeric
from fleetcast.data.sources import stem
from fleetcast.data.times import looks_like_date, looks_like_time
from fleetcast.errors import InputError, unknown

_TIMES = "ds timestamp datetime time ts date epoch zeit zeitstempel datum".split()  # noqa: SIM905
_NAMES = (  # noqa: SIM905
    "uniqueid vm vmid vmname virtualmachine instance instanceid pod container itemid series name "
    "id machine machineid server host hostname node cluster job"
).split()
JOINER = " / "
_METRICS = ("metric", "metricname", "resource")
_READING = re.compile(
    r"y|(avg|mean|max|total)?"
    r"(value|usage|util|utili[sz]ation|load|demand|v?cpus?|cores?|mem|memory|ram|gpu)"
)
_QUALIFIERS = set("avg average mean max total used percent pct gb gib mb mib kb bytes mhz".split())  # noqa: SIM905


class NoSuchColumn(InputError):
    """No column so much as mentions the name asked for."""


@dataclass(frozen=True)
class Columns:
    """What the user named. None is detected."""

    name: str | None = None
    time: str | None = None
    value: str | None = None


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def _key(heading: str) -> str:
    return "".join(_words(re.sub(r"[(\[].*", "", heading)))


def _is_reading(heading: str) -> bool:
    words = [word for word in _words(heading) if word not in _QUALIFIERS]
    return bool(words) and all(_READING.fullmatch(word) for word in words)


def choose(wanted: str, options: list[str], kind: str) -> str:
    """The option called `wanted` in any letter case, or else the only one that mentions it."""
    short = wanted.casefold()[:3] if wanted.casefold() == "memory" else wanted.casefold()
    for matches in (
        [option for option in options if option == wanted],
        [option for option in options if option.casefold() == wanted.casefold()],
        [option for option in options if short in option.casefold()],
    ):
        if len(matches) == 1:
            return matches[0]
    error = unknown(kind, wanted, options)
    raise error if matches else NoSuchColumn(*error.args)


def arrange(source: str, table: pd.DataFrame, named: Columns, repairs: Counter) -> pd.DataFrame:
    """Cells in the columns name, time and value, indexed by line."""
    if table.empty:
        raise InputError(f"{source} has a header and no rows. Export it again.")
    dated = [heading for heading in table if looks_like_date(heading)]
    if len(dated) > max(1, table.shape[1] / 2):  # a row for each series
        rows = table.melt(table.columns[0], dated, "\0time", "\0value", ignore_index=False)
        return rows.set_axis(["name", "time", "value"], axis=1)
    if dated or any(looks_like_time(heading) for heading in table.columns[:1]):
        raise InputError(f"{source} seems to have no header. Add one, such as vm,time,cpu.")

    table, picked = _one_metric(source, table, named.value)
    time, table = _take_time(source, table, named.time)
    if "" in table:  # the row numbers that pandas and R write
        table = table.drop(columns="")
    if (
        named.name and "," in named.name and named.name not in table
    ):  # several columns make the name
        parts = [
            choose(part.strip(), list(table), f"column of {source}:")
            for part in named.name.split(",")
        ]
        labels = [table[part].astype(str).str.strip() for part in parts]
        table = table.drop(columns=parts).assign(
            **{named.name: labels[0].str.cat(labels[1:], sep=JOINER)}
        )
    name = _name_column(source, table, named.name)
    numeric = [heading for heading in table if heading != name and looks_numeric(table[heading])]
    if name is None and named.value is None and not any(map(_is_reading, table)):
        if table.shape[1] == 0:
            raise InputError(f"{source} has times and no readings. Check its separator.")
        rows = table.melt(var_name="\0name", value_name="\0value", ignore_index=False)
        times = np.tile(time.to_numpy(), table.shape[1])
        return pd.DataFrame({"name": rows["\0name"], "time": times, "value": rows["\0value"]})

    others = [heading for heading in table if heading != name]
    if named.value is not None and not picked:
        value = choose(named.value, others, f"column of {source}:")
    else:
        value = _value_column(source, numeric or others, wide=name is None)
        for heading in numeric:
            repairs[f"files whose column {heading!r} was not used (see --value-column)"] += (
                heading != value
            )
    names = stem(source) if name is None else table[name]
    return pd.DataFrame({"name": names, "time": time, "value": table[value]})


def _take_time(
    source: str, table: pd.DataFrame, wanted: str | None
) -> tuple[pd.Series, pd.DataFrame]:
    keys = {_key(heading): heading for heading in reversed(table.columns)}
    if wanted is None and {"date", "time"} <= keys.keys():
        day, clock = (table[keys[key]].astype(str) for key in ("date", "time"))
        if not looks_like_time(clock.iloc[0]):
            both = day.str.removesuffix(" 00:00:00") + " " + clock
            return both, table.drop(columns=[keys["date"], keys["time"]])
    if wanted is None:
        first = {heading: str(table[heading].iloc[0]).strip() for heading in table}
        found = [keys[key] for key in _TIMES if key in keys][:1]
        found = found or [heading for heading in table if looks_like_date(first[heading])]
        found = found or [heading for heading in table if looks_like_time(first[heading])]
        if len(found) != 1:
            raise InputError(
                f"Cannot tell which column of {source} holds the time, among "
                f"{list(table)[:8]}. Name it with --time-column."
            )
        wanted = found[0]
    heading = choose(wanted, list(table), f"column of {source}:")
    return table[heading], table.drop(columns=heading)


def _one_metric(source: str, table: pd.DataFrame, wanted: str | None) -> tuple[pd.DataFrame, bool]:
    """Where a column says what each row measures, keep the rows of one measure."""
    column = next((heading for heading in table if _key(heading) in _METRICS), None)
    if column is None or not any(_key(heading) in _NAMES for heading in table):
        return table, False
    metrics, rest = list(map(str, table[column].unique())), table.drop(columns=column)
    if wanted is None or wanted in rest:
        if len(metrics) > 1:
            raise InputError(
                f"{source} mixes the metrics {metrics[:8]}. Choose with --value-column."
            )
        return rest, False
    return rest[table[column] == choose(wanted, metrics, f"metric of {source}:")], True


def _name_column(source: str, table: pd.DataFrame, wanted: str | None) -> str | None:
    if wanted is not None:
        return choose(wanted, list(table), f"column of {source}:")
    keys = {_key(heading): heading for heading in reversed(table.columns)}
    for heading in (keys[key] for key in _NAMES if key in keys):
        # A wide table may have a VM called "server"; its cells are readings, not names.
        whole = table[heading].head(500).astype(str).str.fullmatch(r"\s*\d+\s*").all()
        long = table.shape[1] == 2 or any(map(_is_reading, table))
        if not looks_numeric(table[heading]) or (whole and long) or any(map(_is_reading, table)):
            return heading
    texts = [
        heading
        for heading in table
        if not looks_numeric(table[heading]) and not _is_reading(heading)
    ]
    if len(texts) > 1:
        raise InputError(f"Any of {texts[:8]} in {source} could name the VM. Pass --id-column.")
    return texts[0] if texts else None


def _value_column(source: str, headings: list[str], wide: bool) -> str:
    readings = [heading for heading in headings if _is_reading(heading)]
    cpu = [heading for heading in readings if "cpu" in heading.casefold()]
    # With no column of names, a stray heading may be a VM, or a name in digits.
    for found in [headings] if wide and readings != headings else (headings, readings, cpu):
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"Cannot tell which column of {source} holds the readings, among {headings[:8]}. "
        "Name it with --value-column, and the column of VM names, if any, with --id-column."
    )
