"""For the notebooks that keep no rows: jobs for every combination of some choices."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from fleetcast.output import write_atomically
from fleetcast_notebooks.harness import notebooks, rows

Choices: TypeAlias = Iterable | Mapping | pd.Series


UNEDITED = "FLEETCAST_AS_SAVED"  # is set by `fleetcast run`, whose kernel runs the saved notebook


class Finished:
    """One map's results, kept until its run ends, so that a killed `fleetcast run` resumes."""

    def __init__(self, folder: Path, notebook: str, about: tuple) -> None:
        self.folder, self.about = folder, repr(about)
        code = [notebooks.path_of(notebook), *notebooks.SUPPORT.rglob("*.py")]
        self.edited = rows.last_edit(*code)
        # Nothing tells us whether a model that is named as "module:Class" was edited.
        self.is_on = UNEDITED in os.environ and ":" not in "".join(about[0].get("models", ()))

    def among(self, keys: Iterable) -> dict:
        files = {key: self._file(key) for key in keys if self.is_on and self._file(key).exists()}
        fresh = [key for key, file in files.items() if file.stat().st_mtime > self.edited]
        return {key: pickle.loads(files[key].read_bytes()) for key in fresh}

    def keep(self, key: Any, outcome: Any) -> Any:
        if self.is_on:
            write_atomically(self._file(key), pickle.dumps(outcome))
        return outcome

    def _file(self, key: Any) -> Path:
        return self.folder / hashlib.sha256(f"{self.about} {key!r}".encode()).hexdigest()


def cases(values: Mapping, *names: str) -> pd.Series:
    """Choices whose keys have several parts. Each part gets a column, from `names`."""
    index = pd.MultiIndex.from_tuples(list(values), names=names)
    boxed = pd.Series(None, index, dtype=object)
    for position, value in enumerate(values.values()):  # or pandas would unpack arrays
        boxed.array[position] = value
    return boxed


def _labelled(name: str, choices: Choices) -> list[tuple[dict[str, Any], Any]]:
    """Each choice's labels for the table, and its value for the function."""
    if isinstance(choices, pd.Series):
        labels = choices.index.to_frame().to_dict("records")
        return list(zip(labels, choices.to_numpy()))
    if isinstance(choices, Mapping):
        return [({name: key}, value) for key, value in choices.items()]
    return [({name: value}, value) for value in choices]


def combinations(axes: Mapping[str, Choices]) -> dict[tuple, dict[str, Any]]:
    """{((column, label), ...): keyword arguments}, with the last axis changing fastest."""
    found = {}
    for chosen in product(*(_labelled(name, choices) for name, choices in axes.items())):
        key = tuple(pair for labels, _ in chosen for pair in labels.items())
        found[key] = {name: value for name, (_, value) in zip(axes, chosen)}
    return found


def call(function: Callable, arguments: tuple) -> Any:
    return function(*arguments)


def tidy(results: Mapping[tuple, Any]) -> pd.DataFrame:
    """A row for each dict, or the rows of each table, after the labels of its job."""
    rows = []
    for key, result in results.items():
        if isinstance(result, pd.DataFrame):
            records = result.to_dict("records")
        else:
            records = [result if isinstance(result, Mapping) else {"result": result}]
        rows += [{**dict(key), **record} for record in records]
    return pd.DataFrame(rows)


def faults(flags: pd.DataFrame, by: str) -> pd.DataFrame:
    """From the second table of `run.curves`: the networks in each group, and those with a fault."""
    found = flags["flags"].str.get_dummies("; ").drop(columns="none", errors="ignore")
    found.insert(0, "networks", 1)
    return found.groupby(flags[by], sort=False).sum()
