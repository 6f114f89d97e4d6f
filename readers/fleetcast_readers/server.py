"""Asking a Prometheus server for usage. Its answers are then read like any saved export."""

import gzip
import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from fleetcast_readers import web
from fleetcast_readers.errors import InputError, unknown
from fleetcast_readers.files.archives import MAX_BYTES
from fleetcast_readers.files.times import duration
from fleetcast_readers.progress import progress_bar
from fleetcast_readers.series.regular import moment
from fleetcast_readers.vocabulary import resource_named

TOKEN, USER = "FLEETCAST_PROMETHEUS_TOKEN", "FLEETCAST_PROMETHEUS_USER"
SAVED = "usage.json.gz"
FORMAT_VERSION = 1  # of what each saved answer says under "fleetcast"
POINTS = 2016  # of a series in one request: a week of five-minute steps. The server allows 11,000.
ATTEMPTS, PAUSE = 3, 1.0  # urllib3's backoff factor, in seconds

# `max` counts a container once if it is scraped twice, or has just restarted.
_PODS = "sum by (cluster, namespace, pod) (max by (cluster, namespace, pod, container, cpu) ({}))"
_OF_PODS = '{pod!="",container!="",container!="POD"}'
_DOCKER = (
    "sum by (cluster, vm) (max by (cluster, vm, cpu) "
    '(label_join({}, "vm", "/", "instance", "name")))'
)
_NODES = "max by (cluster, instance) ({})"  # not by the exporter's pod, which a restart renames
_BUSY = 'node_cpu_seconds_total{mode!="idle"}'
_OF_DOCKER = '{name!="",pod=""}'
EXPORTERS = {
    "cadvisor": {
        "probe": f"container_cpu_usage_seconds_total{_OF_PODS}",
        "cpu": _PODS.format(f"rate(container_cpu_usage_seconds_total{_OF_PODS}[$window])"),
        "memory": _PODS.format(f"container_memory_working_set_bytes{_OF_PODS}"),
    },
    "docker": {
        "probe": f"container_cpu_usage_seconds_total{_OF_DOCKER}",
        "cpu": _DOCKER.format(f"rate(container_cpu_usage_seconds_total{_OF_DOCKER}[$window])"),
        "memory": _DOCKER.format(f"container_memory_working_set_bytes{_OF_DOCKER}"),
    },
    "node": {
        "probe": 'node_cpu_seconds_total{mode="user"}',
        "cpu": _NODES.format(f"sum without (cpu, mode) (rate({_BUSY}[$window]))"),
        "memory": _NODES.format("node_memory_MemTotal_bytes - node_memory_MemAvailable_bytes"),
    },
    "libvirt": {  # with all its labels, which tell a migration from two VMs of one name
        "probe": "libvirt_domain_info_cpu_time_seconds_total",
        "cpu": "rate(libvirt_domain_info_cpu_time_seconds_total[$window])",
        # What the guest's balloon driver reports, or else what the VM holds on its host.
        "memory": "((libvirt_domain_memory_stats_available_bytes - "
        "libvirt_domain_memory_stats_usable_bytes) > 0) or libvirt_domain_memory_stats_rss_bytes",
    },
}
_METRICS = {"cpu": "cpu_used_cores", "memory": "memory_used_bytes"}  # that the ready queries give
# In the words of Prometheus, of VictoriaMetrics, and of Mimir and Thanos.
_TOO_MUCH = re.compile(
    "too many samples|exceeded maximum resolution|query timed out"
    r"|too many points|-search\.max(Samples|Memory|QueryDuration)|not enough memory"
    "|err-mimir-max-|query exceeded|time range exceeds|exceeded (chunks|samples) limit"
)


class _TooMuch(InputError):
    """The server would answer for a shorter period."""


@dataclass(frozen=True)
class Prometheus:
    """A server to give `plan` or `inspect` in place of a file. A token comes from the environment.

    exporter: whose ready queries to use. By default, the only one that the server has data of.
    query:    your own PromQL, or one for each resource. It gives one series a VM.
    days:     of history, up to now or to `until`, unless `since` is given.
    timeout:  seconds for each request.
    """

    url: str
    _: KW_ONLY
    exporter: str | None = None
    query: str | Mapping[str, str] | None = None
    days: float = 28
    step: str = "5m"
    timeout: float = 120

    def __post_init__(self) -> None:
        if not web.is_plain_address(self.url):
            raise InputError(
                "Give the server's address plainly, with its scheme: http://localhost:9090. Put a "
                f"token in {TOKEN}; for a password, put it there and the user's name in {USER}."
            )
        if self.exporter is not None and self.exporter not in EXPORTERS:
            raise unknown("exporter", self.exporter, EXPORTERS)
        if self.exporter and self.query:
            raise InputError("Give --exporter or --query, not both.")
        if not (self.days > 0 and self.timeout > 0 and 1 <= self._seconds <= 3600):
            raise InputError("days and timeout must be positive, and step from 1s to 1h, like 5m.")

    @property
    def _seconds(self) -> int:
        return int(duration(self.step).total_seconds())

    def download(
        self, resources: Sequence[str] | None, since: str | None = None, until: str | None = None
    ) -> bytes:
        """The answers for `resources`, or for all that there are, as one gzipped file."""
        step = self._seconds
        end = int(moment("--until", until).timestamp() - 1 if until else time.time()) // step * step
        start = moment("--since", since).timestamp() if since else end - self.days * 86_400
        starts = range(-int(-start // step) * step, end + 1, POINTS * step)
        if not starts:
            raise InputError("--since must come before --until, and before now.")

        queries, answers = self._queries(resources, starts[0], end), []
        with progress_bar("Prometheus", len(queries) * len(starts)) as bar:
            for name, query in queries.items():
                own = []
                for first in starts:
                    own += self._range(query, first, min(first + (POINTS - 1) * step, end), step)
                    bar.update()
                if any(answer["data"]["result"] for answer in own):
                    answers += [_labelled(answer, name, query) for answer in own]
                elif resources is not None or not answers:
                    raise self._empty(query, starts[0], end)
        return gzip.compress("\n".join(map(json.dumps, answers)).encode(), 6, mtime=0)

    def _queries(self, resources: Sequence[str] | None, start: int, end: int) -> dict[str, str]:
        """PromQL, under the name of the metric that it is to give. "" keeps the server's name."""
        if isinstance(self.query, str):
            if resources is not None and len(resources) > 1:
                raise InputError(f"Give a --query for each resource, as in {resources[0]}=...")
            return {"": self.query}
        if self.query:
            names = list(self.query) if resources is None else [r or "cpu" for r in resources]
            names = list(self.query) if len(self.query) == 1 and resources == [""] else names
            if absent := [name for name in names if name not in self.query]:
                raise InputError(f"There is no query for {absent[0]}. Add --query {absent[0]}=...")
            return {name: self.query[name] for name in names}

        wanted = [resource_named(name or "cpu") for name in resources or _METRICS]
        if None in wanted:
            raise InputError("The ready queries give cpu and memory. For others, pass --query.")
        ready, window = (
            EXPORTERS[self.exporter or self._exporter(start, end)],
            max(self._seconds, 300),
        )
        return {
            _METRICS[name]: ready[name].replace("$window", f"{window}s") for name in wanted if name
        }

    def _exporter(self, start: int, end: int) -> str:
        step, found = max((end - start) // 200, self._seconds), []
        for name, queries in EXPORTERS.items():
            answers = self._range(
                f"count({queries['probe']})", end - (end - start) // step * step, end, step
            )
            found += [name] * any(answer["data"]["result"] for answer in answers)
        if not found:
            raise self._empty(f"any of the exporters {', '.join(EXPORTERS)}", start, end)
        if len(found) > 1:
            raise InputError(
                f"The server has data of {' and '.join(found)}. Say whose series are the VMs to "
                f"place, as in --exporter {next(name for name in found if name != 'node')}."
            )
        return found[0]

    def _empty(self, what: str, start: int, end: int) -> InputError:
        first, last = (pd.Timestamp(seconds, unit="s") for seconds in (start, end))
        return InputError(
            f"{self.url} has no data for {what} from {first} to {last} UTC. Check --exporter or "
            "--query, and set the period with --until if the data is older."
        )

    def _range(self, query: str, start: int, end: int, step: int) -> list[dict]:
        """One answer, or those for each half of the period if it is too much at once."""
        try:
            return [self._ask({"query": query, "start": start, "end": end, "step": step})]
        except _TooMuch as error:
            if end - start < max(3600, 2 * step):
                raise InputError(f"{error} Select fewer series with --query.") from None
        middle = start + (end - start) // step // 2 * step
        return self._range(query, start, middle, step) + self._range(
            query, middle + step, end, step
        )

    def _ask(self, form: dict[str, Any]) -> dict:
        token, user = web.secret(TOKEN), os.environ.get(USER)
        root = re.sub(r"/(api/v1(/query(_range)?)?|graph|query)?/?$", "", self.url)
        status, body = web.ask(
            f"{root}/api/v1/query_range",
            web.Patience(self.timeout, ATTEMPTS - 1, PAUSE, MAX_BYTES),
            params=form,
            headers={"Authorization": f"Bearer {token}"} if token and not user else {},
            auth=(user, token) if user else None,
        )

        def blanked(said: object) -> str:  # a server may echo the token
            return web.one_line(str(said).replace(token, "[token]") if token else said)

        answer = web.json_object(body)
        if status == 200 and isinstance(answer.get("data"), dict) and "result" in answer["data"]:
            warnings = list(map(blanked, answer.get("warnings") or ()))
            kept = {key: answer[key] for key in ("status", "data", "isPartial") if key in answer}
            return kept | ({"warnings": warnings} if warnings else {})
        text = body.decode(errors="replace")
        said = blanked(answer.get("error") or text)
        if status in (401, 403):
            problem = f"refused the request ({status}). Put a valid token in {TOKEN}"
        elif status == 413 or _TOO_MUCH.search(text):
            raise _TooMuch(f"{self.url} said: {said or 'too large'}.")
        elif status in web.PASSING:
            problem = f"answered {status} on {ATTEMPTS} tries. Try again later"
        elif "error" in answer:
            problem = f"refused the query: {said}. Correct --query"
        else:
            problem = (
                f"answered {status}, but not as Prometheus does. Give the address under which "
                "/api/v1/query_range is served"
            )
        raise InputError(f"{self.url} {problem}.")


def _labelled(answer: dict, name: str, query: str) -> dict:
    for result in answer["data"]["result"] if name else ():
        own = result["metric"].get("__name__")
        result["metric"]["__name__"] = (
            f"{name}:{own}" if own and name not in _METRICS.values() else name
        )
    return answer | {"fleetcast": {"format_version": FORMAT_VERSION, "query": query}}
