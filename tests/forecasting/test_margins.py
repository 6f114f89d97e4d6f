"""Levels that hold on data that the method has not seen."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsforecast.models import CrostonClassic

import fleetcast
from fleetcast import InputError
from fleetcast.forecasting import Forecaster, Task, backtest
from fleetcast.forecasting.automatic import Automatic
from fleetcast.forecasting.margins import margins, widening


def long(values):
    table = pd.DataFrame(values).stack(future_stack=True).rename_axis(["unique_id", "ds"])
    return table.reset_index(name="y")


def test_margins_are_the_errors_quantiles_with_students_allowance():
    errors = np.r_[-9:10][:, None] * np.ones(2)  # 19 origins, whose 0.95 quantile is the largest
    allowance = stats.t.ppf(0.95, 19) / stats.norm.ppf(0.95) * np.sqrt(1 + 1 / 19)
    found = margins(errors, 190, 7, [0.05, 0.5, 0.95])
    np.testing.assert_allclose(found, np.tile([-9 * allowance, 0, 9 * allowance], (2, 1)))
    assert not margins(errors - 9, 190, 7, [0.95]).any()
    assert margins(errors - 9, 190, 7, [0.95], either_way=True).min() > 17


@pytest.mark.parametrize("seed", range(5))
def test_margins_rise_with_the_level_and_the_steps_ahead(seed):
    rng = np.random.default_rng(seed)
    errors = rng.standard_t(2, (12, 40)).cumsum(axis=1) + seed
    errors[np.arange(12)[:, None] * 3 + np.arange(40) >= 36] = np.nan
    found = margins(errors, 36, 7, [0.001, 0.2, 0.499, 0.5, 0.501, 0.7, 0.99])
    assert (np.diff(found, axis=1) >= 0).all() and (np.diff(abs(found), axis=0) >= -1e-9).all()


def test_widening_by_hand():
    actual, levels = np.linspace(-1, 4, 8 * 99).reshape(8, 99), np.array([0.1, 0.5, 0.9])
    bands = np.broadcast_to([-1.0, 0, 1], (8, 99, 3))
    # A tenth lies above 3.5, and eight cases weigh as much as the model's own band.
    assert widening(actual, bands, levels) == pytest.approx([3.5**0.5, 1, 3.5**0.5], rel=1e-3)
    assert widening(actual / 9, bands, levels).tolist() == [1, 1, 1]


def test_auto_calibrates_the_level_that_was_asked_and_not_only_the_middle():
    class Gaussian(Forecaster):
        """Its 80% band is right, and its tails are thin."""

        def predict(self, context, task):
            quantiles = stats.norm.ppf(task.levels) * stats.t.ppf(0.9, 2) / stats.norm.ppf(0.9)
            return np.tile(quantiles, (len(context), task.horizon, 1))

    values, task = (
        np.random.default_rng(0).standard_t(2, (400, 168)),
        Task(24, 144, 24, (0.9, 0.99)),
    )
    covered = [
        (values[:, 144:, None] <= backtest(model, values, [144], task).quantiles[0]).mean((0, 1))
        for model in (Gaussian(), Automatic(Gaussian()))
    ]
    assert covered[0] == pytest.approx([0.9, 0.962], abs=0.01)
    assert covered[1][0] == pytest.approx(0.9, abs=0.02) and 0.985 < covered[1][1] < 0.996


@pytest.mark.parametrize(
    ("horizon", "season", "forecast", "check"),
    [(1, 24, 672, 168), (72, 24, 1008, 504), (168, 24, 2048, 1176), (24, 288, 2048, 2024)],
)
def test_auto_reads_fewer_hours_for_a_short_horizon(horizon, season, forecast, check):
    seen = []

    class Noting(Forecaster):
        def predict(self, context, task):
            seen.append(context)
            return np.tile(task.levels, (len(context), task.horizon, 1))

    Automatic(Noting()).predict(np.arange(3000.0)[None], Task(horizon, 3000, season))
    np.testing.assert_array_equal(seen[0][0], np.arange(3000)[-forecast:])
    np.testing.assert_array_equal(seen[1][0], np.arange(3000 - horizon)[-check:])


@pytest.mark.parametrize("horizon", [1, 24])
def test_a_point_model_gets_quantiles_from_its_errors(horizon):
    rng = np.random.default_rng(0)
    values = rng.gamma(2, 1, (12, 2400)) * 10.0 ** np.arange(12)[:, None]
    found = fleetcast.forecast(long(values[:, :400]), horizon, CrostonClassic(), [0.1, 0.5, 0.95])
    first = found.groupby("unique_id").first()
    covered = [(values[:, 400:] <= first[[level]].to_numpy()).mean() for level in ("0.1", "0.95")]
    assert covered == pytest.approx([0.1, 0.95], abs=0.035)
    assert first["0.5"][0] == CrostonClassic().forecast(values[0, :400], 1)["mean"].item()


def test_a_series_too_new_to_backtest_still_gets_a_band():
    table = long(np.random.default_rng(0).normal(9, 1, (3, 200)))
    found = fleetcast.forecast(table.drop(index=range(196)), 3, "Median", [0.1, 0.5, 0.9])
    assert (found[["0.1", "0.5", "0.9"]].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)


@pytest.mark.slow
def test_a_network_with_one_quantile_gives_that_one_or_is_refused():
    from neuralforecast.losses.pytorch import MAE, QuantileLoss
    from neuralforecast.models import NLinear

    table = long(np.random.default_rng(0).normal(9, 1, (3, 120)))
    upper, middle = (NLinear(2, 8, loss=loss, max_steps=2) for loss in (QuantileLoss(0.9), MAE()))
    assert list(fleetcast.forecast(table, 2, upper, 0.9)) == ["unique_id", "ds", "0.9"]
    with pytest.raises(InputError, match=r"trained for the level 0\.9 alone"):
        fleetcast.forecast(table, 2, upper)
    assert (fleetcast.forecast(table, 2, middle).eval("`0.1` < `0.9`")).all()
