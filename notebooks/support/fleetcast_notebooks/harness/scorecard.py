"""A notebook's claims, each with what was measured and the verdict."""

import math
import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from fleetcast.errors import unknown
from fleetcast.escaping import from_csv, to_markdown
from fleetcast.metrics.uncertainty import Estimate, ratio_interval, strongest_rival
from fleetcast_notebooks.harness.verdicts import (
    Rule,
    Verdict,
    below,
    growth_to_decide,
    lack_of_evidence,
)

Kind = Literal["same", "substitute", "simulated"]
Source = Literal["paper", "ours"]
COLUMNS = ["claim", "published", "measured", "data", "verdict", "source"]
WITHOUT_A_PAPER = ("06_plan_your_fleet", "07_packing_benchmark")


class Row(NamedTuple):
    claim: str
    published: str
    measured: str
    data: Kind | None
    verdict: Verdict
    source: Source
    headline: bool


def likely_source(notebook: str, claim: str, published: str) -> Source:
    """For a claim that does not say: it is the paper's if it cites the paper, and is not ours."""
    uncited = published in ("", "not tested", "not measured")
    ours = notebook in WITHOUT_A_PAPER or uncited or re.search(r"\bours\b", claim, re.IGNORECASE)
    return "ours" if ours else "paper"


class Scorecard:
    def __init__(self, notebook: str, seed: int = 0) -> None:
        self.notebook, self.seed = notebook, seed
        self._rows: dict[str, Row] = {}  # by claim, so that rerunning a cell replaces its rows
        self._growth: dict[str, float] = {}  # of the cases, that would decide each claim

    def claim(
        self,
        claim: str,
        published: str = "",
        found: Estimate | float | None = None,
        rule: Rule | None = None,
        form: str = ".3f",
        data: Kind | None = None,
        *,
        source: Source | None = None,
        testable: bool = True,
        headline: bool = False,
        cases: int | None = None,
        cut_short: bool = False,
    ) -> None:
        """Add a row. A plain number is exact; None or NaN was not measured.

        headline: one of the notebook's three to five main claims. The other rows are checks.
        cases:    how many independent cases a plain number, or an interval of your own, rests on.
        cut_short: the paper's model had not stopped improving, so the claim cannot be refuted.
        """
        if source not in (None, "paper", "ours"):
            raise unknown("source", source, ["paper", "ours"])
        number = math.nan if found is None else found
        value, low, high = number if isinstance(number, Estimate) else (number, number, number)
        self._growth.pop(claim, None)
        verdict: Verdict
        if rule is None or math.isnan(value):
            measured, verdict = "", "not run" if testable else "not testable"
        elif not testable:
            measured, verdict = format(number, form), "not testable"
        elif lack := lack_of_evidence(number, cases):
            measured, verdict = f"{number:{form}} ({lack})", "inconclusive"
        elif cut_short and rule(low, high) == "differs":
            measured, verdict = f"{number:{form}} (training was cut short)", "inconclusive"
        else:
            measured, verdict = format(number, form), rule(low, high)
            if verdict == "inconclusive" and isinstance(found, Estimate):
                self._growth[claim] = growth_to_decide(found, rule)
        source = source or likely_source(self.notebook, claim, published)
        self._rows[claim] = Row(claim, published, measured, data, verdict, source, headline)

    def wins(
        self,
        claim: str,
        scores: pd.DataFrame,
        method: str,
        published: str = "",
        *,
        allies: Sequence[str] = (),
        among: Sequence[str] = (),
        naive: str | None = None,
        rule: Rule | None = None,
        block: int = 1,
        **marks: Any,
    ) -> None:
        """Judge `method` against its strongest rival in scores[case, method]. Lower is better.

        The figure is its mean over the rival's, and must be below 1 unless `rule` says otherwise.
        allies: methods that are no rivals, such as variants of `method`.
        among:  for a ranking or an ablation, the only rivals. It is not testable if they and
                `method` all lose to `naive`.
        marks:  as for `claim`.
        """
        contest = scores[list(dict.fromkeys([method, *among]))] if among else scores
        rival = strongest_rival(contest, method, allies)
        ratio = ratio_interval(scores[method], scores[rival], block=block, seed=self.seed)
        testable = naive is None or contest.mean().min() <= scores[naive].mean()
        self.claim(claim, published, ratio, rule or below(1), testable=testable, **marks)
        self._rows[claim] = self._rows[claim]._replace(claim=f"{claim}: ratio to {rival}")

    def undecided(self) -> pd.DataFrame:
        """The inconclusive claims, and how many times the cases it would take to decide each."""
        rows = [
            (row.claim, row.measured, self._growth.get(claim, math.nan))
            for claim, row in self._rows.items()
            if row.verdict == "inconclusive"
        ]
        table = pd.DataFrame(rows, columns=["claim", "measured", "times the cases"])
        return table.astype({"claim": str, "times the cases": float})

    def table(self, usual: Kind) -> pd.DataFrame:
        """`usual` is the kind of data for the claims that name none."""
        rows = [row._replace(data=row.data or usual) for row in self._rows.values()]
        return pd.DataFrame(rows, columns=[*COLUMNS, "headline"]).astype({"headline": bool})


def read(notebook: str, content: bytes) -> pd.DataFrame:
    """A scorecard.csv of any release. Earlier ones lack its last two columns."""
    card = from_csv(content, text=COLUMNS).fillna("")
    if "source" not in card:
        card["source"] = [likely_source(notebook, *row) for row in zip(card.claim, card.published)]
    return card.assign(headline=card.get("headline", False)).astype({"headline": bool})


def as_markdown(card: pd.DataFrame) -> str:
    """The headline rows, and the checks one click away. With no headline, all the rows."""
    shown = card.headline | (not card.headline.any())
    first, checks = card.loc[shown, COLUMNS], card.loc[~shown, COLUMNS]
    if checks.empty:
        return to_markdown(first)
    folded = f"<summary>{len(checks)} further checks</summary>\n\n{to_markdown(checks)}"
    return f"{to_markdown(first)}\n\n<details>\n{folded}\n\n</details>"
