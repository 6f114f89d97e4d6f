"""From labelled series to VMs: which labels name one, and how its series combine."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series
from fleetcast_readers.files.measures import choose
from fleetcast_readers.notes import Notes
from fleetcast_readers.series.tracks import added, agree, continued, side_by_side

COPIES = {"replica", "prometheusreplica", "prometheus"}  # labels of who took the reading
SCRAPERS = {"job", "service", "endpoint", "metricspath", "scraper", "collector", "agent"}  # may be
Strand: TypeAlias = tuple[str, tuple[str, str]]  # a VM, and a container and core of it


def vms_of(tracks: list[Series], wanted: str | None, notes: Notes) -> dict[str, Series]:
    """Each VM's one series. `wanted` names the labels of the series that do not know theirs."""
    unnamed = [track for track in tracks if track.keys is None]
    tracks = [track for track in tracks if track.keys is not None]
    if clash := _clash(tracks):
        raise _ambiguous(tracks, clash)
    tracks += _named(unnamed, wanted, notes) if unnamed else []

    strands: dict[str, dict[tuple[str, str], Series]] = defaultdict(dict)
    for (vm, part), own in _strands(_without_wholes_of_named_parts(tracks, notes)).items():
        notes.repairs["series joined to the one that they continue or repeat"] += len(own) - 1
        strands[vm][part] = continued(own)
    return {vm: _whole(parts, notes) for vm, parts in strands.items()}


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


def _strands(tracks: list[Series]) -> dict[Strand, list[Series]]:
    found = defaultdict(list)
    for track in tracks:
        found[track.vm, _part(track)].append(track)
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


def _without_wholes_of_named_parts(tracks: list[Series], notes: Notes) -> list[Series]:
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


def _whole(parts: dict[tuple[str, str], Series], notes: Notes) -> Series:
    """A VM from its containers' cores, in which a whole beside its parts counts once."""
    by_container: dict[str, dict[str, Series]] = defaultdict(dict)
    for (container, core), track in parts.items():
        by_container[container][core] = track
    containers = {name: _once(cores, "cores", notes) for name, cores in by_container.items()}
    return _once(containers, "containers", notes)


def _once(parts: dict[str, Series], kind: str, notes: Notes) -> Series:
    if len(parts) == 1:
        return next(iter(parts.values()))
    whole, total = parts.get(""), added([track for name, track in parts.items() if name])
    if whole is not None and len(whole.times) >= 0.9 * len(total.times):
        notes.repairs[f"series of {kind} dropped beside their sum"] += len(parts) - 1
        return whole
    notes.repairs[f"series of {kind} added up"] += len(parts) - (whole is not None)
    return total
