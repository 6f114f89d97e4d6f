"""What cAdvisor and `docker stats` say of containers, in whichever format it comes."""

from dataclasses import replace

import pandas as pd

from fleetcast_readers.files.cells import Series
from fleetcast_readers.notes import Notes
from fleetcast_readers.vocabulary import CONTAINER_LABELS, PAUSE, key, resource_of

DOCKER = "docker stats"


def workloads(found: list[Series], notes: Notes) -> list[Series]:
    """cAdvisor also reports the cgroups above and beside pods or containers, up to the root."""
    cgroups = [series for series in found if series.labels.get("id", "").startswith("/")]
    for label in ("pod", "name"):
        others = {series for series in cgroups if label not in series.labels}
        if len(others) < len(cgroups):
            notes.repairs["cgroups that are no pod or container dropped"] += len(others)
            found = [series for series in found if series not in others]
            break
    return list(map(_with_pause, found))


def _with_pause(series: Series) -> Series:
    """Under containerd, only its image tells a pause container from its pod's own cgroup."""
    named = (value for label, value in series.labels.items() if key(label) in CONTAINER_LABELS)
    if "pause" not in series.labels.get("image", "") or any(named):
        return series
    return replace(series, labels=series.labels | {"container": PAUSE})


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    if {*map(key, table)} & {"cpuperc", "memusagelimit", "blockio"}:
        notes.found(DOCKER)
    return table


def counts_one_core(notes: Notes) -> bool:
    """Docker's 100% does. Telegraf passes that figure on under a name with "docker" in it."""
    from_docker = DOCKER in notes.format or "docker" in notes.measure
    return notes.percent and from_docker and resource_of(notes.measure) == "cpu"
