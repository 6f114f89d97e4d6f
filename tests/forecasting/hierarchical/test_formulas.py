"""Losses, draws and reconcilers against closed forms. Training hides a wrong constant in them."""

import numpy as np
import pytest
import torch
from scipy.stats import norm

from fleetcast.forecasting.hierarchical import fit_blend
from fleetcast.forecasting.hierarchical.blend.network import Distribution
from fleetcast.forecasting.hierarchical.frt import model as frt
from fleetcast.forecasting.hierarchical.rivals.classical import reconcile
from fleetcast.forecasting.hierarchical.rivals.recurrent import HierE2E
from fleetcast.forecasting.neural.trainer import seeded

NOISE = np.random.default_rng(0).normal(size=(4, 40))


def window_of(model, hierarchy):
    values = torch.tensor(hierarchy.values.T).float()
    return model.window(values, torch.tensor([30]), model.horizon), values[:, -4:]


def test_frts_loss_is_a_normal_likelihood_while_its_couplings_are_the_identity(zones, monkeypatch):
    monkeypatch.setattr(frt, "JITTER_OF_MEAN", 0)
    monkeypatch.setattr(frt, "JITTER_OF_SPREAD", 0)
    hierarchy = zones(5 + NOISE)
    model = frt.FRT(hierarchy, 2, frt.Architecture(1, 1)).eval()
    model.norm.mean.fill_(0.9)
    model.norm.variance.fill_(0.3**2)
    window, bottom = window_of(model, hierarchy)
    likelihood = norm.logpdf(window.values[:, -2:, -4:], 0.9, 0.3).mean(axis=-1)
    expected = -likelihood - np.log(2 * np.pi) / 2
    np.testing.assert_allclose(model.loss(window, bottom).detach(), expected, atol=1e-5)


def test_the_crps_of_draws_is_that_of_their_normal(zones):
    hierarchy = zones(5 + NOISE)
    model = HierE2E(hierarchy, 1)
    window, bottom = window_of(model, hierarchy)
    with seeded(0):
        drawn = bottom[30] + torch.randn(20_000, 1, 1, 4)
    # A normal that is centred on the truth scores (sqrt(2) - 1) / sqrt(pi) of its deviation.
    deviations = 2 + 2 * np.sqrt(2) + 4  # of the total, two cities and four zones
    expected = deviations * (np.sqrt(2) - 1) / np.sqrt(np.pi) / window.scale.sum().item()
    assert model.sample_crps(drawn, window).item() == pytest.approx(expected, rel=0.03)


def test_blends_skew_leaves_its_mean_alone():
    mean, own, skew = (torch.full((1, 1, 1), value) for value in (10.0, 2.0, 0.8))
    noise = torch.tensor(norm.ppf((np.arange(5000) + 0.5) / 5000)).reshape(1, 1, 1, -1)
    drawn = Distribution(mean, own, skew, torch.zeros(0, 1, 1, 1)).draw(noise, torch.zeros(0, 1))
    assert drawn.mean().item() == pytest.approx(10, abs=0.01)
    assert drawn.median() < 9.5


def test_blends_persistence_links_the_steps_and_leaves_their_spread_alone(zones):
    hierarchy = zones(100 + NOISE)
    blend = fit_blend(hierarchy, 2, steps=8, progress=False)
    blend.persistence.fill_(0)
    free = blend.sample(hierarchy, 2, 20_000)[:, 0]
    blend.persistence.fill_(0.7)
    linked = blend.sample(hierarchy, 2, 20_000)[:, 0]
    assert np.corrcoef(linked.T)[0, 1] == pytest.approx(0.7, abs=0.04)
    np.testing.assert_allclose(linked.std(axis=0), free.std(axis=0), rtol=0.05)


def test_erm_undoes_a_bias_that_the_past_shows(zones):
    hierarchy = zones(5 + NOISE)
    summing, values = hierarchy.summing.to_numpy(), hierarchy.values
    halved = {"mean": values[:, -1:] / 2, "fitted": values / 2, "sigma": np.ones((7, 1))}
    point, _ = reconcile("ERM", summing, values, halved)
    np.testing.assert_allclose(point, values[:, -1:], rtol=1e-4)


def test_mint_trusts_the_series_whose_past_errors_were_small(zones):
    hierarchy = zones(5 + NOISE)
    summing, values = hierarchy.summing.to_numpy(), hierarchy.values
    errors = np.random.default_rng(1).normal(size=values.shape) * np.c_[[0.01, *[1] * 6]]
    base = {"mean": np.c_[[24.0, 10, 10, 5, 5, 5, 5]], "sigma": np.ones((7, 1))}
    point, _ = reconcile("MinT-shr", summing, values, base | {"fitted": values + errors})
    assert point[0, 0] == pytest.approx(24, abs=0.05)  # with equal weights it is 22.3
