"""Every combination of some choices, as jobs, and their results as one table."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any, TypeAlias

import pandas as pd

Choices: TypeAlias = Iterable | Mapping | pd.Series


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
