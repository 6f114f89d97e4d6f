from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from fleetcast import InputError
from fleetcast.data.hierarchy import Hierarchy
from fleetcast.data.sets.grouped import load_hierarchy
from fleetcast.forecasting.hierarchical import LEVELS, Study
from fleetcast.forecasting.hierarchical.frt.anchors import PACE
from fleetcast.forecasting.hierarchical.frt.flow import BatchNorm, Coupling, Flow, Shift
from fleetcast.forecasting.hierarchical.frt.model import FRT, Architecture
from fleetcast.forecasting.hierarchical.frt.transformer import Transformer
from fleetcast.forecasting.hierarchical.learning import Budget
from fleetcast.forecasting.hierarchical.rivals.classical import (
    RECONCILERS,
    reconcile,
    rolling_base_forecasts,
)
from fleetcast.forecasting.hierarchical.rivals.recurrent import DeepVAR, HierE2E
from fleetcast.forecasting.hierarchical.study import quantiles_of
from fleetcast.forecasting.neural.trainer import seeded
from fleetcast.metrics import crps
from fleetcast_notebooks.frt_hierarchy.networks import fit_network


def seasonal():
    """Three zones with a quarterly shape, and one that has never had any load."""
    rng, stamps = np.random.default_rng(0), pd.date_range("2000", periods=84, freq="QS")
    shape = np.resize([5, 10, 20, 10], 84)
    zones = [("a", "1", 1), ("a", "2", 3), ("b", "3", 9), ("b", "4", 0)]
    rows = [
        {"city": c, "zone": z, "ds": stamps, "y": size * rng.normal(shape, 0.5)}
        for c, z, size in zones
    ]
    return Hierarchy.from_labels(pd.concat(map(pd.DataFrame, rows)), [["city", "zone"]])


ALL = seasonal()
PAST, ACTUAL = ALL.until(80), ALL.values[:, 80:]
SMALL = {"encoder_layers": 1, "decoder_layers": 1}
MODELS = {
    "FRT": lambda: FRT(PAST, 4, Architecture(**SMALL)),
    "FRT-NaiveBU": lambda: FRT(PAST, 4, Architecture(flow_layers=0, **SMALL)),
    "FRT+": lambda: FRT(PAST, 4, Architecture(anchored=True, **SMALL)),
    "DeepVAR": lambda: DeepVAR(PAST, 4),
    "Hier-E2E": lambda: HierE2E(PAST, 4),
}


def scrambled(module):
    """Layers start as the identity, which would pass any test."""
    with seeded(0), torch.no_grad():
        for name, weights in module.named_parameters():
            # FRT+ multiplies these by its pace, and the full noise would drown every forecast.
            pace = PACE if name.startswith("anchor.") and weights.ndim < 2 else 1
            weights += 0.2 / pace * torch.randn_like(weights)
    return module.eval()


def test_the_flow_inverts_and_its_log_determinant_is_autograds():
    norm = BatchNorm(5)
    norm.to_noise(torch.arange(20.0).reshape(4, 5) ** 1.5, None)
    flow = scrambled(
        Flow([*(Coupling(5, 3, 8, i % 2) for i in range(3)), Shift(5, 3), norm])
    ).double()
    data, condition = torch.linspace(-2, 3, 5).double(), torch.ones(3).double()
    noise, log_determinant = flow.to_noise(data, condition)
    torch.testing.assert_close(flow.to_data(noise, condition), data)
    jacobian = torch.autograd.functional.jacobian(lambda x: flow.to_noise(x, condition)[0], data)
    torch.testing.assert_close(log_determinant, jacobian.slogdet()[1])
    assert abs(log_determinant) > 0.1


def test_the_transformer_gives_what_torchs_does_at_once_and_step_by_step():
    model, context, tokens = scrambled(Transformer(8, 2, (2, 2), 0.1)), *torch.randn(2, 3, 5, 8)
    causal = model.generate_square_subsequent_mask(5)
    found = model.decode(tokens, model.encode(context), {})
    torch.testing.assert_close(found, model(context, tokens, tgt_mask=causal))
    memory, earlier = model.encode(context[:1]), {}
    steps = [model.decode(token, memory, earlier) for token in tokens.split(1, dim=1)]
    expected = model(context[:1].expand(3, -1, -1), tokens, tgt_mask=causal)
    torch.testing.assert_close(torch.cat(steps, dim=1), expected)


@pytest.mark.parametrize("name", MODELS)
def test_no_step_sees_the_future(name):
    model, values = MODELS[name](), torch.tensor(PAST.values.T).float()
    model.batch_loss(values, 8)  # gives the batch norm its figures
    model, changed = scrambled(model), values.clone()
    changed[70:] *= 2  # the last two of the four forecast steps

    def losses(values):
        with seeded(0):
            return model.loss(model.window(values, torch.tensor([68]), 4), values[:, -4:])[0]

    torch.testing.assert_close(losses(values)[:2], losses(changed)[:2])
    assert not torch.allclose(losses(values)[2], losses(changed)[2], rtol=0.01)


def test_a_window_holds_lags_over_the_mean_of_its_context():
    model, values = MODELS["FRT"](), torch.arange(80.0)[:, None].expand(-1, 7)
    model.floor.zero_()
    window = model.window(values, torch.tensor([40]), 4)
    assert window.scale[0, 0, 0] == pytest.approx(0.95 * 35.5)  # the mean of 32 to 39
    at_origin = window.lags[0, model.context, 0] * window.scale[0, 0, 0]
    assert at_origin.tolist() == pytest.approx([39, 36, 32])


def test_a_steps_condition_excludes_its_own_value():
    model, values = scrambled(MODELS["FRT"]()), (1 + torch.rand(20, 7)).requires_grad_()
    model.conditions(model.window(values, torch.tensor([16]), 4))[0, 1, 0].backward()  # step 17
    assert values.grad.abs().sum(dim=1).bool().tolist() == [True] * 17 + [False] * 3


OPTIONS = {
    **dict.fromkeys(["FRT", "FRT-NaiveBU", "FRT+"], SMALL),
    **{name: {} for name in ("DeepVAR", "Hier-E2E")},
    "NHITS": {"mlp_units": [[16, 16]] * 3},
    "DeepAR": {"lstm_hidden_size": 16, "lstm_n_layers": 1},
    "iTransformer": {"hidden_size": 16, "d_ff": 16, "n_heads": 2, "e_layers": 1},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_samples_are_coherent_and_follow_the_season_and_a_new_level(name):
    rate = 0.001 if name == "FRT+" else 0.01
    settings = {"steps": 120, "batch_size": 8, "learning_rate": rate, "options": OPTIONS[name]}
    network = fit_network(name, PAST, 4, settings)
    paths = network.sample(PAST, 4, 100)
    np.testing.assert_allclose(paths[:, 0], paths[:, 1:3].sum(axis=1))
    np.testing.assert_allclose(paths[:, 1], paths[:, 3:5].sum(axis=1))
    assert not paths[:, -1].any()
    assert crps(ACTUAL, quantiles_of(paths), LEVELS) < 0.1  # the mean scores 0.39
    assert np.isfinite(network.curve.naive) and len(network.curve.training) == 11

    doubled = network.sample(replace(PAST, bottom=2 * PAST.bottom), 4, 100)
    assert crps(2 * ACTUAL, quantiles_of(doubled), LEVELS) < 0.12


def base_forecasts(model, hierarchy, origin, horizon):
    return rolling_base_forecasts(Study(hierarchy, horizon, (origin,)), model)[0]


def test_ets_finds_the_deviation_of_white_noise(zones):
    load = np.random.default_rng(0).normal(50, 2, (1, 400))
    base = base_forecasts("ETS", zones(load), 400, 1)
    assert base["sigma"][-1, 0] == pytest.approx(load.std(), rel=0.03)


def test_ets_finds_the_day_and_the_week_in_hourly_load(zones):
    rng, hours = np.random.default_rng(0), np.arange(24 * 27)
    shape = (10 + 3 * np.sin(2 * np.pi * hours / 24)) * np.where(hours // 24 % 7 > 4, 0.5, 1)
    load = shape + 0.05 * rng.normal(size=len(hours)).cumsum()
    base = base_forecasts("ETS", zones([load], "h"), 24 * 26, 24)  # that day is a Saturday
    assert np.abs(base["mean"][0] - load[-24:]).mean() < 0.5  # Friday's load is 5 away


@pytest.mark.parametrize("model", ["ETS", "ARIMA"])
@pytest.mark.slow
def test_a_refitted_form_forecasts_like_a_fresh_search(model):
    study = Study(ALL, 2, (81, 80))  # not a whole season apart
    latest, earlier = rolling_base_forecasts(study, model)
    fresh = base_forecasts(model, ALL, 80, 2)
    np.testing.assert_allclose(earlier["mean"], fresh["mean"])
    np.testing.assert_allclose(latest["mean"], ALL.values[:, 81:83], rtol=0.15, atol=1e-6)


def test_origins_lie_closer_in_a_short_history():
    assert Study.of(ALL, 4, 3).origins == (80, 76, 72)
    assert Study.of(ALL.until(36), 8, 5).origins == (28, 26, 24, 22, 20)
    with pytest.raises(InputError, match="Supply more history"):
        Study.of(ALL.until(12), 4, 3)


def test_reconciliation_against_its_formulas():
    summing, base = PAST.summing.to_numpy(), base_forecasts("ETS", PAST, 80, 4)
    found = {method: reconcile(method, summing, PAST.values, base) for method in RECONCILERS}
    assert found["MinT-ols"][0] == pytest.approx(summing @ np.linalg.pinv(summing) @ base["mean"])
    point, quantiles = found["NaiveBU"]
    spread = np.sqrt((base["sigma"][-4:] ** 2).sum(axis=0))
    assert quantiles[0, :, -1] == pytest.approx(point[0] + 1.644854 * spread)
    assert all(np.isfinite(quantiles).all() for _, quantiles in found.values())


@pytest.mark.data("hierarchies")
def test_ets_bottom_up_matches_the_published_point():
    """On the smallest set. Notebook 05's stored scorecard has all three."""
    found, horizon, published = load_hierarchy("tourism"), 8, 0.1008
    base = base_forecasts("ETS", found, found.bottom.shape[1] - horizon, horizon)
    summed = found.summing.to_numpy() @ base["mean"][-len(found.bottom) :]
    point = summed[..., None].repeat(len(LEVELS), axis=-1)
    assert crps(found.values[:, -horizon:], point, LEVELS) == pytest.approx(published, rel=0.02)


def test_the_final_training_is_on_the_whole_past_and_as_long_as_validation_chose(zones):
    seen = []

    class Watched(HierE2E):
        def batch_loss(self, values, batch_size):
            seen.append(len(values))
            return super().batch_loss(values, batch_size)

    whole = zones(np.random.default_rng(0).normal(100, 5, (4, 40)))
    network = Watched(whole, 2).learn(whole, Budget(20, 4, 0.01), 0)
    assert seen == [36] * 20 + [40] * 2 * network.curve.best
