"""The data that a run used: its checksums, and the stamp that its figures and tables carry."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import joblib
import numpy as np
import pandas as pd

from fleetcast.data import Hierarchy, data_kind, load_fleet, load_hierarchy
from fleetcast.data.sets.catalogue import CATALOGUE
from fleetcast.data.sets.grouped import hierarchy_kind
from fleetcast.data.sets.multichannel import load_items, source_kind
from fleetcast_notebooks.harness.rows import Input
from fleetcast_notebooks.harness.scorecard import WITHOUT_A_PAPER, Kind

_WORDS = {
    "simulated": "SIMULATED data",
    "substitute": "Substitute data",
    "same": "The paper's data",
    "public": "Public data",
    "own": "Your own data",
}
_WEAKEST_FIRST: tuple[Kind, ...] = ("simulated", "substitute", "same")


def shown_kind(notebook: str, kind: str) -> str:
    """Where there is no paper, real data is neither the paper's nor a substitute for it."""
    return "public" if notebook in WITHOUT_A_PAPER and kind in ("same", "substitute") else kind


class Provenance:
    def __init__(self, notebook: str, seed: int) -> None:
        self.notebook, self._seed = notebook, seed
        self._data: dict[str, dict[str, str]] = {}
        self._aside: set[str] = set()

    def data(
        self, name: str, table: pd.DataFrame, kind: Kind | Literal["own"], aside: bool = False
    ) -> str:
        """Record a data set's checksum and kind. Returns the name to show for it.

        One that is `aside` serves a single check, and is left out of the run's usual stamp.
        """
        rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
        label = self._record(name, kind, hashlib.sha256(rows.tobytes()).hexdigest())
        if aside:
            self._aside.add(label)
        return label

    def dataset(
        self,
        name: str,
        load: Callable[[], Any],
        kind: Kind | Literal["own"] = "substitute",
        pinned: Sequence[str] = (),
    ) -> tuple[str, Input]:
        """Record a data set for jobs. Returns the name to show for it, too.

        One that comes from the public sets `pinned` has their checksums, and need not be at hand.
        """
        sets = [CATALOGUE[each] for each in pinned]
        sums = [each.joint_sha256 or [file.sha256 for file in each.files] for each in sets]
        found = Input("", load)
        is_pinned = sums and all(map(all, sums))
        content = repr((name, sums)) if is_pinned else joblib.hash(found.value)
        found.checksum = hashlib.sha256(content.encode()).hexdigest()
        return self._record(name, kind, found.checksum), found

    def named_fleet(self, name: str, vms: int) -> tuple[str, Input]:
        """`dataset` for a fleet's readings."""
        load = partial(load_fleet, name, vms=vms, seed=self._seed)
        return self.dataset(name, load, data_kind(name), [name] * (name in CATALOGUE))

    def _record(self, name: str, kind: str, checksum: str) -> str:
        if kind == "substitute" and name not in CATALOGUE and Path(name).expanduser().exists():
            kind = "own"
        label, record = Path(name).name or name, {"kind": kind, "sha256": checksum}
        if self._data.get(label, record) != record:  # two files of one name
            label = f"{label} ({checksum[:6]})"
        self._data[label] = record
        return label

    def fleet(self, name: str, vms: int) -> tuple[str, pd.DataFrame]:
        """Load and record a fleet. Returns the name to show for it, and its readings."""
        table = load_fleet(name, vms=vms, seed=self._seed)
        return self.data(name, table, data_kind(name)), table

    def hierarchy(
        self, name: str, labels: Sequence[Sequence[str]] = (), fill: str | None = None
    ) -> tuple[str, Hierarchy]:
        """Load and record a hierarchy. Returns the name to show for it, too."""
        found = load_hierarchy(name, labels, fill)
        return self.data(name, found.bottom, hierarchy_kind(name)), found

    def items(
        self, sources: Sequence[str], candidates: int | None, length: int | None
    ) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
        """Load and record QuitoBench's sources: the items, and why cleaning dropped any others.

        Each source gives a seeded sample of `candidates` items, cut to their last `length` steps.
        """
        frames: dict[str, pd.DataFrame] = {}
        dropped: dict[str, str] = {}
        for source in sources:
            found = load_items(source, self._seed)
            values = np.concatenate([frame.to_numpy().ravel() for frame in found.items.values()])
            shown = self.data(source, pd.DataFrame({"y": values}), source_kind(source))
            names = pd.Series(list(found.items))
            names = names.sample(min(candidates or len(names), len(names)), random_state=self._seed)
            for name in names.sort_index():
                frames[f"{shown}: {name}"] = found.items[name].iloc[-(length or 0) :]
            dropped |= {f"{shown}: {name}": why for name, why in found.rejected.items()}
        return frames, dropped

    def _main(self) -> list[str]:
        return [name for name in self._data if name not in self._aside]

    def kind(self, *names: str) -> Kind:
        """The weakest kind among the named data sets, or among all. Your own is a substitute."""
        kinds = {self._data[name]["kind"] for name in names or self._main()}
        kinds = {"substitute" if kind == "own" else kind for kind in kinds}
        return next((kind for kind in _WEAKEST_FIRST if kind in kinds), "substitute")

    def stamp(self, *names: str) -> str:
        """What the named data sets are, or all of them, in words."""
        groups: dict[str, list[str]] = {}
        for name in names or self._main():
            groups.setdefault(shown_kind(self.notebook, self._data[name]["kind"]), []).append(name)
        return "; ".join(
            f"{words}: {', '.join(groups[kind])}" if len(groups) > 1 else words
            for kind, words in _WORDS.items()
            if kind in groups
        )
