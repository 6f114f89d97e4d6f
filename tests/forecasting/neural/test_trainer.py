import math

import pytest
import torch

from fleetcast.forecasting.neural import LearningCurve
from fleetcast.forecasting.neural.trainer import Dropout, seeded, train


@pytest.mark.parametrize(
    ("checks", "flags"),
    [
        ([9, 5, 3, 2.1, 2.05, 2], []),
        ([9, 5, 2, 3, 4, 5], []),
        ([2, 3, 4, 5], ["best at its first check"]),
        ([9, 8, 7, 6], ["still improving"]),
        ([9], ["still improving"]),
        ([30, 20, 25], ["loses to the naive rule"]),
        ([-1, -2, -3, -4], ["still improving"]),  # a likelihood may be negative
    ],
)
def test_a_curves_flags(checks, flags):
    validation = (math.inf, *checks)
    assert LearningCurve(validation, validation, naive=10).flags == flags


@pytest.mark.parametrize("one_cycle", [None, 100])
def test_the_curve_records_both_losses_and_the_best_weights_are_kept(one_cycle):
    line = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.zeros_(line.weight)

    def losses():  # training pulls the weight to 2, past the 1 that validation wants
        return ((line.weight.sum() - 2) ** 2 for _ in range(10))

    def validate():
        return (line.weight.item() - 1) ** 2

    settings = {"epochs": 10, "patience": 10, "learning_rate": 0.04, "one_cycle": one_cycle}
    curve = train(line, losses, validate, **settings)
    assert list(curve.training[1:]) == sorted(curve.training[1:], reverse=True)
    assert 1 < curve.best < 10 and validate() == curve.validation[curve.best] < 0.05


def test_dropout_drops_each_unit_independently_at_its_rate_and_keeps_the_mean():
    dropout, ones = Dropout(0.25), torch.ones(4, 5)
    with seeded(0):
        kept = torch.stack([dropout(ones).flatten() for _ in range(4000)])
    assert kept.unique().tolist() == pytest.approx([0, 4 / 3])
    torch.testing.assert_close(kept.mean(dim=0), ones.flatten(), rtol=0, atol=0.04)
    between_steps = torch.cat([kept[1:], kept[:-1]], dim=1).T.corrcoef()
    torch.testing.assert_close(between_steps, torch.eye(40), rtol=0, atol=0.07)
    assert dropout.eval()(ones).equal(ones)


def test_training_stops_after_its_patience():
    line, scores = torch.nn.Linear(1, 1), iter([5, 3, 4, 4, 1])
    settings = {"epochs": 5, "patience": 2, "learning_rate": 0.01}
    curve = train(line, lambda: [line.weight.sum()], lambda: next(scores), **settings)
    assert curve.validation[1:] == (5, 3, 4, 4)
