import numpy as np
import pytest

from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.windows import Trace


def test_ridge_continues_a_wave_at_any_level():
    """A wave is a linear function of its own last steps, so only the least penalty errs."""
    wave = np.sin(np.arange(300) / 3)[:, None]
    for ridge in fit_ridge(Trace(wave, 200, 250, 250), window=12, ahead=3):
        assert ridge.predict(wave + 50, range(250, 300)) == pytest.approx(
            wave[250:] + 50, abs=0.005
        )
