"""What a reading of a user's file leaves beside its table."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any, Self

import pandas as pd


@dataclass(eq=False, kw_only=True)
class Notes:
    """What was understood, gathered along the way."""

    repairs: dict[str, int] = field(default_factory=Counter)  # what was mended, and how often
    format: str = ""
    taken: dict[str, str] = field(default_factory=dict)  # columns or labels, by role
    incomplete: list[str] = field(default_factory=list)  # why data may be missing
    warnings: list[str] = field(default_factory=list)
    unit: str = ""
    percent: bool = False  # of each VM's own size
    silent: list[str] = field(default_factory=list)  # VMs that are named, but have no reading
    blank_step: float = 0  # the seconds between rows, where most of them have no reading

    @property
    def measure(self) -> str:
        """The column or metric that was read."""
        return self.taken.get("readings", "")

    def found(self, format: str) -> None:
        self.format = _listed(self.format, format)

    def take(self, role: str, *names: str) -> None:
        if any(names):
            self.taken[role] = _listed(self.taken.get(role, ""), *names)

    def lacks(self, why: str) -> None:
        self.incomplete = list(dict.fromkeys([*self.incomplete, why]))

    def warn(self, warning: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, warning]))


def _listed(*names: str) -> str:
    """With commas between them, and each once. A name may be such a list already."""
    return ", ".join(dict.fromkeys(part for name in names if name for part in name.split(", ")))


@dataclass(eq=False)
class Readings(Notes):
    """One resource's use."""

    table: pd.DataFrame  # unique_id, ds, y

    def with_attrs(self) -> pd.DataFrame:
        """The table that users get, which carries the notes as its `attrs`."""
        table = self.table.copy(deep=False)
        table.attrs = {fact: getattr(self, fact) for fact in _FACTS}
        return table

    @classmethod
    def from_attrs(cls, table: pd.DataFrame) -> Self:
        """From a user's table, which may be one of `with_attrs`."""
        facts: dict[str, Any] = {fact: table.attrs[fact] for fact in _FACTS if fact in table.attrs}
        bare = table.copy(deep=False)
        bare.attrs = {}
        return cls(bare, **facts)


_FACTS = [each.name for each in fields(Notes)]
