"""Telling which of a file's columns, metrics or names holds the use."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError, some, unknown
from fleetcast_readers.files.cells import Series
from fleetcast_readers.notes import Notes


class NoSuchColumn(InputError):
    """No column so much as mentions the name asked for."""


def choose(wanted: str, options: Sequence[str], kind: str) -> str:
    """The option called `wanted` in any letter case, or else the only one to mention it."""
    if wanted in options:
        return wanted
    for matches in (
        [option for option in options if option.casefold() == wanted.casefold()],
        [option for option in options if says.mentions(wanted, option)],
    ):
        if len(matches) == 1:
            return matches[0]
    error = unknown(kind, wanted, options[:20])
    raise error if matches else NoSuchColumn(*error.args)


def _prefer(names: list[str], test: Callable[[str], object]) -> list[str]:
    return [name for name in names if test(name)] or names


def pick(
    names: Sequence[str], wanted: str | None, kind: str, notes: Notes, fixed: Collection[str] = ()
) -> dict[str, str | None]:
    """The measure to read, or several that are modes of one CPU. Each comes with its mode, if any.

    `fixed` are those that never change within a VM, as sizes and ids do not.
    """
    resource = wanted and says.resource_named(wanted)
    if wanted and not resource:
        name = choose(wanted, names, kind)
        idle = says.mode_of(name) == "idle" and not says.is_absolute(name)
        if says.is_unused(name):
            notes.warn(f"{name!r} is what was left unused, and is read as it stands.")
        return {name: "idle" if idle else None}

    def is_size(name: str) -> bool:
        return name in fixed or says.is_size(name)

    found = _of_resource(list(names), resource or None, is_size)
    if not found:
        raise NoSuchColumn(*unknown(kind, wanted, names[:20]).args)
    found = _prefer(found, lambda name: not is_size(name))
    found = _prefer(found, lambda name: not says.is_unused(name))
    if all(map(says.mode_of, found)):
        return {name: says.mode_of(name) for name in found}
    found = _prefer(found, lambda name: not says.mode_of(name))  # a total beside its modes
    found = _prefer(found, lambda name: wanted and name.casefold() == wanted.casefold())
    found = _most_like_use(found, alone=len(names) == 1)
    if len(found) != 1:
        raise InputError(
            f"Cannot tell which {kind.rstrip(':')} holds the use, among {list(names)[:8]}. "
            "Name it with --value-column."
        )
    (name,) = found
    if says.is_unused(name):
        raise InputError(
            f"{name!r} is what was left unused. Export what was used, or subtract this from each "
            "VM's size."
        )
    if says.is_size(name) and name in fixed:
        notes.warn(f"{name!r} never changes, so it looks like each VM's size and not its use.")
    return {name: None}


def asks_for_statistic(wanted: str | None, labels: Iterable[str]) -> bool:
    """Such as Maximum, where a label tells the statistics apart."""
    return says.is_statistic(wanted or "") and bool(
        says.STATISTIC_LABELS & {*map(says.key, labels)}
    )


def one_measure(found: list[Series], wanted: str | None, notes: Notes) -> list[Series]:
    """Of series that say what they measure, only those of the metric that `pick` picks."""
    if metrics := sorted({series.measure for series in found if not series.chosen}):
        labels = (label for series in found for label in series.labels)
        wanted = None if asks_for_statistic(wanted, labels) else wanted
        modes = pick(metrics, wanted, "metric", notes)
        if not (wanted and says.resource_named(wanted)):
            others = len(metrics) - len(modes)
            notes.repairs["other metrics in the file (see --value-column)"] += others
        every = set(map(_name, found))
        found = [s.in_mode(modes.get(s.measure)) for s in found if s.chosen or s.measure in modes]
        if lost := sorted(every - set(map(_name, found))):
            lacking = f"Left out, as they have other metrics but no {some(list(modes))}"
            notes.warn(f"{lacking}: {some(lost, 20)}. See --value-column.")
    if found[0].doubt and (not wanted or says.resource_named(wanted)):
        raise InputError(found[0].doubt)
    measures = dict.fromkeys(series.measure for series in found)
    if {"cpu", "memory"} <= set(map(says.resource_of, measures)):
        raise InputError(
            "Some files hold CPU and others memory. Give each resource its own folder, or put both "
            "in each file."
        )
    notes.take("readings", *measures)
    return found


def _name(series: Series) -> str:
    """Its VM, or the likeliest before that is known."""
    names = (series.labels.get(label) for label in ("pod", *says.NAMING_LABELS))
    return series.vm if series.keys else next(filter(None, names), series.name)


def _of_resource(
    names: list[str], resource: str | None, is_size: Callable[[str], bool]
) -> list[str]:
    """Unasked, CPU is the default. Names that say nothing stay in the race if it is in doubt."""
    own = [name for name in names if says.resource_of(name) == (resource or "cpu")]
    unstated = [name for name in names if says.resource_of(name) is None]
    if resource is None:
        whole = [name for name in own if says.mode_of(name) in (None, "idle")]
        is_plain = any(says.is_use(name) or says.mode_of(name) for name in whole)
        return own if is_plain else own + unstated if own else names
    if resource == "cpu" and own and all(map(is_size, own)):
        return own + unstated
    return own


def _most_like_use(names: list[str], alone: bool) -> list[str]:
    if not alone:
        names = [
            n for n in names if says.is_reading(n) or says.resource_of(n) or says.statistic_of(n)
        ]
        names = _prefer(names, lambda name: says.resource_of(name) in ("cpu", None))
    names = _prefer(names, says.is_use)
    if all(map(says.is_use, names)):
        names = _prefer(names, lambda name: not says.is_percentage(name))
    return _prefer(names, lambda name: says.statistic_of(name) in (None, *says.AVERAGES))


def split_measures(names: Iterable[str]) -> dict[str, tuple[str, str]] | None:
    """Each as a VM and a measure, if one VM has several, or if they are not use. It may be ""."""
    found = {}
    for name in names:
        if (parts := _split(name)) is None:
            return None
        found[name] = parts
    vms, measures = ({parts[at] for parts in found.values()} for at in (0, 1))
    kinds = set(map(says.measure_words, measures))
    several = len(vms) < len(set(found.values())) and len(kinds) > 1
    return found if found and (several or all(map(says.is_opposite, measures))) else None


def _split(name: str) -> tuple[str, str] | None:
    """At the first mark that leaves only a measure's words behind it, or else before it."""
    if labelled := re.fullmatch(r"([\w:]+)\s*(\{.*\})", name):
        return labelled[2], labelled[1]
    cuts = [0, *(mark.end() for mark in re.finditer(r"[ _./:\\(-]+", name))]
    ways = [(name[:cut], name[cut:]) for cut in cuts]
    one_word = re.compile(r"[^\W_]+[-_]")  # cpu-node-1 is a VM
    ways += [(after, before) for before, after in reversed(ways) if not one_word.fullmatch(before)]
    for vm, measure in ways:
        numbered = re.match(r"\d", measure)  # the 01 of app-01
        if not numbered and says.is_measure(measure.strip(says.MARKS), wholly=True):
            return vm.strip(says.MARKS + "("), measure.strip(says.MARKS)
    return None
