"""From what tools record to use: counters' rates, one statistic, and all CPU modes but idle."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.identity import added


def rates(found: list[Series], counter: bool | None, notes: Notes) -> list[Series]:
    """Counters as rates per second if asked to. It never guesses."""
    if counter is False or says.resource_of(found[0].measure) == "memory":
        return found
    up, down, reset = np.array([_moves(series.values) for series in found]).T
    moving = np.count_nonzero(up + down + reset)
    if counter is None:
        # Rises in all, and between restarts. A name such as seconds_total needs little proof.
        in_all, in_a_run = (
            (1, 1) if says.key(found[0].measure).endswith("secondstotal") else (20, 10)
        )
        rising = (up >= in_all) & (up >= in_a_run * (reset + 1))
        rising &= (down <= up / 100) & (reset <= up / 5)
        if rising.sum() > 0.5 * moving:
            raise InputError(
                f"{str(found[rising.argmax()])!r} only ever rises or starts afresh, like a counter "
                "of CPU seconds. Pass --counter to turn it into a rate per second, or --no-counter "
                "if it really is usage."
            )
        return found

    gauge = (down + reset > 2) & ((down > 0.1 * up) | (down + reset > 0.5 * up))
    # A series too short or too flat to tell is what most of the others are.
    gauge |= (up < 10) & (gauge.sum() > 0.5 * moving)
    notes.repairs["series that rise and fall kept as they are, despite --counter"] += int(
        gauge.sum()
    )
    found = [series if kept else _rate(series, notes.repairs) for series, kept in zip(found, gauge)]
    if not any(len(series.times) for series in found):
        raise InputError("There is one reading of each counter. A rate takes two or more.")
    if not gauge.all():
        of_seconds = "seconds" in says.words(found[0].measure) or notes.unit == "s"
        notes.unit, notes.percent = "cores" if of_seconds else "", False
    return found


def _moves(values: np.ndarray) -> list:
    """How often they rise, fall a little, and start afresh."""
    now, before = values[1:], values[:-1]
    reset = now < 0.5 * before
    return [np.count_nonzero(moves) for moves in (now > before, (now < before) & ~reset, reset)]


def _rate(series: Series, repairs: dict[str, int]) -> Series:
    now, seconds = series.values[1:], np.diff(series.times) / 1e9
    rate, afresh = np.diff(series.values) / seconds, now / seconds
    # After a restart it holds the use since then. A small step back is a glitch, and no restart.
    restarted = (now < 0.5 * series.values[:-1]) | (afresh <= 2 * rate.max(initial=0))
    repairs["counter resets bridged"] += int(((rate < 0) & restarted).sum())
    repairs["steps back of a counter left as gaps"] += int(((rate < 0) & ~restarted).sum())
    rated = replace(series, times=series.times[1:], values=np.where(rate < 0, afresh, rate))
    return rated.where((rate >= 0) | restarted)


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


def busy(tracks: list[Series], spared: set[str], notes: Notes) -> list[Series]:
    """One series for each CPU: all its time but the idle. That may make it a percentage."""
    groups = _grouped(tracks, says.MODE_LABELS, says.mode_named, spared)
    if groups is None:
        return tracks
    groups = [{says.mode_named(mode) or mode: t for mode, t in group.items()} for group in groups]
    idle = [group["idle"] for group in groups if "idle" in group]
    highest = max((track.values.max(initial=0) for track in idle), default=0)
    kept = []
    for group in groups:
        if whole := [mode for mode in group if mode in says.WHOLE_MODES or says.is_whole(mode)]:
            notes.repairs["modes dropped beside their total"] += len(group) - 1
            kept.append(group[whole[0]])
        elif set(group) == {"idle"} or ("idle" in group and notes.percent and highest > 1):
            full, is_share = _full_scale(group["idle"], highest, notes.percent)
            notes.percent |= is_share
            notes.repairs[f"series of idle time turned into use, as {full} less each reading"] += 1
            kept.append(replace(group["idle"], values=(full - group["idle"].values).clip(0)))
        else:
            # Linux counts a guest's time in user too.
            working = [group[mode] for mode in group if mode not in ("idle", "guest")]
            if len(group) > 1:
                notes.repairs["series of CPU modes added up, but for idle"] += len(group)
            kept.append(added(working or list(group.values())))
            total = added(list(group.values())).values
            notes.percent |= bool("idle" in group and len(total) and abs(total - 100).mean() < 2)
    return kept


def _full_scale(idle: Series, highest: float, percent: bool) -> tuple[int, bool]:
    """What idle time is counted down from, and whether that stands for a whole VM."""
    measure = idle.measure
    of_one_core = any(says.key(label) in says.CORE_LABELS for label in idle.labels)
    a_column = says.mode_of(measure) == "idle" and not says.is_absolute(measure)
    if highest <= 1.05 and (of_one_core or percent or not says.is_absolute(measure)):
        return 1, not of_one_core
    if highest <= 100.5 and (percent or a_column):
        return 100, True
    raise InputError(
        f"{idle} has only its idle time, which is the opposite of use, and no way to tell how "
        "much there was in all. Export the modes other than idle."
    )
