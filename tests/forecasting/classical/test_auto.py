import numpy as np
import pytest
from scipy.stats import norm

from fleetcast.forecasting import Task, backtest, forecaster


@pytest.mark.parametrize("name", ["AutoARIMA", "AutoETS"])
def test_the_quantiles_of_white_noise_are_the_gaussians(name):
    noise, levels = np.random.default_rng(0).normal(10, 1, (1, 400)), (0.05, 0.3, 0.5, 0.9)
    found = backtest(forecaster(name), noise, [400], Task(1, 400, 1, levels))
    expected = norm.ppf(levels, noise.mean(), noise.std())
    assert found.quantiles.ravel() == pytest.approx(expected, abs=0.15)
