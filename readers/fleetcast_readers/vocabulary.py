"""What the words in headings, metrics and labels mean."""

import re
from functools import lru_cache

_USED = "usage|utili[sz]ation|util|used|load|demand|busy|consumed|workingset"
_MEMORY = "memory|mem|ram"
_READING = rf"{_USED}|{_MEMORY}|value|v?cpus?|cores?|gpu|average|maximum|minimum"
_QUALIFIER = "avg|mean|max|total|active|rate|percent|pct|[kmg]i?b|bytes|mhz"
_SIZE = (
    "limit|request|provisioned|alloc|configured|capacity|quota|reserv|size|count|spec|shares"
    "|^num|^n?v?cpus$|virtualcpus|^max(cpu|mem)$|maximummemory|mem(ory)?total|totalmem"
)
_CPU_WORDS = {"cpu", "usage", "percent", "pct", "time", "seconds", "total", "cores", "util"}
_CPU_WORDS |= {"utilization", "utilisation", "processor", "avg", "mean", "node", "container"}

# What the names of measures are made of. Only the first kind is evidence by itself.
_TELLING = (
    "cpus?|processor|mem|memory|ram|swap|disk|io|net|network|load|loadavg|usage|utili[sz]ation|util"
    "|used|free|avail|available|unused|usable|idle|busy|percent|perc|pct|[kmg]?bytes|[kmg]i?b"
    "|[mg]hz|iops|packets|latency|temperature"
)
_ALSO = (
    "time|secs?|seconds|ms|cores|avg|average|mean|max|min|total|rate|ops|req|reads?|writes?|in|out"
    "|rx|tx|sent|received|user|system|steal|stolen|iowait|wait|ready|nice|cached|buffered|active"
    "|size|count|per|of|value|virt"
)
ONE_CORE = "hundredths of a core"  # the unit of a percentage in which 100 is one core
MARKS = " -_./:\\"  # between the parts of a name

AVERAGES = {"average", "avg", "ave", "mean"}
MAXIMA = {"maximum", "max", "peak"}
_STATISTICS = {*AVERAGES, *MAXIMA, "minimum", "min", "median", "samplecount", "stddev"}
STATISTIC_LABELS = {"statistic", "stat", "aggregation", "rollup", "quantile"}

_SPELLINGS = {"usr": "user", "us": "user", "sys": "system", "sy": "system", "wait": "iowait"}
_SPELLINGS |= {"soft": "softirq", "privileged": "system", "gnice": "guest", "guestnice": "guest"}
MODES = {*_SPELLINGS.values(), "idle", "nice", "irq", "steal", "interrupt"}
WHOLE_MODES = {"active", "busy", "used"}  # all the use, beside which its modes count for nothing
MODE_LABELS = {"mode", "state", "cpustate", "type", "typeinstance"}

NAMING_LABELS = (  # noqa: SIM905
    "vm vm_name vmname VMName domain instance_name name pod instance host hostname node Label Id "
    "instance_id"
).split()
CORE_LABELS = {"cpu", "core", "vcpu", "cpuid", "coreid", "cpunumber", "processor"}
CONTAINER_LABELS = {"container", "containername"}
PAUSE = "POD"  # the container that only holds a pod's network
WHOLES = {"", "total", "cputotal", "all", "cpuall"}  # as the value of such a label; so is -1


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


@lru_cache(2**14)
def key(heading: str) -> str:
    """Without case, punctuation, or a unit in brackets."""
    return "".join(words(re.sub(r"[(\[].*", "", heading)))


def is_reading(heading: str) -> bool:
    """Does the heading say what is measured, as opposed to naming a VM?"""
    only_such_words = re.fullmatch(rf"(?:{_READING}|{_QUALIFIER})+", key(heading))
    return key(heading) == "y" or bool(only_such_words and re.search(_READING, key(heading)))


def measure_words(text: str) -> tuple[str, ...]:
    found = words(text.replace("%", " pct "))
    return tuple(word for word in found if re.fullmatch(f"{_TELLING}|{_ALSO}", word))


def is_measure(text: str, wholly: bool = False) -> bool:
    """Is it named like cpu.busy_perc, and not like load-balancer or cpu-node-1?"""
    every, known = words(text.replace("%", " pct ")), measure_words(text)
    if not any(re.fullmatch(_TELLING, word) for word in known) or re.search(r"\d\W*$", text):
        return False
    others = sum(not word.isdigit() for word in every) - len(known)
    return not others or (not wholly and len(known) >= max(2, others))


def mentions(wanted: str, text: str) -> bool:
    wanted = wanted.casefold()
    memory = re.fullmatch(_MEMORY, wanted)
    return bool(re.search(r"mem|(?<![a-z])ram" if memory else re.escape(wanted), text.casefold()))


def resource_named(wanted: str) -> str | None:
    """ "cpu" or "memory", if `wanted` is a plain word for one."""
    if re.fullmatch(_MEMORY, wanted.casefold()):
        return "memory"
    return "cpu" if wanted.casefold() == "cpu" else None


@lru_cache(2**14)
def resource_of(measure: str) -> str | None:
    """ "cpu", "memory" or "other", or None if the name does not say."""
    if mentions("memory", measure):
        return "memory"
    if re.search("cpu|cores?$|cores|[mg]hz|processor", "".join(words(measure))) or mode_of(measure):
        return "cpu"
    others = r"gpu|disk|net|swap|storage|iops|^io(read|write)|loada?v(era)?g|load1?[15]"
    return "other" if re.search(others, key(measure)) else None


def is_use(measure: str) -> bool:
    return bool(re.search(f"{_USED}|cputime|cpuseconds", key(measure)))


def is_size(measure: str) -> bool:
    return bool(re.search(_SIZE, key(measure))) and not is_use(measure)


def is_unused(measure: str) -> bool:
    """Free memory, say: the opposite of use."""
    return bool(re.search("free|avail|unused|usable", measure.casefold())) and not _negated(measure)


def is_opposite(measure: str) -> bool:
    return mode_of(measure) == "idle" or is_unused(measure)


def is_absolute(name: str) -> bool:
    return bool(re.search("cores|sec|[mg]hz|ticks|jiffies|summation", name, re.I))


def _negated(measure: str) -> bool:
    """As in "100 - idle", which is use again."""
    return bool(re.search(r"(?<![\w-])(100|1) ?-\s|total\w* - |!=|no[nt][ _-]?idle", measure, re.I))


def is_percentage(measure: str, unit: str = "") -> bool:
    """A share of the VM's own size, whether it runs to 100 or to 1."""
    if unit:
        return "%" in unit or unit.casefold() in ("percent", "share")
    stated = r"%|perc|pct|utili[sz]ation|(cpu|mem)\.usage\.|usage_(active|idle|user|system)"
    return bool(re.search(stated, measure, re.I))


def mode_named(text: str) -> str | None:
    mode = _SPELLINGS.get(key(text), key(text))
    return mode if mode in MODES | WHOLE_MODES else None


@lru_cache(2**14)
def mode_of(measure: str) -> str | None:
    """The mode that a name such as %idle or cpu_usage_user measures."""
    if _negated(measure):
        return None
    own = re.sub(r"^system\.(?=cpu)", "", measure)  # as Zabbix and Datadog begin every name
    mode = mode_named("".join(word for word in words(own) if word not in _CPU_WORDS))
    is_idle = "idle" in words(measure) and not re.search(r"-\d+$", measure)  # idle-01 is a VM
    return mode if mode in MODES else "idle" if is_idle else None


def is_statistic(text: str) -> bool:
    return key(text) in _STATISTICS | {"sum", "count"} or bool(re.fullmatch(r"p\d[\d.]*", text))


def statistic_of(measure: str) -> str | None:
    return next((word for word in reversed(words(measure)) if word in _STATISTICS), None)


def is_whole(part: str) -> bool:
    return key(part) in WHOLES or part.strip() == "-1"


def is_summary(name: str) -> bool:
    """What a spreadsheet calls a row or a column that sums up the others."""
    summary = "(grand|sub)?totals?|sum|summe|gesamt|all|cputotal"
    return bool(re.fullmatch(summary, key(name))) or key(name) in _STATISTICS
