"""Statistics and CPU modes: series that describe one VM in several ways, and are no VMs."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.measures import is_absolute
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.tracks import added


def _grouped(
    tracks: list[Series], labels: Collection[str], fits: Callable[[str], object], spared: set[str]
) -> list[dict[str, Series]] | None:
    """Series that differ only in such a label, by its value. None if no series has one."""
    found = (
        label
        for track in tracks
        for label, value in track.labels.items()
        if says.key(label) in labels and label.casefold() not in spared and fits(value)
    )
    if (label := next(found, None)) is None:
        return None
    groups: dict[tuple, dict[str, Series]] = defaultdict(dict)
    for track in tracks:
        bare = replace(track, labels={k: v for k, v in track.labels.items() if k != label})
        groups[bare.identity][track.labels.get(label, "")] = bare
    return list(groups.values())


def one_statistic(
    tracks: list[Series], wanted: str | None, spared: set[str], notes: Notes
) -> list[Series]:
    """The one that is `wanted`, or else the average, or the maximum, or the only one there is."""
    groups = _grouped(tracks, says.STATISTIC_LABELS, bool, spared)
    if groups is None:
        return tracks
    asked = wanted if says.is_statistic(wanted or "") else None
    kept = []
    for group in groups:
        tiers = [{says.key(asked)}] if asked else [says.AVERAGES, says.MAXIMA]
        found = [name for tier in tiers for name in group if says.key(name) in tier]
        found = found or (list(group) if not asked else [])
        if not found or (len(found) > 1 and says.key(found[0]) not in set().union(*tiers)):
            raise InputError(
                f"{next(iter(group.values()))} has the statistics {sorted(group)}, and no "
                f"{asked or 'Average'}. Export that, or name one of those with --value-column."
            )
        if says.key(found[0]) in ("sum", "total", "count", "samplecount", "min", "minimum"):
            notes.warn(f"The readings are each period's {found[0]}. Export the Average instead.")
        notes.take("statistic", found[0])
        notes.repairs["series of other statistics dropped"] += len(group) - 1
        kept.append(group[found[0]])
    return kept


def busy(
    tracks: list[Series], percent: bool, spared: set[str], notes: Notes
) -> tuple[list[Series], bool]:
    """One series for each CPU: all its time but the idle. Also whether that is now a percentage."""
    groups = _grouped(tracks, says.MODE_LABELS, says.mode_named, spared)
    if groups is None:
        return tracks, percent
    groups = [{says.mode_named(mode) or mode: t for mode, t in group.items()} for group in groups]
    idle = [group["idle"] for group in groups if "idle" in group]
    highest = max((track.values.max(initial=0) for track in idle), default=0)
    kept = []
    for group in groups:
        if whole := [mode for mode in group if mode in says.WHOLE_MODES or says.is_whole(mode)]:
            notes.repairs["modes dropped beside their total"] += len(group) - 1
            kept.append(group[whole[0]])
        elif set(group) == {"idle"} or ("idle" in group and percent and highest > 1):
            full, is_share = _full_scale(group["idle"], highest, percent)
            percent |= is_share
            notes.repairs[f"series of idle time turned into use, as {full} less each reading"] += 1
            kept.append(replace(group["idle"], values=(full - group["idle"].values).clip(0)))
        else:
            # Linux counts a guest's time in user too.
            working = [group[mode] for mode in group if mode not in ("idle", "guest")]
            notes.repairs["series of CPU modes added up, but for idle"] += len(group) * (
                len(group) > 1
            )
            kept.append(added(working or list(group.values())))
            total = added(list(group.values())).values
            percent |= "idle" in group and len(total) > 0 and abs(total - 100).mean() < 2
    return kept, percent


def _full_scale(idle: Series, highest: float, percent: bool) -> tuple[int, bool]:
    """What idle time is counted down from, and whether that stands for a whole VM."""
    measure = idle.measure
    of_one_core = any(says.key(label) in says.CORE_LABELS for label in idle.labels)
    a_column = says.mode_of(measure) == "idle" and not is_absolute(measure)
    if highest <= 1.05 and (of_one_core or percent or not is_absolute(measure)):
        return 1, not of_one_core
    if highest <= 100.5 and (percent or a_column):
        return 100, True
    raise InputError(
        f"{idle} has only its idle time, which is the opposite of use, and no way to tell how "
        "much there was in all. Export the modes other than idle."
    )
