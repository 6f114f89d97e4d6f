from unittest.mock import Mock

import pandas as pd
import pytest

from fleetcast.data.sets.multichannel import published_regimes
from fleetcast.metrics import mean_interval
from fleetcast_notebooks.quitobench import Scores, ratio, selection, tables

REGIMES = pd.Series({"a": "LOW_LOW_LOW", "b": "LOW_LOW_HIGH"})
FAMILY = {"ES": "baseline", "Median": "baseline", "fracast": "zero-shot"}
FAMILY |= {"DLinear": "neural", "TSMixer": "neural"}


def rows(**maes):
    """From each model's validation and test MAE on item a. Those on b are four times as large."""
    records = [
        {"model": model, "part": part, "item": item, "mae": scale * mae}
        for model, both in maes.items()
        for part, mae in zip(["valid", "test"], both)
        for item, scale in [("a", 1), ("b", 4)]
    ]
    return pd.DataFrame(records).assign(mode="univariate", context=8, horizon=2, mse=1, size=1)


@pytest.fixture
def scores():
    plain = rows(ES=(1, 6), Median=(9, 5), fracast=(9, 4), again=(0, 0.5))
    seeds = [rows(DLinear=(2, 1), TSMixer=(3, 2)), rows(DLinear=(2, 5), TSMixer=(3, 2))]
    return Scores(pd.concat([plain, *seeds]), FAMILY, REGIMES)


def test_seeds_are_averaged_and_a_second_recipe_is_set_aside_before_models_are_ranked(scores):
    assert scores.order == ["TSMixer", "DLinear", "fracast", "Median", "ES"]
    assert scores.ranks.TSMixer.tolist() == [1, 1] and set(scores.aside.model) == {"again"}
    assert scores.by("context")[8].tolist() == pytest.approx([5, 7.5, 10, 12.5, 15])


def test_the_best_network_is_picked_on_validation_and_the_best_rule_on_the_test(scores):
    assert (scores.picked("neural"), scores.rule) == ("DLinear", "Median")


def test_models_that_take_turns_share_a_place():
    maes = [{"ES": 3, "Median": 1 + n % 2, "DLinear": 2 - n % 2, "fracast": 0} for n in range(20)]
    table = pd.DataFrame(maes).rename_axis("item", axis=0).rename_axis("model", axis=1)
    table = table.stack().reset_index(name="mae").assign(part="test", mode="", context=8, horizon=2)
    found = Scores(table.assign(mse=1, size=1), FAMILY, pd.Series("LOW_LOW_LOW", range(20)))
    expected = {"fracast": "1", "DLinear": "2 to 3", "Median": "2 to 3", "ES": "4"}
    assert found.places(seed=0).to_dict() == expected


def test_a_ratio_is_the_first_over_the_second_and_needs_both(scores):
    assert ratio(scores.test, "model", ("DLinear", "ES"), 0).value == pytest.approx(0.5)
    assert ratio(scores.test, "forecastability", ("LOW", "HIGH"), 0).value == pytest.approx(0.25)
    assert ratio(scores.test, "model", ("DLinear", "Chronos-2"), 0) is None
    assert ratio(scores.test, "horizon", (2, 2), 0) is None


def test_the_mean_follows_the_large_item_and_the_typical_error_does_not():
    table = pd.DataFrame({"model": list("xxyy"), "item": list("abab"), "mae": [1, 100, 2, 50]})
    found = [ratio(table, "model", ("x", "y"), 0, geometric).value for geometric in (False, True)]
    assert found == pytest.approx([101 / 52, 1])


@pytest.mark.parametrize(
    ("changes", "verdict", "use"),
    [
        ([-1, -1.01, -1.02], "better", ["Median", "ES"]),
        ([1, 1.01, 1.02], "worse", ["ES", "ES"]),
        ([-1, -1.01], "not clearly different", ["ES", "ES"]),
        ([0, 0, 0], "not clearly different", ["ES", "ES"]),
    ],
)
def test_advice_follows_the_regime_only_on_enough_evidence(changes, verdict, use):
    run, labels = Mock(), REGIMES.to_frame("regime").assign(**dict.fromkeys(tables.MEASURES, 0))
    table, rules = rows(ES=(1, 1), Median=(2, 2)), {"ES": "baseline", "Median": "baseline"}
    table.loc[(table.model == "Median") & (table["item"] == "a"), "mae"] = 0
    assert tables.choice(run, {"all": mean_interval(changes)}) == verdict
    tables.advice(run, Scores(table, rules, REGIMES), labels, pd.Series(dtype=str), verdict)
    assert run.table.call_args.args[0].use.tolist() == use


@pytest.mark.data("quito")
def test_only_quitos_items_take_the_published_regimes():
    number, theirs = next(published_regimes().regime.items())
    labels = pd.DataFrame({"regime": "ours"}, [f"quito_min: {number}", f"clusters: {number}"])
    selection.adopt_published_regimes(Mock(), labels)
    assert labels.regime.tolist() == [theirs, "ours"]
