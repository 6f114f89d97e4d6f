"""Telling which columns of a long table name the VM, and which tell its series apart."""

import re

import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.measures import choose
from fleetcast_readers.files.numbers import looks_numeric

NAMES = (  # noqa: SIM905
    "uniqueid vm vmid vmname virtualmachine entity pod podname instancename instance instanceid "
    "container itemid series name id machine machineid server host hostname node cluster job"
).split()
_PLACES = {"namespace", "region", "zone", "image", "replica", "entityid", "domain"}
_PARTS = says.CORE_LABELS | says.CONTAINER_LABELS
MOST_CORES = 1024


def describes_series(heading: str, cells: pd.Series) -> bool:
    """Is it a column of modes, of statistics, or of cores' names? None of those is a VM."""
    key = says.key(heading)
    if key not in says.MODE_LABELS | says.STATISTIC_LABELS | says.CORE_LABELS:
        return False
    values = [str(value) for value in cells.head(5000).unique()]
    if key in says.CORE_LABELS:
        return key.endswith(("id", "number")) or not looks_numeric(cells)  # "cpu" may be the use
    return any(map(says.mode_named if key in says.MODE_LABELS else says.is_statistic, values))


def remarks(table: pd.DataFrame, time: pd.Series) -> list[str]:
    """Columns of text beside a row for each time. A VM's name would be the same in every row."""
    found = []
    for heading, cells in table.items():
        key = says.key(heading)
        if key in NAMES or says.is_reading(heading):
            continue
        if re.fullmatch("(remark|comment|note|kommentar|bemerkung|annotation)(s|en)?", key):
            found.append(heading)
        elif not looks_numeric(cells) and not describes_series(heading, cells):
            beside_vms = sum(not says.is_reading(other) for other in table) > 2
            found += [heading] * (beside_vms and cells.nunique() > 1 and time.is_unique)
    return found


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
    if (
        "domain" in keys and {"instance", "node", "host"} & keys.keys()
    ):  # libvirt's VM, and its host
        keys = {"virtualmachine": keys["domain"]} | keys
    found = [keys[key] for key in NAMES if key in keys and holds_names(table[keys[key]])][:1]
    found = found or [
        heading
        for heading, cells in table.items()
        if not (
            looks_numeric(cells) or says.is_reading(heading) or describes_series(heading, cells)
        )
    ]
    if len(found) > 1:
        raise InputError(f"Any of {found[:8]} in {source} could name the VM. Pass --id-column.")
    return found


def other_labels(table: pd.DataFrame, keys: list[str], time: pd.Series) -> list[str]:
    """The further columns that tell a VM's series apart, such as its containers or its host."""
    rest = {heading: cells for heading, cells in table.items() if heading not in keys}
    texts = [h for h in rest if not looks_numeric(rest[h]) and not says.is_reading(h)]
    numbered = [h for h in rest if says.key(h) in _PARTS and h not in texts]
    described = [heading for heading in rest if describes_series(heading, rest[heading])]
    if not texts and not (numbered and len(rest) > 1):
        return described

    # A column of remarks may change at any time. It counts only where names and times repeat.
    repeats = table[keys].assign(**{"\0time": time.array}).duplicated().mean() > 0.1
    known = {*NAMES, *_PLACES, *_PARTS}
    found = [h for h in texts if repeats or says.key(h) in known]
    found = [h for h in found if rest[h].nunique() <= max(len(table) / 3, 2)]
    if repeats:
        found += [h for h in numbered if _numbers_cores(table, keys, h) and len(rest) > 1]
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
