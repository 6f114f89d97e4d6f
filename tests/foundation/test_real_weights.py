"""The models with their real weights, against each package's own call.

Chronos-Bolt is tiny, and always runs. The others need FLEETCAST_REQUIRE_WEIGHTS=1, as in CI.
"""

import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch

import fleetcast
from fleetcast import InputError
from fleetcast.data import Hierarchy
from fleetcast.forecasting import (
    DECILES,
    Task,
    backtest,
    forecaster,
    hierarchical,
    missing_requirement,
)
from fleetcast.metrics import crps

pytestmark = pytest.mark.slow
RNG = np.random.default_rng(0)
WAVES = 5 + np.sin(np.arange(150) * np.pi / 12 + np.arange(4)[:, None])
SERIES = (WAVES + RNG.normal(0, 0.2, WAVES.shape)).astype(np.float32)
CONTEXT, ACTUAL, TASK = SERIES[:, :120], SERIES[:, 120:], Task(30, 120, 24, DECILES)
LARGE = ["Chronos-2", "TimesFM-2.5", "FlowState"]


def real(name, **options):
    required = os.environ.get("FLEETCAST_REQUIRE_WEIGHTS")
    if name in LARGE and not required:
        pytest.skip(f"{name} is a large download: set FLEETCAST_REQUIRE_WEIGHTS=1")
    if not required and (why := missing_requirement(name)):
        pytest.skip(why)
    return forecaster(name, {"precision": "float32"} | options)


@cache
def pipeline(name):
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained(str(real(name).weights.path))


def chronos(inputs, **options):
    found, _ = pipeline("Chronos-2").predict_quantiles(inputs, 30, list(DECILES), **options)
    return np.sort(np.concatenate(found))


def package(name):
    """On the raw series, with the settings of each model's card."""
    folder, x = str(real(name).weights.path), torch.tensor(CONTEXT)
    if name == "Chronos-2":
        return chronos(x[:, None])
    if name == "Chronos-Bolt":
        return pipeline(name).predict_quantiles(x, 30, list(DECILES))[0]
    if name == "TimesFM-2.5":
        import timesfm

        model = timesfm.TimesFM_2p5_200M_torch.from_pretrained(folder, torch_compile=False)
        flags = {"use_continuous_quantile_head": True, "per_core_batch_size": 4}
        model.compile(timesfm.ForecastConfig(128, 128, normalize_inputs=True, **flags))
        return model.forecast(30, list(CONTEXT))[1][..., 1:]
    from tsfm_public import FlowStateForPrediction

    with torch.no_grad():
        network = FlowStateForPrediction.from_pretrained(folder)
        found = network(x[..., None], prediction_length=30, scale_factor=1.0, batch_first=True)
    return found.quantile_outputs[..., 0].mT


@pytest.mark.parametrize("name", ["Chronos-Bolt", *LARGE])
def test_it_gives_its_packages_forecast_at_any_precision_and_in_any_company(name):
    found, expected = real(name).predict(CONTEXT, TASK), np.sort(package(name))
    # FlowState's package takes deciles across the nine heads, where we give the heads.
    theirs = np.moveaxis(np.quantile(found, DECILES, -1), 0, -1) if name == "FlowState" else found
    np.testing.assert_allclose(theirs, expected, atol=0.01)
    assert np.abs(found[..., 4] - WAVES[:, 120:]).mean() < 0.2

    ragged = np.vstack([CONTEXT, np.zeros(120)])
    ragged[1, :21], ragged[2, :70] = np.nan, np.nan
    together = real(name).predict(ragged, TASK)
    for row, first in enumerate([0, 21, 70, 0]):
        alone = real(name).predict(CONTEXT[[row], first:], TASK)
        np.testing.assert_allclose(together[row], alone[0], atol=1e-3)
    assert not together[4].any()

    if name in LARGE:
        halved = real(name, precision="bfloat16").predict(CONTEXT, TASK)
        assert 0 < np.abs(halved - found).max() < 0.05
        assert crps(ACTUAL, halved) == pytest.approx(crps(ACTUAL, found), rel=0.005)


@pytest.mark.parametrize("options", [{"channels": 2}, {"cross_learning": True}])
def test_chronos_takes_series_together(options):
    found = real("Chronos-2", **options).predict(CONTEXT, TASK)
    items = CONTEXT.reshape(-1, options.get("channels", 1), 120)
    expected = chronos(items, cross_learning="cross_learning" in options)
    np.testing.assert_allclose(found, expected, atol=1e-3)
    assert np.abs(found - chronos(CONTEXT[:, None])).max() > 0.01
    with pytest.raises(InputError, match="4 series do not make items of 3"):
        backtest(real("Chronos-2", channels=3), CONTEXT, [120], TASK)


def test_auto_is_chronos_and_uses_what_is_known_in_advance():
    model, times = real("Chronos-2"), pd.date_range("2025-01-01", periods=150, freq="h")
    event = np.random.default_rng(1).random(150).round()
    table = pd.DataFrame({"unique_id": "a", "ds": times, "y": SERIES[0] + 4 * event})
    events = pd.DataFrame({"ds": times, "event": event})
    given = {"target": table.y[:120].to_numpy(), "past_covariates": {"event": event[:120]}}
    expected = chronos([given | {"future_covariates": {"event": event[120:]}}])
    found = fleetcast.forecast(table[:120], 30, model, covariates=events)
    np.testing.assert_allclose(found.iloc[:, 2:], expected[0], atol=1e-3)

    auto = fleetcast.forecast(table[:120], 30, covariates=events)
    assert auto.attrs["model"] == "Chronos-2"
    np.testing.assert_allclose(auto["0.5"], found["0.5"], atol=0.1)
    told, blind = (
        fleetcast.compare(table, ["auto"], 30, 1, covariates=known).leaderboard.set_index("model")
        for known in (events, None)
    )
    assert told.crps["auto"] < 0.3 * blind.crps["auto"]


def test_auto_widens_bands_that_were_too_narrow_a_horizon_ago():
    model, auto = real("Chronos-2", precision=None), forecaster("auto")
    calm = np.tile(CONTEXT, (2, 1))
    rough = calm + np.random.default_rng(0).normal(0, 3, calm.shape) * (np.arange(120) >= 90)
    widths = [
        np.ptp(auto.predict(x, TASK), -1) / np.ptp(model.predict(x, TASK), -1)
        for x in (calm, rough)
    ]
    assert widths[0].max() < 1.1
    # At most ten times, of which two windows of eight series earn two thirds.
    assert widths[1].min() > 2 and widths[1].max() <= 10 ** (16 / 24)
    idle = auto.predict(np.vstack([rough, np.zeros((24, 120))]), TASK)
    np.testing.assert_allclose(idle[:8], auto.predict(rough, TASK))


def test_timesfm_can_keep_load_positive():
    bursts = np.random.default_rng(0).exponential(size=(2, 120)) ** 4 - [[0], [1]]
    free, held = (real("TimesFM-2.5", positive=p).predict(bursts, TASK) for p in (False, True))
    assert (free.min(axis=(1, 2)) < 0).all()
    np.testing.assert_array_equal(held, [free[0].clip(0), free[1]])


def test_a_hierarchy_and_a_reservation_use_chronos_2_when_it_is_there():
    real("Chronos-2")
    hours = pd.date_range("2024", periods=120, freq="h", name="ds")
    table = pd.DataFrame(CONTEXT.T, hours).melt(None, None, "unique_id", "y", ignore_index=False)
    table = table.reset_index()
    whole = Hierarchy.from_labels(table, [["unique_id"]])
    theirs = hierarchical.forecast(whole, 30, samples=100)[1::2]
    np.testing.assert_allclose(theirs[:, 0], theirs[:, 1:].sum(axis=1))
    assert np.abs(theirs[:, 1:].mean(axis=0) - WAVES[:, 120:]).mean() < 0.15

    found = fleetcast.reserve(table[:120], 0.9, ahead=1, memory=30, model="Chronos-2")
    assert found.attrs["model"] == "Chronos-2"
    assert 0 < found.reserve[0] - WAVES[0, 120] < 0.7
