"""An experiment is a table. Running it fills in the rows that no earlier result holds.

A job is one model on one data set with one seed. Its rows carry what made them, and are taken
again only for a job with the very same labels, settings and data.
"""

import hashlib
import inspect
import io
import json
import re
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fleetcast.errors import InputError
from fleetcast.output import write_atomically
from fleetcast_notebooks.harness import manifest

FORMAT_VERSION = 1
SUFFIX = ".rows.parquet"
MADE_BY = ["key", "settings", "cpu seconds", "commit", "hardware"]


@dataclass(eq=False)
class Input:
    """Data or weights for a job. They are loaded only if one of its rows must be computed."""

    checksum: str
    load: Callable[[], Any]

    @cached_property
    def value(self) -> Any:
        return self.load()


class Job(NamedTuple):
    labels: dict[str, Any]  # the first columns of its rows
    function: Callable  # gives a dict, a list of them or a table
    arguments: dict[str, Any]
    model: str = ""  # whose name in `recompute` covers it, if its labels do not say

    def call(self) -> tuple[Callable, dict[str, Any]]:
        return self.function, _loaded(self.arguments)

    def settings(self) -> str | None:
        """As JSON. None if it has code or objects of the reader's, which nothing describes."""
        try:
            return json.dumps(self.arguments | {"job": self.function}, default=_as_json)
        except TypeError:
            return None


def grid(function: Callable, **axes: Iterable | Mapping) -> list[Job]:
    """A job for each combination of `axes`, each a list or a mapping from labels to values."""
    labelled = [
        axis.items() if isinstance(axis, Mapping) else [(value, value) for value in axis]
        for axis in axes.values()
    ]
    jobs = []
    for chosen in product(*labelled):
        labels, values = zip(*chosen)
        jobs.append(Job(dict(zip(axes, labels)), function, dict(zip(axes, values))))
    return jobs


def _loaded(value: Any) -> Any:
    if type(value) is dict:
        return {key: _loaded(item) for key, item in value.items()}
    return value.value if isinstance(value, Input) else value


def _is_ours(thing: Any) -> bool:
    return getattr(thing, "__module__", "").partition(".")[0] in manifest.PACKAGES


def _as_json(value: Any) -> Any:
    if isinstance(value, Input):
        return value.checksum
    if inspect.isfunction(value) and _is_ours(value):
        return value.__name__
    if is_dataclass(value) and _is_ours(type(value)):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError


def _is_from_a_cell(value: Any) -> bool:
    if inspect.isfunction(value):  # whose __module__ may be copied from what it wraps
        return value.__globals__["__name__"] == "__main__"
    return inspect.isclass(value) and value.__module__ == "__main__"


def patched() -> str | None:
    """The name of a class, function or method of ours that a notebook's cell has replaced."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] not in manifest.PACKAGES:
            continue
        classes = [each for each in vars(module).values() if inspect.isclass(each)]
        owners: list[Any] = [module, *filter(_is_ours, classes)]
        for owner in owners:
            for attribute, value in vars(owner).items():
                if _is_from_a_cell(value):
                    return f"{owner.__name__}.{attribute}"
    return None


def to_parquet(rows: pd.DataFrame) -> bytes:
    rows = rows.copy()
    rows.attrs["format_version"] = FORMAT_VERSION
    return rows.to_parquet(index=False, compression="zstd", compression_level=15)


def from_parquet(content: bytes, source: object) -> pd.DataFrame:
    try:
        rows = pd.read_parquet(io.BytesIO(content))
        if rows.attrs.pop("format_version") <= FORMAT_VERSION:
            return rows
    except (OSError, ValueError, KeyError):
        raise InputError(f"The rows in {source} are damaged. Restore or delete them.") from None
    raise InputError(f"The rows in {source} are from a later fleetcast. Upgrade it.")


@dataclass
class Store:
    """Where a run finds finished rows, and where it keeps its own until it ends."""

    reuse: Path | None  # a result folder
    unfinished: Path
    recompute: Collection[str]
    own: Collection[str]  # the labels of the reader's models

    def fill(self, name: str, jobs: Sequence[Job], compute: Callable) -> tuple[pd.DataFrame, str]:
        """The rows of all `jobs`, and a sentence on where they came from."""
        patch, keys = patched(), [self._key(job) for job in jobs]
        stored = self._stored(name)
        found = {
            at: stored[key]
            for at, (job, key) in enumerate(zip(jobs, keys))
            if key in stored and not self._is_wanted_anew(job)
        }
        if patch and found and not self.recompute:
            raise InputError(
                f"This notebook has replaced {patch}, which stored rows would not show. List the "
                "models that use it in `recompute`, or put a subclass in `my_models`."
            )
        commits = sorted({str(rows.commit.iloc[0])[:7] for rows in found.values() if len(rows)})
        said = f"{name}: {len(found)} of {len(jobs)} rows taken"
        said += f" from commit {', '.join(commits)}" if commits else ""

        missing = {at: job for at, job in enumerate(jobs) if at not in found}
        if patch:  # what it computes is no built-in model's
            keys = [""] * len(jobs)
        resumed = {at: self._resumed(keys[at], job) for at, job in missing.items()}
        resumed = {at: rows for at, rows in resumed.items() if rows is not None}
        found |= resumed
        calls = {at: job.call() for at, job in missing.items() if at not in resumed}
        for at, result, seconds in compute(calls, name, in_process=bool(patch)):
            found[at] = _as_rows(jobs[at], result, keys[at], seconds)
            if keys[at]:
                write_atomically(self.unfinished / keys[at], to_parquet(found[at]))

        said += f", {len(resumed)} resumed" * bool(resumed) + f", and {len(calls)} computed."
        if patch and commits:
            said += f" Those taken do not show that {patch} was replaced."
        table = pd.DataFrame([row for at in sorted(found) for row in found[at].to_dict("records")])
        # Such as a horizon that a fleet is too short for. Only its data could tell us so again.
        table.attrs["empty"] = [key for at, key in enumerate(keys) if key and found[at].empty]
        return table, said

    def forget(self) -> None:
        shutil.rmtree(self.unfinished, ignore_errors=True)

    def _is_wanted_anew(self, job: Job) -> bool:
        """A name in `recompute` covers its variants: "CP-SAT (60 s)", or "ridge, adaptive"."""
        label = job.labels.get("model", "")
        return any(
            name in self.recompute for name in (label, job.model, re.split(r" \(|,", label)[0])
        )

    def _key(self, job: Job) -> str:
        """Empty for a job that is always computed, as that of a model named "module:Class"."""
        label = job.labels.get("model", "")
        if label in self.own or ":" in label or not (settings := job.settings()):
            return ""
        whole = json.dumps([job.labels, json.loads(settings)], sort_keys=True)
        return hashlib.sha256(whole.encode()).hexdigest()[:20]

    def _stored(self, name: str) -> dict[str, pd.DataFrame]:
        if not self.reuse or not (file := self.reuse / f"{name}{SUFFIX}").exists():
            return {}
        rows = from_parquet(file.read_bytes(), file)
        empty = dict.fromkeys(rows.attrs.pop("empty", ()), rows[:0])
        return empty | {key: own for key, own in rows.groupby("key") if key}

    def _resumed(self, key: str, job: Job) -> pd.DataFrame | None:
        """What a killed run had finished, unless the code has been edited since."""
        if key and (file := self.unfinished / key).is_file():
            edited = last_edit(Path(inspect.getfile(job.function)))
            with suppress(InputError, FileNotFoundError):  # it is then computed again
                if file.stat().st_mtime > edited:
                    return from_parquet(file.read_bytes(), file)
        return None


@cache
def last_edit(*others: Path) -> float:
    """Of the methods' code, and of the `others`."""
    methods = [manifest.folder_of(package) for package in manifest.PACKAGES[:-1]]
    files = [file for folder in methods for file in folder.rglob("*.py")]
    return max(file.stat().st_mtime for file in [*files, *others])


def _as_rows(job: Job, result: Any, key: str, seconds: float) -> pd.DataFrame:
    rows = pd.DataFrame([result] if isinstance(result, Mapping) else result)
    made_by = (
        key,
        job.settings() or "",
        seconds,
        manifest.commit(),
        manifest.hardware()["processor"],
    )
    labels = pd.DataFrame(job.labels, rows.index)
    return pd.concat([labels, rows], axis=1).assign(**dict(zip(MADE_BY, made_by)))
