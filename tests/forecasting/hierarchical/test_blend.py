from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter

import fleetcast
from fleetcast import InputError
from fleetcast.data import Hierarchy
from fleetcast.data.sets.simulators import simulate_growth
from fleetcast.forecasting.hierarchical import LEVELS, Study, fit_blend, forecast
from fleetcast.forecasting.hierarchical.blend.ingredients import ingredients
from fleetcast.forecasting.hierarchical.blend.network import ancestors
from fleetcast.forecasting.hierarchical.blend.training import Examples, held_out_stretches
from fleetcast.forecasting.hierarchical.study import naive_quantiles, quantiles_of
from fleetcast.metrics import crps

NOISE = np.random.default_rng(0).normal(size=(4, 40))


def quick(hierarchy, horizon, samples=21, seed=0):
    return fit_blend(hierarchy, horizon, seed, steps=8).sample(hierarchy, horizon, samples, seed)


def test_forecast_continues_a_known_process_with_the_right_spread(zones, monkeypatch, capsys):
    monkeypatch.delenv("FLEETCAST_PROGRESS", raising=False)
    truth = np.resize([50.0, 100, 200, 100], 84) * np.array([[1], [2], [3], [4]])
    noisy = truth + np.random.default_rng(0).normal(0, 10, truth.shape)
    paths = fleetcast.forecasting.hierarchical.forecast(zones(noisy[:, :80]), 4, model="Blend")
    assert paths.shape == (500, 7, 4) and not capsys.readouterr().err  # no bar in a log
    np.testing.assert_allclose(paths[:, -4:].mean(axis=0), truth[:, 80:], atol=12)
    assert 10 < paths[:, -4:].std(axis=0).mean() < 15  # a few past errors can only widen the bands
    # Four independent zones have 20 by their noise alone, and four in lockstep would have 40.
    assert 18 < paths[:, 0].std(axis=0).mean() < 37


def spikes(shape=(25, 120)):
    """Daily counts with a weekend, and rare bursts that fade within days."""
    rng = np.random.default_rng(0)
    weekend = rng.normal(0.1, 0.12, (shape[0], 1)) * (np.arange(shape[1]) % 7 > 4)
    level = rng.normal(5, 1, (shape[0], 1)) + lfilter([0.06], [1, -0.97], rng.normal(size=shape))
    bursts = lfilter([1], [1, -0.4], (rng.random(shape) < 0.015) * rng.lognormal(1, 1.3, shape))
    return rng.poisson(np.exp(level + weekend + rng.normal(0, 0.15, shape)) * (1 + bursts))


@pytest.mark.parametrize(("kind", "horizon"), [("trends", 8), ("spikes", 3)])
def test_it_beats_seasonal_naive_on_trends_and_on_spikes(zones, kind, horizon):
    hierarchy = simulate_growth(10, 120) if kind == "trends" else zones(spikes(), "D")
    study = Study.of(hierarchy, horizon, 4)
    model = fit_blend(hierarchy.until(study.origins[-1]), horizon, steps=80)
    ours, naive = 0, 0
    for past, actual in map(study.case, study.origins):
        ours += crps(actual.to_numpy(), quantiles_of(model.sample(past, horizon)), LEVELS)
        naive += crps(actual.to_numpy(), naive_quantiles(past, horizon), LEVELS)
    assert ours < 0.8 * naive


@pytest.mark.parametrize(
    ("values", "step"),
    [
        (0 * NOISE, "QS"),
        (0 * NOISE + 3, "MS"),
        (NOISE, "D"),
        (NOISE[:, :6] + 5, "MS"),
        (NOISE[:1] + 5, "2D"),
        ((NOISE > 1) * 1e12, "W"),
        (1e-9 * NOISE.clip(0) * (np.arange(40) > 30), "B"),
        (NOISE.repeat(10, axis=1) + 5, "h"),
    ],
    ids=["zero", "flat", "signed", "short", "one series", "huge", "late and tiny", "hourly"],
)
def test_paths_are_finite_coherent_and_on_scale(zones, values, step):
    hierarchy = zones(values, step)
    paths = quick(hierarchy, 9)
    bottom = paths[:, -len(values) :]
    np.testing.assert_allclose(paths, hierarchy.summing.to_numpy() @ bottom)
    assert np.abs(bottom).mean() <= 2 * np.abs(values).max()
    assert (paths.min() < 0) == (values.min() < 0)


def test_a_seed_repeats_and_units_do_not_matter(zones):
    hierarchy = zones(NOISE + 5)
    paths = quick(hierarchy, 3)
    np.testing.assert_array_equal(paths, quick(hierarchy, 3))
    assert not np.allclose(paths, quick(hierarchy, 3, seed=1))
    in_bytes = quick(replace(hierarchy, bottom=2**30 * hierarchy.bottom), 3)
    np.testing.assert_allclose(in_bytes / 2**30, paths, rtol=1e-4)


def test_paths_wander_if_the_series_do(zones):
    def correlation(values):
        paths = quick(zones(values), 4, samples=500)[:, -1]
        return np.corrcoef(paths[:, 2], paths[:, 3])[0, 1]

    assert correlation(100 + NOISE.cumsum(axis=1)) > 0.5 > correlation(100 + NOISE)


@pytest.mark.parametrize("seed", range(5))
def test_the_layers_hold_exactly_the_sums_of_any_matrix(seed):
    upper = np.random.default_rng(seed).random((5, 6)) < 0.4
    upper[:, 0] |= ~upper.any(axis=1)
    names = list("abcdef")
    table = pd.DataFrame(1.0, pd.date_range("2025", periods=3, name="ds"), names)
    table = table.reset_index().melt("ds", var_name="unique_id", value_name="y")
    hierarchy = Hierarchy.from_matrix(table, pd.DataFrame(upper * 1, list("vwxyz"), names))
    rebuilt = np.eye(11, 6, -5)
    for layer in ancestors(hierarchy):
        rebuilt[layer, np.arange(6)] = 1
    np.testing.assert_array_equal(rebuilt, hierarchy.summing)


def test_the_ingredients_of_a_line_with_a_season():
    line, season = 1000 + 0.1 * np.arange(40), np.resize([3, -1, -4, 2], 40)
    made = ingredients((line + season)[None], [4], 4)
    np.testing.assert_allclose(made.profiles[0, 3], [3, -1, -4, 2], atol=0.02)
    np.testing.assert_allclose(made.slopes, 0.1, atol=0.005)
    np.testing.assert_allclose(made.levels[0, 3] + 0.1 * made.ages, line[-1], atol=0.06)


def test_an_example_sees_nothing_after_its_origin_and_members_validate_apart(zones):
    def examples(values):
        return Examples(zones(values), 2, np.arange(20, 40), lambda: None)

    reordered = np.c_[NOISE[:, :30], NOISE[:, :29:-1]]  # which keeps the unit
    first, second = examples(NOISE), examples(reordered)
    for ours, theirs in zip(first.at([10]), second.at([10])):
        torch.testing.assert_close(ours, theirs)
    assert not torch.allclose(first.at([11]).levels, second.at([11]).levels)
    stretches = [set(first.times[held].tolist()) for held in held_out_stretches(first)]
    assert stretches == [{37, 38, 39}, {34, 35, 36}, {31, 32, 33}, {28, 29, 30}]


def test_bad_input_is_named(zones):
    forecast, good = fleetcast.forecasting.hierarchical.forecast, zones(NOISE)
    for arguments, message in [
        ((good, 0), "horizon"),
        ((good, 2.5), "horizon"),
        ((good, 2, 0), "samples"),
        ((good.until(4), 2), "too few"),
        ((good.bottom, 2), "from_labels"),
        ((replace(good, bottom=good.bottom.mask(good.bottom > 1)), 2), "not finite"),
    ]:
        with pytest.raises(InputError, match=message):
            forecast(*arguments)


def four_pods(seed, absent, instead):
    hour, noise = np.arange(336), np.random.default_rng(seed).normal(1, 0.02, (4, 336))
    load = np.c_[[10, 20, 30, 40]] * (1 + 0.2 * np.sin(2 * np.pi * hour / 24)) * noise
    load[3, absent] = instead
    wide = pd.DataFrame(load.T, pd.date_range("2024", periods=336, freq="h", name="ds"))
    table = wide.melt(var_name="pod", value_name="y", ignore_index=False).reset_index().dropna()
    return Hierarchy.from_labels(table.assign(zone=table.pod < 2), [["zone", "pod"]], "interpolate")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*ended")
@pytest.mark.parametrize(("absent", "total"), [(slice(-6), 100), (slice(-6, None), 60)])
def test_a_pod_that_has_just_begun_or_ended_counts_as_it_is_now(absent, total):
    pods = four_pods(0, absent, np.nan)
    paths = fit_blend(pods, 24, steps=16).sample(pods, 24, samples=50)
    assert paths[:, 0].mean() == pytest.approx(total, rel=0.02)


@pytest.mark.slow
def test_a_jump_from_zero_does_not_drive_the_training_astray():
    paths = forecast(four_pods(1, slice(-6), 0), 24, samples=50, model="Blend")
    assert 60 < np.median(paths[:, 0]) < 130
