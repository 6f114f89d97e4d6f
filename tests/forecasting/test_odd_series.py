"""Every public forecaster on series that start, end, jump and stand still, in any unit."""

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.data import Hierarchy
from fleetcast.forecasting import forecast_demand, forecaster, hierarchical
from fleetcast.forecasting.hierarchical.frt import FRT, Architecture
from fleetcast.forecasting.hierarchical.learning import Budget
from fleetcast.forecasting.neural.trainer import seeded

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCALES = [1e-9, 1.0, 1e12]
SANE = 10  # times the largest reading
STEPS, HORIZON = 98, 7


def odd(seed, scale):
    """Daily series, each with one oddity at a random place."""
    rng = np.random.default_rng(seed)
    day, at = np.arange(STEPS), STEPS - rng.integers(3, 12)
    usual = 10 + 2 * np.sin(2 * np.pi * day / 7) + rng.normal(0, 0.2, (7, STEPS))
    series = {
        "plain": usual[0],
        "late": np.where(day < at, np.nan, usual[1]),
        "ended": np.where(day < at, usual[2], np.nan),
        "woken": np.where(day < at, 0, usual[3]),
        "stopped": np.where(day < at, usual[4], 0),
        "step": np.where(day < at, 1, 5) * usual[5],
        "spike": np.where(day == at, 50, 1) * usual[6],
        "constant": np.full(STEPS, 10.0),
        "idle": np.zeros(STEPS),
    }
    wide = pd.DataFrame(series, pd.date_range("2024", periods=STEPS, name="ds"))
    table = wide.melt(var_name="unique_id", value_name="y", ignore_index=False).reset_index()
    return table.dropna().assign(y=lambda rows: scale * rows.y)


def assert_sane(found, largest, scale):
    """found[series, step, level], and each series' largest reading."""
    assert np.isfinite(found).all() and (np.diff(found) >= 0).all()
    limit = SANE * np.maximum(np.asarray(largest), scale)
    assert (np.abs(found).max(axis=(1, 2)) <= limit).all(), np.abs(found).max(axis=(1, 2)) / limit


MODELS = ["SeasonalNaive", "SeasonalMedian", "ES", "AutoETS", "AutoTheta", "fracast"]
NETWORKS = ["DLinear", "PatchTST", "DeepAR", "TFT"]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "scale"), list(enumerate(SCALES)))
@pytest.mark.parametrize("name", MODELS + NETWORKS)
def test_forecast(name, seed, scale):
    table = odd(seed, scale)
    model = forecaster(name, steps=8, batch_size=8)
    found = fleetcast.forecast(table, HORIZON, model, context=28).iloc[:, 2:].to_numpy()
    assert_sane(found.reshape(-1, HORIZON, 9), table.groupby("unique_id").y.max(), scale)


@pytest.mark.parametrize(("seed", "scale"), list(enumerate(SCALES)))
def test_reserve(seed, scale):
    table = odd(seed, scale).query("unique_id != 'late'")  # which is refused as too short
    found = fleetcast.reserve(table, 0.9, model="ridge").reserve.to_numpy()
    assert_sane(found[:, None, None], table.groupby("unique_id").y.max(), scale)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "scale"), list(enumerate(SCALES)))
def test_forecast_demand(seed, scale):
    with pytest.raises(fleetcast.InputError, match="'ended' has no demand in the last week"):
        forecast_demand(odd(0, scale))
    table = odd(seed, scale).query("unique_id != 'ended'")
    found = forecast_demand(table, horizon=60, level=0.9).pivot(index="unique_id", columns="ds")
    assert_sane(found.to_numpy()[..., None], table.groupby("unique_id").y.max(), scale)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "scale"), list(enumerate(SCALES)))
@pytest.mark.parametrize("name", ["Blend", "FRT"])
def test_hierarchies(name, seed, scale):
    whole = Hierarchy.from_labels(odd(seed, scale), [["unique_id"]])
    with seeded(seed):
        if name == "Blend":
            model = hierarchical.fit_blend(whole, HORIZON, seed, steps=32)
        else:
            model = FRT(whole, HORIZON, Architecture(1, 1, 1, heads=2, width=8))
            model.learn(whole, Budget(10, 8), seed)
    paths = model.sample(whole, HORIZON, 100)
    assert_sane(
        np.quantile(paths, [0.1, 0.9], axis=0).transpose(1, 2, 0), whole.values.max(1), scale
    )
    assert not paths[:, whole.summing.index.isin(["ended", "idle"])].any()
