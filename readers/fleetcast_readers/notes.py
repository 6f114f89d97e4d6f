"""What a reading of a user's file leaves beside its table."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Notes:
    """The dicts are sets that keep their order."""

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

    def attrs(self) -> dict[str, Any]:
        return {
            "repairs": dict(+self.repairs),
            "format": ", ".join(self.formats),
            "taken": {role: ", ".join(names) for role, names in self.taken.items() if names},
            "incomplete": list(self.incomplete),
            "warnings": list(self.warnings),
        }
