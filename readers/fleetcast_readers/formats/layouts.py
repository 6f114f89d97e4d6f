"""Telling which cells of a table are the name, the time and the reading."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.cells import Cells, Head
from fleetcast_readers.files.labels import (
    NAMES,
    describes_series,
    naming_columns,
    other_labels,
    remarks,
)
from fleetcast_readers.files.measures import NoSuchColumn, choose, pick
from fleetcast_readers.files.names import are_measures, split_measures
from fleetcast_readers.files.numbers import looks_numeric
from fleetcast_readers.files.times import looks_like_date, looks_like_time
from fleetcast_readers.formats import docker, gnocchi, grafana, powercli, zabbix
from fleetcast_readers.notes import Notes

_TIMES = "ds timestamp datetime time ts date epoch clock zeit zeitstempel datum".split()  # noqa: SIM905
_METRICS = ("metric", "metricname", "metricid", "resource", "counter", "field")
# Each has NAME, recognises(table) and tidied(table, the columns of --id-column, notes).
TOOLS = (powercli, zabbix, gnocchi, docker)


@dataclass(frozen=True)
class Columns:
    """What the user named. None is detected."""

    name: str | None = None
    time: str | None = None
    value: str | None = None
    wide: bool = False  # every column but the time is a series


def arrange(source: str, table: pd.DataFrame, named: Columns, notes: Notes) -> Cells:
    if table.empty:
        raise InputError(f"{source} has a header and no rows. Export it again.")
    table, naming = _as_long_as_dated(source, table), (named.name or "").split(",")
    if tool := next((tool for tool in TOOLS if tool.recognises(table)), None):
        notes.formats[tool.NAME] = None
        table = tool.tidied(table, [name.strip().lower() for name in naming], notes)

    time, table = _take_time(source, table, named.time, notes)
    table = table.drop(columns=[""], errors="ignore")  # the row numbers that pandas and R write
    for heading in set(remarks(table, time)) - {*naming, named.value}:
        notes.repairs[f"files whose column {heading!r} was skipped as remarks"] += 1
        table = table.drop(columns=heading)
    if named.wide and named.value:
        raise NoSuchColumn(f"{source} is wide, so it holds one resource, not {named.value!r} too.")
    if named.wide:
        return _wide(source, table, time, notes)
    units = _pop(table, {"unit", "units"})
    has_names = named.name is not None or any(says.key(heading) in NAMES for heading in table)
    metrics = _pop(table, set(_METRICS), only_if_measures=not has_names)
    metrics = _pop_measures(table, named) if metrics is None else metrics
    keys = naming_columns(source, table, time, named.name)
    if metrics is None and named.name is None and (split := _split(source, table, time, keys)):
        (table, time, metrics), keys, units = split, ["vm"], None
    kept = ~_summary_rows(time, table[keys[0]] if keys else None, notes)
    rows = _Rows(table, time, metrics, units).where(kept)
    labels = keys + other_labels(rows.table, keys, rows.time)
    measures = [heading for heading in table if heading not in labels]
    if not measures:
        raise InputError(f"{source} has times and no readings. Check its separator.")
    if not labels and metrics is None and named.value is None and not _are_readings(measures):
        return _wide(source, rows.table, rows.time, notes)

    wanted = named.value
    if any(says.key(label) in says.STATISTIC_LABELS for label in labels):
        wanted = None if says.is_statistic(wanted or "") else wanted
    if not notes.formats:
        notes.formats["a long table"] = None
    notes.take("VM", *keys or ["the file's name"])
    return _long(rows, labels, wanted, Head(source, {}, tuple(keys)), notes)


@dataclass(frozen=True, eq=False)
class _Rows:
    table: pd.DataFrame
    time: pd.Series
    metrics: pd.Series | None  # what each row measures
    units: pd.Series | None

    def where(self, kept: np.ndarray) -> "_Rows":
        parts = self.table, self.time, self.metrics, self.units
        return self if kept.all() else _Rows(*(p if p is None else p[kept] for p in parts))


def _pop_measures(table: pd.DataFrame, named: Columns) -> pd.Series | None:
    """Take out a column whose cells say what each row measures, whatever its heading."""
    for heading, cells in table.items():
        if heading not in (named.name or "").split(",") and not looks_numeric(cells):
            values = [str(value) for value in cells.head(5000).unique()[:50]]
            wholly = says.key(heading) in NAMES  # "web cpu" is no measure alone
            if all(says.is_measure(value, wholly) for value in values):
                is_label = describes_series(heading, cells)
                return None if is_label else table.pop(heading)
    return None


def _split(
    source: str, table: pd.DataFrame, time: pd.Series, keys: list[str]
) -> tuple[pd.DataFrame, pd.Series, pd.Series] | None:
    """The table, its times and each row's measure, if names such as "web cpu" hold both."""
    if len(keys) == 1:
        parts = split_measures(map(str, table[keys[0]].unique()))
    else:
        parts = None if keys or grafana.heads(source, list(table)) else split_measures(table)
    if not parts or not all(vm for vm, _ in parts.values()):
        return None
    if not keys:
        time, keys = pd.concat([time] * len(parts)), ["vm"]
        table = table.melt(var_name="vm", value_name="y", ignore_index=False)
    vms, measures = (table[keys[0]].map({n: own[at] for n, own in parts.items()}) for at in (0, 1))
    return table.drop(columns=keys).assign(vm=vms.to_numpy()), time, measures


def _long(
    rows: _Rows, labels: list[str], wanted: str | None, template: Head, notes: Notes
) -> Cells:
    source, columns, modes = template.file, rows.table.drop(columns=labels), {}
    if rows.metrics is not None:
        metrics = [str(metric) for metric in rows.metrics.unique()]
        asked = None if wanted in columns else wanted
        modes = pick(metrics, asked, f"metric of {source}:", notes)
        notes.repairs["other metrics in the file (see --value-column)"] += len(metrics) - len(modes)
        every = _names(rows.table, template)
        rows, wanted = rows.where(rows.metrics.isin(modes).to_numpy()), None if asked else wanted
        notes.left_out(every - _names(rows.table, template), modes)
    chosen = _value_columns(rows, labels, wanted, template, notes)

    identity = (
        rows.table[labels]
        if rows.metrics is None
        else rows.table[labels].assign(**{"\0": rows.metrics})
    )
    codes, distinct = _distinct(identity)
    unit, suffix = _unit(rows.units)
    heads: list[Head] = []
    parts = []
    for column, mode in chosen.items():
        values = rows.table[column] if suffix is None else rows.table[column].astype(str) + suffix
        cells = {"series": codes + len(heads), "time": rows.time, "value": values}
        parts.append(pd.DataFrame(cells, copy=False))
        for number, found in enumerate(distinct):
            measure = found.get("\0")
            keys = template.keys or ()
            own = {k: cell for k, cell in found.items() if (cell or k in keys) and k != "\0"}
            if keys and not any(own[key] for key in keys):
                line = rows.table.index[np.argmax(codes == number)]
                raise InputError(
                    f"{source}, line {line} has no VM name. Fill it in, or see --id-column."
                )
            own |= {"mode": its_mode} if (its_mode := mode or modes.get(measure or "")) else {}
            heads.append(replace(template, labels=own, measure=measure or column, unit=unit))
    notes.take("readings", *(modes or chosen))
    return Cells(pd.concat(parts, copy=False), heads)


def _names(table: pd.DataFrame, template: Head) -> set[str]:
    _, distinct = _distinct(table[list(template.keys or ())])
    return {replace(template, labels=labels).vm for labels in distinct}


def _value_columns(
    rows: _Rows, labels: list[str], wanted: str | None, template: Head, notes: Notes
) -> dict[str, str | None]:
    source, table = template.file, rows.table.drop(columns=labels)
    numeric = [heading for heading in table if looks_numeric(table[heading])]
    candidates, kind = numeric or list(table), f"column of {source}:"
    if not template.keys and len(candidates) > 1 and not _are_readings(candidates, every=True):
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
        candidates = list(table)
    suspects = [h for h in numeric if len(numeric) > 1 or says.is_size(h)]
    vms = [rows.table[key] for key in template.keys or ()]
    fixed = [heading for heading in suspects if _is_fixed(table[heading], vms)]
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
    several, alone = are_measures(headings), len(headings) == 1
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


def _wide(source: str, table: pd.DataFrame, time: pd.Series, notes: Notes) -> Cells:
    if table.shape[1] == 0:
        raise InputError(f"{source} has times and no readings. Check its separator.")
    kept = ~_summary_rows(time, None, notes)
    table, time = table[kept], time[kept]
    notes.formats["a wide table"] = None
    heads = grafana.heads(source, list(table))
    if heads is None:
        notes.take("VM", "each heading")
        heads = [Head(source, {"vm": heading}, ("vm",)) for heading in table]
    rows = table.set_axis(range(len(heads)), axis=1).melt(var_name="series", ignore_index=False)
    times = time.array.take(np.tile(np.arange(len(time)), len(heads)))
    return Cells(rows.assign(series=rows.series.astype(int), time=times), heads)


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


def _take_time(
    source: str, table: pd.DataFrame, wanted: str | None, notes: Notes
) -> tuple[pd.Series, pd.DataFrame]:
    keys = {says.key(heading): heading for heading in reversed(table.columns)}
    if wanted is None and {"date", "time"} <= keys.keys():
        day, clock = both = [keys["date"], keys["time"]]
        if not looks_like_time(str(table[clock].iloc[0])):
            notes.take("time", *both)
            codes, pairs = _distinct(table[both])
            texts = [f"{pair[day].removesuffix(' 00:00:00')} {pair[clock]}" for pair in pairs]
            return pd.Series(pd.Categorical(texts)[codes], table.index), table.drop(columns=both)
    if wanted is None:
        first = {heading: str(table[heading].iloc[0]).strip() for heading in table}
        found = [keys[key] for key in _TIMES if key in keys][:1]
        found = found or [heading for heading in table if looks_like_date(first[heading])]
        found = found or [heading for heading in table if looks_like_time(first[heading])]
        found = found or [""] * bool(re.fullmatch(r"[345]\d{4}([.,]\d+)?", first.get("", "")))
        if len(found) != 1:
            raise InputError(
                f"Cannot tell which column of {source} holds the time, among "
                f"{list(table)[:8]}. Name it with --time-column."
            )
        wanted = found[0]
    heading = choose(wanted, list(table), f"column of {source}:")
    notes.take("time", heading or "the column without a heading")
    return table[heading], table.drop(columns=heading)


def _pop(table: pd.DataFrame, keys: set[str], only_if_measures: bool = False) -> pd.Series | None:
    """Take out the first column of text with such a heading."""
    for heading in table:
        if says.key(heading) in keys and not looks_numeric(table[heading]):
            values = map(str, table[heading].unique()[:50])
            if not only_if_measures or all(map(_is_a_measure, values)):
                return table.pop(heading)
    return None


def _is_a_measure(text: str) -> bool:
    return says.is_reading(text) or bool(says.mode_of(text)) or says.is_use(text)


def _summary_rows(time: pd.Series, vms: pd.Series | None, notes: Notes) -> np.ndarray:
    """Rows such as a spreadsheet's Total, which have no time."""
    found = np.zeros(len(time), bool)
    if time.dtype not in (object, "category"):
        return found
    untimed = [cell for cell in time.unique() if not any(map(str.isdigit, str(cell)))]
    if not untimed:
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


def _distinct(labels: pd.DataFrame) -> tuple[np.ndarray, list[dict[str, str]]]:
    """Each row's number among the distinct rows, and those rows as text."""
    if labels.empty:
        return np.zeros(len(labels), int), [{}]
    codes, *others = (pd.factorize(cells, use_na_sentinel=False)[0] for _, cells in labels.items())
    for own in others:
        codes = pd.factorize(codes * (own.max() + 1) + own)[0]
    firsts = labels.iloc[np.maximum.accumulate(codes).searchsorted(range(codes.max() + 1))].astype(
        object
    )
    texts = firsts.where(firsts.notna(), "").map(lambda cell: str(cell).strip())
    return codes, texts.to_dict("records")


def _unit(units: pd.Series | None) -> tuple[str, pd.Series | None]:
    """A column's one unit. If it has several, each is to be read as part of its cell."""
    distinct = [] if units is None else [unit for unit in units.dropna().unique() if unit.strip()]
    if len(distinct) > 1:
        return "", units.astype(object).fillna("")
    return (distinct[0].strip() if distinct else ""), None
