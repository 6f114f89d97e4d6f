import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.metrics import Estimate
from fleetcast_notebooks import harness as runs
from fleetcast_notebooks.harness.scorecard import Scorecard
from fleetcast_notebooks.harness.verdicts import below, growth_to_decide

BASE = np.array([1.0, 2, 3, 4])
SCORES = pd.DataFrame(
    {"ours": BASE, "twin": 0.1 * BASE, "weak": 4 * BASE, "strong": 0.5 * BASE, "naive": 0.8 * BASE}
)


def judged(scores=SCORES, **options):
    card = Scorecard("05_frt_hierarchy")
    for _ in range(2):  # as when a cell is run again
        card.wins("It wins", scores, "ours", **options)
    (row,) = card.table("same").itertuples()
    return row.claim, row.measured[:5], row.verdict, row.source


def test_a_win_is_judged_against_the_best_row():
    assert judged(allies=["twin"]) == ("It wins: ratio to strong", "2.000", "differs", "ours")
    assert judged(SCORES[["ours", "weak"]], published="yes")[1:] == ("0.250", "holds", "paper")


def test_a_ranking_among_losers_to_the_naive_rule_is_not_testable():
    assert judged(among=["weak"], naive="naive")[1:3] == ("0.250", "not testable")
    assert judged(among=["weak", "strong"], naive="naive")[2] == "differs"


def test_a_failed_case_cannot_drop_out():
    with pytest.raises(InputError, match="strong has no score"):
        judged(SCORES.assign(strong=[1, np.nan, 1, 1]))
    with pytest.raises(InputError, match="no rival"):
        judged(SCORES[["ours"]])


def test_a_claim_names_its_source():
    card = Scorecard("01_cloudcons")
    card.claim("Theirs", "", 1.0, runs.above(0), source="paper")
    card.claim("Ours, with their figure beside it", "0.5 (Table 1)")
    assert card.table("same")[["source", "verdict"]].to_numpy().tolist() == [
        ["paper", "holds"],
        ["ours", "not run"],
    ]


def test_halving_an_interval_takes_four_times_the_cases():
    assert growth_to_decide(Estimate(0.9, 0.7, 1.1), below(1)) == pytest.approx(4, rel=0.02)
    assert growth_to_decide(Estimate(1, 0.9, 1.1), below(1)) == float("inf")
