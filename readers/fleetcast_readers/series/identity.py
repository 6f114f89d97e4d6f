"""From labelled series to VMs: which labels name one, and how its series combine."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series
from fleetcast_readers.formats.measures import choose
from fleetcast_readers.notes import Notes

COPIES = {"replica", "prometheusreplica", "prometheus"}  # labels of who took the reading
SCRAPERS = {"job", "service", "endpoint", "metricspath", "scraper", "collector", "agent"}  # may be
HANDOVER = 15 * 60 * 10**9  # nanoseconds for which both hosts may report a VM that has moved
BRIDGED = 3  # missing readings in a row, over which a part is taken to have gone on


def vms_of(tracks: list[Series], wanted: str | None, notes: Notes) -> dict[str, Series]:
    """Each VM's one series. `wanted` names the labels of the series that do not know theirs."""
    unnamed = [track for track in tracks if track.keys is None]
    tracks = [track for track in tracks if track.keys is not None]
    if clash := _clash(tracks):
        raise _ambiguous(tracks, clash)
    tracks += _named(unnamed, wanted, notes) if unnamed else []

    cores: dict[tuple[str, str], dict[str, Series]] = defaultdict(dict)
    for (vm, container, core), own in _strands(_without_named_wholes(tracks, notes)).items():
        notes.repairs["series joined to the one that they continue or repeat"] += len(own) - 1
        cores[vm, container][core] = continued(own)
    containers: dict[str, dict[str, Series]] = defaultdict(dict)
    for (vm, container), own_cores in cores.items():
        containers[vm][container] = _once(own_cores, "cores", notes)
    return {vm: _once(own, "containers", notes) for vm, own in containers.items()}


def _part_labels(track: Series) -> tuple[str | None, str | None]:
    """Its labels for a container and for a core, whether it has a value for them or not."""
    known = [*track.labels, *(track.keys or ())]
    container = next((k for k in known if says.key(k) in says.CONTAINER_LABELS), None)
    core = next((k for k in known if says.key(k) in says.CORE_LABELS), None)
    return container, core


def _part(track: Series) -> tuple[str, str]:
    """Its container and its core. An empty one means all of them."""
    container, core = (track.labels.get(label or "", "") for label in _part_labels(track))
    return container, "" if says.is_whole(core) else core


def _strands(tracks: list[Series]) -> dict[tuple, list[Series]]:
    """By their VM, and their container and core of it."""
    found = defaultdict(list)
    for track in tracks:
        found[track.vm, *_part(track)].append(track)
    return found


def _clash(tracks: list[Series]) -> tuple[Series, Series] | None:
    """Two series that would be the same part of the same VM, and yet run side by side."""
    for strand in _strands(tracks).values():
        for first, second in combinations(strand, 2):
            if side_by_side(first, second) and not _are_copies(first, second):
                return first, second
    return None


def _are_copies(first: Series, second: Series) -> bool:
    """Only a label can say so: two idle VMs agree too."""
    differing = {*map(says.key, _differing(first, second))} - COPIES
    scraped_twice = differing & SCRAPERS and differing <= SCRAPERS | {"instance"}
    return not differing or bool(scraped_twice and agree(first, second))


def _differing(first: Series, second: Series) -> list[str]:
    labels = sorted({*first.labels, *second.labels} - {*(first.keys or ()), *(second.keys or ())})
    return [label for label in labels if first.labels.get(label) != second.labels.get(label)]


def _keyed(tracks: list[Series], keys: Sequence[str]) -> list[Series]:
    return [replace(track, keys=tuple(keys)) for track in tracks]


def _named(tracks: list[Series], wanted: str | None, notes: Notes) -> list[Series]:
    """By the first labels under which no two series clash. Others may change, as in a migration."""
    every = sorted({label for track in tracks for label in track.labels})
    shared = [k for k in says.NAMING_LABELS if all(k in track.labels for track in tracks)]
    if wanted is not None:
        options = [[choose(label.strip(), every, "label") for label in wanted.split(",")]]
    elif "pod" in shared and not all("exporter" in track.labels["pod"] for track in tracks):
        # The instance of a pod is its node. An exporter's own pod is not what it measures.
        options = [["pod"], ["namespace", "pod"], ["cluster", "namespace", "pod"]]
    else:
        rest = [label for label in every if says.key(label) not in says.CORE_LABELS]
        options = [[label] for label in shared if label != "pod"]
        options += [["cluster", *keys] for keys in options[:1] if "cluster" in every]
        options = options or [rest]

    first = _keyed(tracks, options[0])
    for keys in options:
        named = _keyed(tracks, keys)
        pairs = {(old.vm, new.vm) for old, new in zip(first, named)}
        only_splits = len(pairs) == len({vm for _, vm in pairs})
        if only_splits and not _clash(named):
            notes.take("VM", *keys or ["the file's name"])
            return named
    raise _ambiguous(first, _clash(first))


def _ambiguous(tracks: list[Series], clash: tuple[Series, Series] | None) -> InputError:
    """The error for a clash, with as many further labels as it takes to part every series."""
    assert clash is not None
    vm, keys, others = clash[0].vm, list(clash[0].keys or ()), []
    while clash and (differing := _differing(*clash)):
        usual = [k for k in differing if says.key(k) in ("namespace", "cluster", "job", "instance")]
        others.append((usual or differing)[0])
        clash = _clash(_keyed(tracks, keys + others))
    return InputError(
        f"Several series of {vm!r} run side by side, and differ in {', '.join(map(repr, others))}. "
        f"If they are different machines, pass --id-column {','.join(keys + others)}. If they "
        "measure the same machine, export only one of them."
    )


def _without_named_wholes(tracks: list[Series], notes: Notes) -> list[Series]:
    """If each container or core is to be a VM, then their sum is none, nor is a pause container."""
    for level in (0, 1):
        families = defaultdict(list)
        for track in tracks:
            label, keys = _part_labels(track)[level], track.keys or ()
            if label in keys:
                families[tuple(track.labels.get(k) for k in keys if k != label)].append(track)
        dropped: set[Series] = set()
        for family in families.values():
            wholes = {track for track in family if _part(track)[level] in ("", says.PAUSE)}
            dropped |= wholes if len(wholes) < len(family) else set()
        notes.repairs["series dropped as a sum of parts, or a pause container"] += len(dropped)
        tracks = [track for track in tracks if track not in dropped]
    return tracks


def _once(parts: dict[str, Series], kind: str, notes: Notes) -> Series:
    """Their sum, in which a whole beside its parts counts once."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    whole, total = parts.get(""), added([track for name, track in parts.items() if name])
    if whole is not None and len(whole.times) >= 0.9 * len(total.times):
        notes.repairs[f"series of {kind} dropped beside their sum"] += len(parts) - 1
        return whole
    notes.repairs[f"series of {kind} added up"] += len(parts) - (whole is not None)
    return total


def _nearest(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The position in `among` of the stamp nearest to each of `times`."""
    after = np.searchsorted(among, times).clip(max=len(among) - 1)
    before = (after - 1).clip(0)
    return np.where(abs(among[before] - times) <= abs(among[after] - times), before, after)


def _meeting(first: Series, second: Series) -> tuple[np.ndarray, np.ndarray]:
    """Which readings of `first` have one of `second` within half a step, and the nearest ones."""
    nearest = _nearest(first.times, second.times)
    step = second.step or first.step
    return 2 * abs(second.times[nearest] - first.times) <= step, nearest


def side_by_side(first: Series, second: Series) -> bool:
    """Do they report at once, for longer than a handover?"""
    if not (len(first.times) and len(second.times)):
        return False
    if first.times[-1] < second.times[0] or second.times[-1] < first.times[0]:
        return False
    met = _meeting(first, second)[0]
    edges = np.flatnonzero(np.diff(np.r_[False, met, False]))
    longest = (edges[1::2] - edges[::2]).max(initial=0)
    lasting = longest > 3 and (longest - 1) * first.step > HANDOVER
    return lasting or 2 * met.sum() > max(len(first.times), len(second.times))


def agree(first: Series, second: Series) -> bool:
    """As closely as two readers of one thing would."""
    met, nearest = _meeting(first, second)
    ours, theirs = first.values[met], second.values[nearest[met]]
    apart = abs(ours - theirs).mean()
    return len(ours) > 10 and apart <= min(0.02 * abs(ours).mean(), 0.2 * ours.std())


def continued(tracks: Sequence[Series]) -> Series:
    """One thing's series, end to end. Where two report at once, the newer one counts."""
    newest, *older = sorted(tracks, key=lambda track: -track.times[0] if len(track.times) else 0)
    for track in older:
        if len(track.times):
            own = ~_meeting(track, newest)[0]
            times = np.r_[track.times[own], newest.times]
            values = np.r_[track.values[own], newest.values]
            newest = replace(newest, times=times, values=values).where(times.argsort())
    return newest


def added(tracks: Sequence[Series]) -> Series:
    """The sum of parts at each step of the slowest, though each may report at its own second."""
    present = [track for track in tracks if len(track.times)]
    if len(present) < 2:
        return (present or tracks)[0]
    step = max(track.step for track in present) or 60 * 10**9
    start = min(track.times[0] for track in present)
    slots, means = [], []
    for track in present:
        lead = min(track.step or step, step) // 2  # so that jitter cannot cross a slot's edge
        phase = (track.times[0] - start + lead // 2) % (track.step or step) - lead // 2
        own, places = np.unique((track.times - start - phase + lead) // step, return_inverse=True)
        mean = np.bincount(places, track.values) / np.bincount(places)
        brief = [
            own[:-1][np.diff(own) == gap] + n
            for gap in range(2, BRIDGED + 2)
            for n in range(1, gap)
        ]
        filled = np.concatenate([own, *brief])
        slots.append(filled)
        means.append(np.interp(filled, own, mean))
    every, places = np.unique(np.concatenate(slots), return_inverse=True)
    total = np.bincount(places, np.concatenate(means))
    return replace(present[0], times=start + every * step, values=total)
