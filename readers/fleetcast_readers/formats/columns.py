"""Telling which columns of a table hold the time, the VM's name, and its series' other labels."""

import re

import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.times import looks_like_date, looks_like_time
from fleetcast_readers.files.units import looks_numeric
from fleetcast_readers.formats import kvm
from fleetcast_readers.formats.measures import choose
from fleetcast_readers.notes import Notes

METRIC, UNIT = "\0metric", "\0unit"  # headings that no file has
_TIMES = "ds timestamp datetime time ts date epoch clock zeit zeitstempel datum".split()  # noqa: SIM905
_METRICS = ("metric", "metricname", "metricid", "resource", "counter", "field")
NAMES = (  # noqa: SIM905
    "uniqueid vm vmid vmname virtualmachine entity pod podname instancename instance instanceid "
    "container itemid series name id machine machineid server host hostname node cluster job"
).split()
_PLACES = {"namespace", "region", "zone", "image", "replica", "entityid", "domain"}
_PARTS = says.CORE_LABELS | says.CONTAINER_LABELS
_DESCRIBING = says.MODE_LABELS | says.STATISTIC_LABELS | says.CORE_LABELS
MOST_CORES = 1024


def pop_time(source: str, table: pd.DataFrame, wanted: str | None, notes: Notes) -> pd.Series:
    keys = {says.key(heading): heading for heading in reversed(table.columns)}
    both = [keys[key] for key in ("date", "time") if key in keys and not wanted]
    if len(both) == 2 and not looks_like_time(str(table[both[1]].iloc[0])):
        notes.take("time", *both)
        (day, days), (clock, clocks) = (pd.factorize(table.pop(h), False, False) for h in both)
        codes, pairs = pd.factorize(day * len(clocks) + clock)
        dates = pd.Index(days).astype(str).str.removesuffix(" 00:00:00")[pairs // len(clocks)]
        texts = dates + " " + pd.Index(clocks).astype(str)[pairs % len(clocks)]
        return pd.Series(pd.Categorical(texts)[codes], table.index)
    found = [wanted] if wanted is not None else [keys[key] for key in _TIMES if key in keys][:1]
    first = {} if found else {h: str(cells.iloc[0]).strip() for h, cells in table.items()}
    found = found or [heading for heading in table if looks_like_date(first[heading])]
    found = found or [heading for heading in table if looks_like_time(first[heading])]
    found = found or [""] * bool(re.fullmatch(r"[345]\d{4}([.,]\d+)?", first.get("", "")))
    if len(found) != 1:
        raise InputError(
            f"Cannot tell which column of {source} holds the time, among {list(table)[:8]}. "
            "Name it with --time-column."
        )
    heading = choose(found[0], list(table), f"column of {source}:")
    notes.take("time", heading or "the column without a heading")
    return table.pop(heading)


def _texts(table: pd.DataFrame) -> list[str]:
    """The columns that are not numbers."""
    others = table.columns[table.dtypes != "float64"]  # a wide table may have thousands of those
    return [heading for heading in others if not looks_numeric(table[heading])]


def descriptions(table: pd.DataFrame, naming: str | None) -> dict[str, str]:
    """The columns that say what each row measures, and in which unit, by their role."""
    found: dict[str, str] = {}
    has_names = naming is not None or any(says.key(heading) in NAMES for heading in table)
    for heading in sorted(_texts(table), key=lambda heading: says.key(heading) not in _METRICS):
        key, values = says.key(heading), list(map(str, table[heading].head(5000).unique()[:50]))
        measures = (says.is_reading(v) or says.mode_of(v) or says.is_use(v) for v in values)
        is_label = heading in (naming or "").split(",") or _describes_series(table[heading])
        if key in ("unit", "units"):
            found.setdefault(UNIT, heading)
        elif (key in _METRICS and (has_names or all(measures))) or (
            not is_label and all(says.is_measure(v, key in NAMES) for v in values)  # not "web cpu"
        ):
            found.setdefault(METRIC, heading)
    return found


def _describes_series(cells: pd.Series) -> bool:
    """Is it a column of modes, of statistics, or of cores' names? None of those is a VM."""
    key = says.key(cells.name)
    if key not in _DESCRIBING:
        return False
    values = [str(value) for value in cells.head(5000).unique()]
    if key in says.CORE_LABELS:
        return key.endswith(("id", "number")) or not looks_numeric(cells)  # "cpu" may be the use
    return any(map(says.mode_named if key in says.MODE_LABELS else says.is_statistic, values))


def remarks(table: pd.DataFrame, time: pd.Series) -> list[str]:
    """Columns of text beside a row for each time. A VM's name would be the same in every row."""
    words = "(remark|comment|note|kommentar|bemerkung|annotation)(s|en)?"
    found = [heading for heading in table if re.fullmatch(words, says.key(heading))]
    unnamed = [heading for heading in _free_texts(table) if says.key(heading) not in NAMES]
    if unnamed and sum(not says.is_reading(heading) for heading in table) > 2 and time.is_unique:
        found += [heading for heading in unnamed if table[heading].nunique() > 1]
    return found


def _free_texts(table: pd.DataFrame) -> list[str]:
    """The columns of text that are neither readings nor a series' mode, statistic or core."""
    return [h for h in _texts(table) if not (says.is_reading(h) or _describes_series(table[h]))]


def naming_columns(
    source: str, table: pd.DataFrame, time: pd.Series, wanted: str | None
) -> list[str]:
    """The columns that name each row's VM. There may be none."""
    if wanted is not None:
        parts = [wanted] if wanted in table else wanted.split(",")
        return [choose(part.strip(), list(table), f"column of {source}:") for part in parts]

    def holds_names(cells: pd.Series) -> bool:
        # A wide table may have a VM called "server". Numbers are names only if they behave so.
        if says.key(str(cells.name)).endswith("id") or not looks_numeric(cells):
            return True
        whole = not cells.head(500).astype(str).str.fullmatch(r"\s*-?\d*[.,]\d+\s*").any()
        only_one = cells.nunique() == 1 and any(map(says.is_reading, table))
        worded = cells.head(500).astype(str).str.contains(r"[^\W\d]{4}").any()
        return whole and (worded or only_one or time.duplicated().mean() > 0.25)

    keys = {says.key(heading): heading for heading in reversed(table.columns)}
    known = [keys[key] for key in kvm.preferring_domain(NAMES, keys) if key in keys]
    found = [heading for heading in known if holds_names(table[heading])][:1] or _free_texts(table)
    if len(found) > 1:
        raise InputError(f"Any of {found[:8]} in {source} could name the VM. Pass --id-column.")
    return found


def other_labels(table: pd.DataFrame, keys: list[str], time: pd.Series) -> list[str]:
    """The further columns that tell a VM's series apart, such as its containers or its host."""
    rest = table.columns.drop(keys)
    texts = [h for h in _texts(table) if h not in keys and not says.is_reading(h)]
    numbered = [h for h in rest if says.key(h) in _PARTS and h not in texts and len(rest) > 1]
    described = [h for h in rest if says.key(h) in _DESCRIBING and _describes_series(table[h])]
    if not texts and not numbered:
        return described

    # A column of remarks may change at any time. It counts only where names and times repeat.
    repeats = table[keys].assign(**{"\0time": time.array}).duplicated().mean() > 0.1
    known = {*NAMES, *_PLACES, *_PARTS}
    found = [h for h in texts if repeats or says.key(h) in known]
    found = [h for h in found if table[h].nunique() <= max(len(table) / 3, 2)]
    found += [h for h in numbered if repeats and _numbers_cores(table, keys, h)]
    return list(dict.fromkeys(described + found))


def _numbers_cores(table: pd.DataFrame, keys: list[str], heading: str) -> bool:
    """Cores are numbered without a gap, and each has about as many rows as the others of its VM."""
    cells = table[heading].astype(str).str.strip()
    parts = [cell for cell in cells.unique()[: MOST_CORES + 2] if not says.is_whole(cell)]
    if not parts or not all(part.isdigit() for part in parts):
        return False
    numbers = sorted(map(int, parts))
    counts = cells.groupby([*(table[key] for key in keys), cells], observed=True).size()
    vms = [counts.index.get_level_values(level) for level in range(len(keys))]
    most = counts.groupby(vms, observed=True).transform("max") if keys else counts.max()
    gapless = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    return gapless and (counts >= 0.8 * most).mean() > 0.9
