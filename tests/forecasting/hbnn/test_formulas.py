"""The losses, the spreads and the ridge anchor, each against something independent."""

from itertools import cycle

import numpy as np
import pytest
import torch
from torch.distributions import Normal

from fleetcast.forecasting.classical.ridge import PENALTIES, fit_ridge
from fleetcast.forecasting.hbnn import ClusterModel, Settings, Trace
from fleetcast.forecasting.hbnn.network import HEADS, Network, Variational
from fleetcast.forecasting.neural.trainer import device


@pytest.mark.parametrize("head", HEADS)
def test_each_loss_is_the_papers(head):
    network = Network(Settings(head, window=8, kernel=4, stride=4), channels=2)
    windows, target = torch.randn(5, 2, 8), torch.randn(5, 1, 2)
    torch.manual_seed(1)
    mean, spread = network.head(network.trunk(windows))
    torch.manual_seed(1)  # the same draw of weights
    found = network.loss(windows, target, examples=40).item()

    # For each of 5 targets, the two channels' log-densities add, each without its constant.
    expected = -Normal(mean, spread).log_prob(target).sum() / 5 - np.log(2 * np.pi)
    if head == "HBNN":
        expected += network.last.divergence() / 40
    if head == "LSTM":
        expected = ((mean - target) ** 2).sum() / 10
    assert found == pytest.approx(expected.item(), rel=1e-5)


def test_weights_are_drawn_with_the_spread_that_the_divergence_charges_for():
    layer = Variational(1, 20_000)
    torch.nn.init.constant_(layer.mean, 1.0)
    torch.nn.init.constant_(layer.raw_spread, np.log(np.expm1(0.5)))  # a spread of 0.5
    drawn = layer(torch.tensor([2.0]))  # twice a weight, plus a bias
    assert drawn.mean().item() == pytest.approx(3, abs=0.05)
    assert drawn.var().item() == pytest.approx(5 * 0.5**2, abs=0.05)


def test_the_spread_is_that_of_the_mixture_of_draws():
    network = Network(Settings(window=8, kernel=4, stride=4), channels=1).to(device())
    draws = cycle(torch.tensor([[1.0, 1.0], [5.0, 7.0]]).reshape(2, 2, 1, 1))  # mean, spread
    network.head = lambda features: tuple(next(draws))
    model = ClusterModel(network, {"": np.array([[100.0], [10.0]])}, {}, [])
    found = model.predict(np.zeros((20, 1)), range(15, 16), draws=2)
    assert [found.mean.item(), found.aleatoric.item(), found.epistemic.item()] == [130, 50, 20]
    second_moment = (1**2 + 1**2 + 5**2 + 7**2) / 2
    assert found.spread.item() == pytest.approx(10 * np.sqrt(second_moment - 3**2))


def test_ridge_solves_the_normal_equations_with_the_penalty_that_validation_picks():
    series = np.sin(np.arange(120) / 3) + np.random.default_rng(0).normal(5, 0.5, 120)
    steps = range(10, 120)  # all that have a window of 8, which ends 3 steps before
    windows = np.array([series[step - 10 : step - 2] for step in steps])
    last = windows[:, -1]
    lags, change = windows - last[:, None], series[steps] - last

    def forecast(rows, penalty):
        x, y = lags[:rows], change[:rows]
        diagonal = penalty * (x**2).sum(axis=0).mean() * np.eye(8)
        return last + lags @ np.linalg.solve(x.T @ x + diagonal, x.T @ y)

    best = min(PENALTIES, key=lambda p: ((forecast(50, p) - series[steps])[50:80] ** 2).sum())
    assert PENALTIES[0] < best < PENALTIES[-1]
    fits = fit_ridge(Trace(series[:, None], 60, 90, 90), window=8, ahead=3)
    for fit, rows in zip(fits, (50, 80)):
        np.testing.assert_allclose(fit.predict(series[:, None], steps)[:, 0], forecast(rows, best))
