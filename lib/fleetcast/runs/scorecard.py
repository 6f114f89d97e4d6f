"""A paper's claims, the rules that judge them, and its published numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from fleetcast.errors import InputError

Verdict = Literal["holds", "differs", "inconclusive", "not run"]
Kind = Literal["same", "substitute", "simulated"]
Interval = tuple[float, float, float]  # value, low, high


@dataclass(frozen=True)
class Claim:
    claim: str
    published: str
    measured: str = ""
    verdict: Verdict = "not run"
    data: Kind | None = None  # None: that of the run's data


def within(estimate: Interval, low: float, high: float) -> Verdict:
    """Holds if the whole interval is inside the range, and differs if it is wholly outside."""
    _, least, most = estimate
    if low < least and most < high:
        return "holds"
    return "differs" if most < low or least > high else "inconclusive"


def above(estimate: Interval, threshold: float = 0) -> Verdict:
    return within(estimate, threshold, math.inf)


def below(estimate: Interval, threshold: float = 0) -> Verdict:
    return within(estimate, -math.inf, threshold)


def scorecard(claims: Iterable[Claim], data: str) -> pd.DataFrame:
    rows = [(c.claim, c.published, c.measured, c.data or data, c.verdict) for c in claims]
    table = pd.DataFrame(rows, columns=["claim", "published", "measured", "data", "verdict"])
    if not table.verdict.isin(["holds", "differs", "inconclusive", "not run"]).all():
        raise InputError(f"Unknown verdict among {set(table.verdict)}. Use above, below or within.")
    return table


def published(paper: str) -> pd.DataFrame:
    """The numbers that a paper printed, each with the table it came from."""
    return pd.read_csv(Path(__file__).with_name("published") / f"{paper}.csv")
