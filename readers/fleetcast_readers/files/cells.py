"""What every format is brought to: cells as typed, each of which belongs to a labelled series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetcast_readers.files.archives import stem

JOINER = " / "


@dataclass(frozen=True)
class Head:
    """A series is its full set of labels, until it is knowingly combined with others."""

    file: str
    labels: dict[str, str]
    keys: tuple[str, ...] | None = None  # the labels that name its VM, once they are known
    measure: str = ""
    unit: str = ""

    @property
    def vm(self) -> str:
        named = [self.labels[key] for key in self.keys or () if key in self.labels]
        while named and not named[-1]:
            named.pop()
        return JOINER.join(named) or stem(self.file)

    @property
    def identity(self) -> tuple:
        """The same for a series that goes on in another file, perhaps under other headings."""
        others = frozenset(pair for pair in self.labels.items() if pair[0] not in (self.keys or ()))
        return self.vm if self.keys is not None or not self.labels else None, others

    def without(self, label: str) -> "Head":
        return replace(self, labels={k: v for k, v in self.labels.items() if k != label})

    def __str__(self) -> str:
        return (
            self.vm if self.keys is not None or not self.labels else " ".join(self.labels.values())
        )


@dataclass(frozen=True, eq=False)
class Cells:
    rows: pd.DataFrame  # series (a position in `heads`), time and value
    heads: list[Head]
    lined: bool = True  # `rows` is indexed by line. A tool's readings have none of their own


def joined(parts: Sequence[Cells]) -> Cells:
    """The cells of several files, with one head for each series."""
    places: dict[tuple, int] = {}
    heads: list[Head] = []
    series = []
    for cells in parts:
        for head in cells.heads:
            if places.setdefault(head.identity, len(heads)) == len(heads):
                heads.append(head)
        codes = np.array([places[head.identity] for head in cells.heads])
        series.append(codes.astype(np.min_scalar_type(len(heads)))[cells.rows.series.to_numpy()])
    rows = pd.concat([cells.rows for cells in parts], ignore_index=True, copy=False)
    rows["series"] = np.concatenate(series)
    return Cells(rows, heads)


def place_of(parts: Sequence[tuple[str, Cells]], position: int) -> str:
    """The file, and the line or series, of a row of `joined`."""
    ends = np.cumsum([len(cells.rows) for _, cells in parts])
    part = int(np.searchsorted(ends, position, "right"))
    (name, cells), position = parts[part], position - ends[part]
    if cells.lined:
        return f"{name}, line {cells.rows.index[position]}"
    return f"{name}, series {str(cells.heads[cells.rows.series.iloc[position]])!r}"
