import numpy as np
import pandas as pd
import pytest

from fleetcast_notebooks.hbnn import reservations
from fleetcast_notebooks.hbnn.study import Clusters, Forecast

ONE_SPREAD = 0.8413447460685429  # the level of a bound that is one spread above the mean


def forecast(actual, mean=0.0, aleatoric=0.0, epistemic=0.0, ahead=1, test_start=2):
    mean, aleatoric, epistemic, actual = np.broadcast_arrays(mean, aleatoric, epistemic, actual)
    return Forecast(mean, aleatoric, epistemic, actual.astype(float), ahead, test_start)


def rows(*forecasts, **columns):
    labels = {"model": "m", "resource": "cpu", "trace": "t", "seed": 0}
    return pd.DataFrame(labels | columns | {"forecast": forecasts})


def test_errors_keep_the_validation_and_test_parts_apart():
    found = reservations.point_errors(rows(forecast([1, 3, -2, 4])))
    assert found[["mse", "mae", "validation mse"]].to_numpy().tolist() == [[10, 3, 5]]


@pytest.mark.parametrize(("part", "sr", "tpr"), [("test", 75, 160), ("valid", 100, 800)])
def test_a_bound_is_scored_on_one_part_and_averaged_over_seeds(part, sr, tpr):
    # The spread is 5, so the two seeds reserve 6 and 10 at every step.
    seeds = rows(*(forecast([1, 1, 2, 8], mean, 3, 4) for mean in (1, 5)), seed=[0, 1])
    found = reservations.served(seeds, lambda f: f.gaussian([ONE_SPREAD]), [ONE_SPREAD], part)
    assert found[["sr", "tpr"]].to_numpy().tolist() == [pytest.approx([sr, tpr])]


def test_a_matched_margin_is_the_least_that_covers_as_many_test_steps_as_the_rival():
    actual = [50, 50, 1, 2, 3, 4]
    rival = forecast(actual, mean=[0, 0, 9, 0, 9, 9], aleatoric=1)  # covers three of the four
    found = reservations.matched(rows(forecast(actual)), rows(rival), [0.5])
    assert found[["sr", "tpr"]].to_numpy().tolist() == [pytest.approx([75, 100 * 4 * 3 / 10])]


def test_a_calibrated_bound_knows_an_outcome_only_once_it_is_in_the_window():
    calm, surge = (forecast([1, 1, 1, load, 1, 1, 1], ahead=3) for load in (1, 9))
    rise = surge.calibrated([0.95], memory=9) - calm.calibrated([0.95], memory=9)
    assert rise[:, 0].tolist() == [0, 0, 0, 0, 0, 0, 8]


def test_the_model_with_the_smaller_errors_wins_the_test():
    noise = np.random.default_rng(0).normal(size=(2, 200))
    pair = forecast(np.zeros(200), 3 * noise[0]), forecast(np.zeros(200), noise[1])
    wins = reservations.significant_wins(rows(*pair, model=["far", "near"]))
    assert wins.loc["near", "far"] == wins.to_numpy().sum() == 1


def test_the_last_value_is_as_old_as_the_horizon():
    ramp = pd.DataFrame([np.arange(200.0)], ["cpu"], pd.date_range("2024", periods=200))
    rules = (
        Clusters.of({"ramp": ramp}, window=8).training_set(["ramp"]).baselines(window=8, ahead=3)
    )
    last = rules.set_index("model").forecast["last value"]
    assert (last.actual - last.mean == 3).all()
    assert last.actual[last.test].tolist() == list(range(160, 200))
