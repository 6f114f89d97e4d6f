"""What every format is brought to: labelled series, first of cells as typed and then of numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

JOINER = " / "


class Answer(NamedTuple):
    file: str
    content: Any  # one JSON value, or a file's text


@dataclass(frozen=True, eq=False)
class Series:
    """A series is its full set of labels, until it is knowingly combined with others."""

    file: str
    measure: str
    labels: dict[str, Any]
    times: Any  # a tool's list, or a table's column by line. Once parsed, rising nanoseconds
    values: Any
    unit: str = ""
    doubt: str = ""  # why it is not read unless it is asked for by name
    keys: tuple[str, ...] | None = None  # the labels that name its VM, once they are known
    name: str = ""  # of its file, for a VM that no label names
    chosen: bool = False  # its measure is a column that has been picked already

    @cached_property
    def vm(self) -> str:
        named = [self.labels[key] for key in self.keys or () if key in self.labels]
        while named and not named[-1]:
            named.pop()
        return JOINER.join(named) or self.name

    @property
    def identity(self) -> tuple:
        """The same for a series that goes on in another file, perhaps under other headings."""
        others = frozenset(pair for pair in self.labels.items() if pair[0] not in (self.keys or ()))
        return self.vm if self.keys is not None or not self.labels else None, others

    @cached_property
    def step(self) -> int:
        """The usual nanoseconds between readings. 0 for fewer than two."""
        gaps = np.diff(np.sort(self.times))
        return int(np.median(gaps[gaps > 0])) if gaps.any() else 0

    def where(self, kept: np.ndarray) -> "Series":
        return replace(self, times=self.times[kept], values=self.values[kept])

    def in_mode(self, mode: str | None) -> "Series":
        return replace(self, labels=self.labels | {"mode": mode}) if mode else self

    def __str__(self) -> str:
        return self.identity[0] or " ".join(self.labels.values())
