import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.metrics import Estimate, bootstrap, geometric_ratio, mean_interval, ratio_interval
from fleetcast_notebooks import harness as runs
from fleetcast_notebooks.harness.scorecard import Scorecard, as_markdown
from fleetcast_notebooks.harness.verdicts import below, growth_to_decide

BASE = np.array([1.0, 2, 3, 4])
WOBBLE = np.array([0.01, -0.01, 0.01, -0.01])
SCORES = pd.DataFrame(
    {
        "ours": BASE + WOBBLE,
        "twin": 0.1 * BASE,
        "weak": 4 * BASE,
        "strong": 0.5 * BASE,
        "naive": 0.8 * BASE,
    }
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


@pytest.mark.parametrize(
    ("found", "cases", "reason"),
    [
        (mean_interval([0.5]), None, "too few cases"),
        (mean_interval([0.5, 0.501]), None, "too few cases"),
        (mean_interval([0.5, 0.501]).clipped(0, 1), None, "too few cases"),
        (ratio_interval([1, 2.001], [2, 4]), None, "too few cases"),
        (geometric_ratio([1, 2.001], [2, 4]), None, "too few cases"),
        (geometric_ratio(np.arange(1, 9), [20, 21], paired=False), None, "too few cases"),
        (mean_interval(np.linspace(0, 0.5, 24), block=12), None, "too few cases"),
        (0.5, 2, "too few cases"),
        (mean_interval([0.5] * 30), None, "no spread"),
        (ratio_interval(0.1 * np.arange(1, 30), np.arange(1, 30)), None, "no spread"),
        (Estimate(0.65, 0.66, 0.95), None, "outside its interval"),
    ],
)
def test_too_little_evidence_gives_no_verdict_either_way(found, cases, reason):
    card = Scorecard("01_cloudcons")
    card.claim("Below", "", found, runs.below(1), cases=cases)
    card.claim("Above", "", found, runs.above(1), cases=cases)
    table = card.table("same")
    assert set(table.verdict) == {"inconclusive"}
    assert table.measured.str.endswith(f"({reason})").all()


def test_three_cases_can_decide():
    card = Scorecard("01_cloudcons")
    card.claim("An interval", "", mean_interval([0.5, 0.51, 0.52]), runs.below(1))
    card.claim("A count", "", 0, runs.at_most(0), cases=3)
    assert set(card.table("same").verdict) == {"holds"}


def test_a_bootstrap_holds_its_own_estimate():
    distinct_rows = bootstrap(lambda rows: len(set(rows)), 50)  # every resample has fewer
    assert distinct_rows.low < distinct_rows.value == distinct_rows.high == 50


def test_headlines_come_first_and_checks_are_folded_away():
    card = Scorecard("05_frt_hierarchy")
    card.claim("A check")
    assert "<details>" not in as_markdown(card.table("same"))
    card.wins("The main thing", SCORES, "ours", headline=True)
    shown, _, folded = as_markdown(card.table("same")).partition("<details>")
    assert "The main thing" in shown and "A check" not in shown and "A check" in folded
