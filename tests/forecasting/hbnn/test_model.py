from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from fleetcast import InputError
from fleetcast.data import load_cluster, to_wide
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.hbnn import ClusterModel, Settings, search
from fleetcast.forecasting.hbnn.examples import Examples
from fleetcast.forecasting.hbnn.network import HEADS, Network, Variational
from fleetcast.forecasting.neural.trainer import size
from fleetcast.forecasting.windows import Trace, split, windows_before

NOISE = np.random.default_rng(0).normal(0, 0.1, (1500, 2))
TRACE = Trace(np.sin(np.arange(1500) / 3)[:, None] + NOISE, 1000, 1200, 1200)
SMALL = Settings(window=16, kernel=4, stride=4, epochs=12, batch_size=32, learning_rate=0.01)
QUICK, TEST = replace(SMALL, epochs=1, batches=3), range(1200, 1500)


@pytest.mark.data("clusters")
def test_the_baselines_on_the_papers_traces():
    last, ridge = [], []
    for trace in split(
        {name: to_wide(load_cluster(name)) for name in PAPER_TRACES}, False
    ).values():
        steps = range(trace.test_start, len(trace.values))
        last.append(((trace.values[steps] - trace.values[steps.start - 3 : -3]) ** 2).mean(axis=0))
        forecast = fit_ridge(trace, 288, 3)[1].predict(trace.values, steps)
        ridge.append(((trace.values[steps] - forecast) ** 2).mean(axis=0))
    assert np.mean(last, axis=0) == pytest.approx([0.0053, 0.0044], abs=1e-4)
    assert np.mean(ridge, axis=0) == pytest.approx([0.0042, 0.0039], abs=1e-4)


def test_the_target_is_the_third_step_after_the_window():
    assert windows_before(np.arange(20)[:, None], range(10, 11), 4, 3).tolist() == [[[4, 5, 6, 7]]]


def test_pooled_traces_stop_at_any_test_period_of_the_same_dates():
    def wide(start, steps):
        return pd.DataFrame(0, ["cpu"], pd.date_range(start, periods=steps))

    wides = {"long": wide("2020", 200), "short": wide("2020", 100), "later": wide("2023", 100)}
    assert [trace.valid_end for trace in split(wides, True).values()] == [80, 80, 80]
    assert [trace.valid_end for trace in split(wides, False).values()] == [160, 80, 80]


@pytest.mark.parametrize(
    "settings", [*(replace(SMALL, head=h) for h in HEADS), replace(SMALL, anchored=True)]
)
@pytest.mark.slow
def test_each_head_learns_the_signal_and_the_noise(settings):
    found = ClusterModel.fit({"a": TRACE}, settings).predict(TRACE.values, TEST, "a")
    assert np.sqrt(((found.mean - TRACE.values[1200:]) ** 2).mean()) < 0.16
    assert found.aleatoric.mean() == pytest.approx(0 if settings.head == "LSTM" else 0.12, abs=0.04)
    assert found.epistemic.any() == (settings.head == "HBNN")


def test_a_shared_pass_sees_no_later_step_and_forecasts_alike_however_it_is_asked():
    model = ClusterModel.fit({"a": TRACE}, replace(QUICK, kernel=3, stride=1, stretch=32))
    whole = model.predict(TRACE.values, TEST).mean
    np.testing.assert_allclose(model.predict(TRACE.values, TEST[45:50]).mean, whole[45:50], 1e-5)
    changed = model.predict(np.r_[TRACE.values[:1250], 9 * TRACE.values[1250:]], TEST).mean
    np.testing.assert_allclose(changed[:53], whole[:53], 1e-5)
    assert not np.allclose(changed[53], whole[53])


@pytest.mark.slow
def test_shifted_training_follows_a_level_that_it_never_saw():
    moved = np.r_[TRACE.values[:1200], TRACE.values[1200:] + 2]
    errors = []
    for shift in (0, 1.5):
        settings = replace(SMALL, head="LSTM", kernel=3, stride=1, stretch=16, shift=shift)
        found = ClusterModel.fit({"a": TRACE}, settings).predict(moved, TEST[30:]).mean
        errors.append(np.abs(found - moved[1230:]).mean())
    assert errors[1] < 0.3 < 1 < errors[0]


def test_the_divergence_matches_torch():
    layer = Variational(3, 2)
    posterior = torch.distributions.Normal(
        layer.mean, torch.nn.functional.softplus(layer.raw_spread)
    )
    expected = torch.distributions.kl_divergence(posterior, torch.distributions.Normal(0, 1)).sum()
    assert layer.divergence().item() == pytest.approx(expected.item())


@pytest.mark.parametrize("anchored", [False, True])
def test_the_test_part_changes_neither_training_nor_earlier_forecasts(anchored):
    changed = replace(TRACE, values=np.r_[TRACE.values[:1200], 9 * TRACE.values[1200:]])
    first, second = (
        ClusterModel.fit({"a": t}, replace(QUICK, anchored=anchored))
        .predict(t.values, TEST, "a")
        .mean
        for t in (TRACE, changed)
    )
    np.testing.assert_array_equal(first[:3], second[:3])
    assert not np.allclose(first[3], second[3])


def test_fine_tuning_adapts_a_copy_and_stops_early():
    model = ClusterModel.fit({"a": TRACE}, QUICK)
    before = model.predict(TRACE.values, TEST).mean
    assert min(model.fine_tune({"b": TRACE}, epochs=3, batches=30).scores) < min(model.scores)
    assert len(model.fine_tune({"b": TRACE}, epochs=50, patience=2, learning_rate=0).scores) == 3
    np.testing.assert_array_equal(model.predict(TRACE.values, TEST).mean, before)


def test_saving_and_loading(tmp_path):
    model = ClusterModel.fit({"a": TRACE}, replace(QUICK, anchored=True))
    model.save(tmp_path / "model")
    first, second = (
        m.predict(TRACE.values, TEST, "a") for m in (model, ClusterModel.load(tmp_path / "model"))
    )
    np.testing.assert_array_equal([first.mean, first.spread], [second.mean, second.spread])
    torch.save({}, tmp_path / "pickled")
    with pytest.raises(InputError, match="no ClusterModel"):
        ClusterModel.load(tmp_path / "pickled")
    with pytest.raises(InputError, match="no such file"):
        ClusterModel.load(tmp_path / "absent")


def test_the_search_changes_only_sizes_and_rates():
    found = search({"a": TRACE}, QUICK, trials=2)
    assert (
        found != QUICK == replace(found, filters=32, hidden=32, batch_size=32, learning_rate=0.01)
    )


def test_random_starting_weights_are_never_the_ones_kept():
    frozen = Settings(window=24, kernel=4, stride=4, epochs=2, batches=1, learning_rate=0)
    fresh = ClusterModel.fit({"a": TRACE}, frozen)
    assert fresh.scores[0] == np.inf
    assert np.isfinite(fresh.fine_tune({"a": TRACE}).scores[0])


@pytest.mark.parametrize("stretch", [1, 7])
def test_shuffled_validation_is_drawn_from_all_before_the_test_and_never_trained_on(stretch):
    settings = replace(SMALL, kernel=3, stride=1, stretch=stretch, shuffled=True)
    steps = np.arange(1200.0)[:, None]
    examples = Examples.of([TRACE], [steps], [steps[18:]], settings)
    trained, checked = (
        set(examples[rows][1].flatten().tolist())
        for rows in (examples.training, examples.validation)
    )
    assert not trained & checked and max(trained | checked) < 1200
    assert len(checked) == 200 // stretch * stretch and min(checked) < 1000 < max(trained)


def test_the_range_is_scaled_over_all_before_the_test():
    ramp = {"a": replace(TRACE, values=np.arange(1500.0)[:, None])}
    for scaling, expected in {"range": [599.5, 599.5], "none": [0, 1]}.items():
        model = ClusterModel.fit(ramp, replace(QUICK, scaling=scaling))
        assert model.scales[""].ravel().tolist() == expected


class Absolute(Network):
    def loss(self, windows, target, examples):
        return (self.head(self.trunk(windows))[0] - target).abs().mean()


def test_a_changed_network_scores_otherwise_and_never_loads_as_the_stock_one(tmp_path):
    stock, changed = (
        ClusterModel.fit({"a": TRACE}, QUICK, network=kind) for kind in (Network, Absolute)
    )
    forecast = changed.predict(TRACE.values, TEST).mean
    assert not np.allclose(forecast, stock.predict(TRACE.values, TEST).mean)
    changed.save(tmp_path / "changed")
    with pytest.raises(InputError, match="holds your Absolute"):
        ClusterModel.load(tmp_path / "changed")
    loaded = ClusterModel.load(tmp_path / "changed", Absolute)
    np.testing.assert_array_equal(loaded.predict(TRACE.values, TEST).mean, forecast)
    stock.network.dense[1] = torch.nn.Tanh()
    stock.save(tmp_path / "edited")
    with pytest.raises(InputError, match="holds Tanh, and not ReLU"):
        ClusterModel.load(tmp_path / "edited")


def test_deeper_layers_stay_causal_and_have_the_weights_counted_by_hand(tmp_path):
    sizes = {"convolutions": 3, "filters": 4, "kernel": 5, "hidden": 6, "dense": (7,), "last": 3}
    settings = replace(QUICK, head="LSTMD", stride=1, stretch=8, rmsprop=True, decay=0.1, **sizes)
    model = ClusterModel.fit({"a": TRACE}, settings)
    by_layer = [4 * 11, 4 * 21, 4 * 21, 4 * 6 * (4 + 6 + 2), 7 * 7, 3 * 8, 4 * 4]
    assert size(model.network) == sum(by_layer)
    later = np.r_[TRACE.values[:1250], 9 * TRACE.values[1250:]]
    whole, changed = (model.predict(values, TEST).mean for values in (TRACE.values, later))
    np.testing.assert_allclose(changed[:53], whole[:53], 1e-5)
    model.save(tmp_path / "model")
    assert ClusterModel.load(tmp_path / "model").settings == settings
