"""What a reading of a user's file leaves beside its table."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True, eq=False)
class Readings:
    """One resource's use, and what was understood of it."""

    table: pd.DataFrame  # unique_id, ds, y
    repairs: dict[str, int] = field(default_factory=dict)  # what was mended, and how often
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

    def with_attrs(self) -> pd.DataFrame:
        """The table that users get, which carries the facts as its `attrs`."""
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


_FACTS = [each.name for each in fields(Readings)[1:]]


@dataclass
class Notes:
    """Gathered along the way. The dicts are sets that keep their order."""

    repairs: Counter = field(default_factory=Counter)
    formats: dict[str, None] = field(default_factory=dict)
    taken: dict[str, dict[str, None]] = field(default_factory=dict)  # role: columns or labels
    incomplete: dict[str, None] = field(default_factory=dict)  # why data may be missing
    warnings: dict[str, None] = field(default_factory=dict)

    def take(self, role: str, *names: str) -> None:
        self.taken.setdefault(role, {}).update(dict.fromkeys(filter(None, names)))

    def lacks(self, why: str) -> None:
        self.incomplete[why] = None

    def warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def readings(self, table: pd.DataFrame, **facts: Any) -> Readings:
        taken = {role: ", ".join(names) for role, names in self.taken.items() if names}
        doubts = list(self.incomplete), list(self.warnings)
        return Readings(
            table, dict(+self.repairs), ", ".join(self.formats), taken, *doubts, **facts
        )
