from unittest.mock import Mock

import pandas as pd
import pytest

from fleetcast.data.sets.quito import published_regimes
from fleetcast.metrics import mean_interval
from fleetcast_notebooks.quitobench import Scores, ratio, selection, tables

REGIMES = pd.Series({"a": "LOW_LOW_LOW", "b": "LOW_LOW_HIGH"})
FAMILY = {"ES": "baseline", "Median": "baseline", "fracast": "zero-shot"}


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
    plain = rows(ES=(1, 6), Median=(9, 5), fracast=(9, 4))
    seeds = [rows(DLinear=(2, 1), TSMixer=(3, 2)), rows(DLinear=(2, 5), TSMixer=(3, 2))]
    return Scores(plain, FAMILY, pd.concat(seeds), {"DLinear": {}, "TSMixer": {}}, REGIMES)


def test_seeds_are_averaged_before_models_are_ranked(scores):
    assert scores.order == ["TSMixer", "DLinear", "fracast", "Median", "ES"]
    assert scores.by("context")[8].tolist() == pytest.approx([4, 6, 8, 10, 12])


def test_the_best_network_is_picked_on_validation_and_its_rivals_on_the_test(scores):
    assert (scores.best, scores.rule, scores.rival) == ("DLinear", "Median", "TSMixer")


def test_a_ratio_is_the_first_over_the_second_and_needs_both(scores):
    assert ratio(scores.test, "model", ("DLinear", "ES"), 0).value == pytest.approx(0.5)
    assert ratio(scores.test, "forecastability", ("LOW", "HIGH"), 0).value == pytest.approx(0.25)
    assert ratio(scores.test, "model", ("DLinear", "Chronos-2"), 0) is None
    assert ratio(scores.test, "horizon", (2, 2), 0) is None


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
    best = pd.Series({"LOW_LOW_LOW": "Median"})
    tables.advice(run, labels, pd.Series(dtype=str), "ES", best, mean_interval(changes))
    choice, advice = (call.args[0] for call in run.table.call_args_list)
    assert (choice.verdict[0], advice.use.tolist()) == (verdict, use)


@pytest.mark.data("quito")
def test_only_quitos_items_take_the_published_regimes():
    number, theirs = next(published_regimes().regime.items())
    labels = pd.DataFrame({"regime": "ours"}, [f"quito_min: {number}", f"clusters: {number}"])
    selection.adopt_published_regimes(Mock(), labels)
    assert labels.regime.tolist() == [theirs, "ours"]
