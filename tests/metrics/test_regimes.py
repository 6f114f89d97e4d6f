import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data.sets.multichannel import published_regimes
from fleetcast.data.sets.simulators import simulate_regimes
from fleetcast.metrics import balanced_sample, regime, tsf
from fleetcast.metrics.regimes import REGIMES

T, NOISE = np.arange(2880), np.random.default_rng(0).standard_normal(2880)
DAILY, SLOW = (np.sin(2 * np.pi * T / period) + 0.3 * NOISE for period in (24, 144))


def measures(found):
    return found.trend, found.seasonality, found.forecastability


@pytest.mark.parametrize(
    ("values", "period", "expected"),
    [
        (NOISE, 24, (0.0405, 0.2669, 0.0182)),
        (DAILY, 24, (0.0405, 0.8911, 0.6654)),
        (0.002 * T + 0.3 * NOISE, 24, (0.9775, 0.2669, 0.3693)),
        (SLOW, 24, (0.8778, 0.2640, 0.6620)),
        (SLOW, 144, (0.0073, 0.8866, 0.6620)),
        (np.full(2880, 0.1), 24, (0, 0, 1)),
    ],
)
def test_the_values_of_the_authors_function(values, period, expected):
    assert measures(tsf(values, period)) == pytest.approx(expected, abs=1e-4)
    assert measures(tsf(values, period, fast=True)) == pytest.approx(expected, abs=0.02)


@pytest.mark.data("quito")
def test_every_published_label():
    items = published_regimes()
    assert len(items) == 1290
    assert [regime(*measures(item)) for item in items.itertuples()] == list(items.regime)


def test_channels_are_averaged_and_the_threshold_is_strict():
    assert measures(tsf(np.c_[DAILY, np.ones(2880)], 24)) == pytest.approx(
        (0.02025, 0.44555, 0.8327), abs=1e-4
    )
    assert regime(0.4, 0.41, 0) == "LOW_HIGH_LOW"


def test_what_cannot_be_labelled_gets_a_reason():
    assert (tsf(NOISE[:40], 24).regime, tsf(NOISE[:40], 24).reason) == (
        None,
        "40 steps are fewer than two periods of 24",
    )
    assert "no readings" in tsf(np.full(99, np.nan), 24).reason
    assert tsf(np.where(T % 97 == 0, np.nan, DAILY), 24).regime == "LOW_HIGH_HIGH"
    with pytest.raises(InputError, match="period"):
        tsf(NOISE, 1)


def test_the_simulated_items_fill_every_regime():
    assert {tsf(item, 24, fast=True).regime for item in simulate_regimes(0).values()} == set(
        REGIMES
    )


def test_sampling_reports_thin_cells_and_never_pads():
    labels = pd.DataFrame(
        {"regime": [REGIMES[0]] * 30 + [REGIMES[1], None], "forecastability": range(32)}
    )
    top, cells = balanced_sample(labels, 2, "forecastability")
    assert list(top.index) == [28, 29, 30]
    assert (list(cells.taken[:3]), list(cells.thin[:3])) == ([2, 1, 0], [False, True, True])
    draws = [list(balanced_sample(labels, 2, seed=seed)[0].index) for seed in (0, 0, 1)]
    assert draws[0] == draws[1] != draws[2]
