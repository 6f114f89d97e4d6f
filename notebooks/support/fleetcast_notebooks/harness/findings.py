"""A finding: a sentence, and whether the results that filled it in still support it."""

from typing import NamedTuple

import pandas as pd

from fleetcast.escaping import markdown
from fleetcast.metrics.uncertainty import Estimate


def told(row: pd.Series, name: str, digits: int = 2) -> str:
    """A stored table's estimate, from its columns `name`, `name` low and `name` high."""
    return f"{Estimate(row[name], row[f'{name} low'], row[f'{name} high']):.{digits}f}"


class Finding(NamedTuple):
    text: str
    supported: bool


class Findings(list[Finding]):
    """Shown as a list, in which a sentence that the results contradict is marked."""

    def _repr_markdown_(self) -> str:
        mark = "**These results do not support:** "
        lines = [f"- {'' if each.supported else mark}{markdown(each.text)}" for each in self]
        return "\n".join(lines) or "No findings are written for these results."

    def __repr__(self) -> str:
        return self._repr_markdown_()
