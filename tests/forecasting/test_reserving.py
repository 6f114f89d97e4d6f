import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.forecasting import Forecaster, Task, reserving
from fleetcast.forecasting.sliding import sliding_quantiles
from fleetcast.forecasting.zero_shot.pretrained import Pretrained


class LastValue(Pretrained):
    """Its 95% quantile lies one standard deviation of the context above the last value."""

    PACKAGE, EXTRA, HUB_ID = "numpy", "", None
    load = staticmethod(lambda *_: None)

    def quantiles(self, model, context, task):
        return context[:, -1:, None].repeat(task.horizon, 1) + np.array([0, 1]), [0.5, 0.95]


def table(**series):
    parts = [
        pd.DataFrame(
            {"unique_id": name, "y": y}, pd.date_range("2024", periods=len(y), freq="5min")
        )
        for name, y in series.items()
    ]
    return pd.concat(parts).reset_index(names="ds")


def test_the_reservation_is_the_forecast_plus_a_quantile_of_the_errors_in_spreads():
    y = 100 + np.random.default_rng(0).normal(size=80).cumsum()
    (found,) = fleetcast.reserve(table(a=y), 0.9, 2, model=LastValue(), memory=29).itertuples()
    context = 50  # all that the first of the 29 past forecasts can see
    scores = [(y[t] - y[t - 2]) / y[t - 1 - context : t - 1].std() for t in range(51, 80)]
    assert found.reserve == pytest.approx(y[-1] + sorted(scores)[26] * y[-context:].std())
    assert (found.forecast, found.ds) == (pytest.approx(y[-1]), pd.Timestamp("2024-01-01 06:45"))


def test_the_level_holds_on_the_step_that_follows_and_a_higher_one_reserves_more():
    noise = np.random.default_rng(0).standard_t(4, (300, 203))
    load = 50 + 5 * np.sin(np.arange(203) / 4) + noise
    past = table(**{f"s{number:03}": y[:200] for number, y in enumerate(load)})
    usual, high = (fleetcast.reserve(past, level, model="ridge") for level in (0.8, 0.95))
    assert np.mean(load[:, -1] <= usual.reserve) == pytest.approx(0.8, abs=0.06)
    assert usual.covered.mean() == pytest.approx(0.8, abs=0.02)
    assert (high.reserve > usual.reserve).all()


@pytest.mark.parametrize("model", ["network", "ridge", LastValue()])
def test_constant_idle_gappy_and_shorter_series_get_sane_answers_in_any_unit(model):
    noisy = 10 + np.random.default_rng(0).normal(size=300)
    gappy = np.where(np.arange(300) % 7 == 3, np.nan, noisy)
    series = {"constant": np.full(300, 4.0), "gappy": gappy, "short": noisy[:100]}
    series["woken"] = np.r_[np.zeros(220), noisy[:80]]
    found = fleetcast.reserve(table(**series), model=model).set_index("unique_id").reserve
    assert found.constant == pytest.approx(4)
    assert found.drop("constant").between(10, 20).all()
    tiny = fleetcast.reserve(table(**{k: 1e-4 * y for k, y in series.items()}), model=model)
    assert tiny.reserve.to_numpy() == pytest.approx(1e-4 * found.to_numpy(), rel=1e-2)


def test_a_spread_knows_only_the_errors_that_were_seen():
    calm, surge = (reserving.moving_spread(np.r_[1, 1, size, 1, 1, 1, 1.0], 3) for size in (1, 9))
    assert (surge > calm).tolist() == [False] * 5 + [True] * 2


@pytest.mark.slow
def test_the_network_reserves_less_in_calm_hours_than_in_restless_ones():
    restless = np.arange(1800) // 100 % 2
    load = 50 + np.random.default_rng(0).normal(size=1800) * (1 + 5 * restless)
    found = fleetcast.reserve(table(calm=load[:1690], restless=load[:1790]))
    assert found.attrs["model"] == "network"
    assert found.reserve[0] < 54 and found.reserve[1] > 56


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"level": 0.999}, "memory of 999"),
        ({"level": 0.99}, "a has too few readings.*needs 198"),
        ({"ahead": 0}, "ahead takes"),
        ({"ahead": 40}, "too few readings"),
        ({"model": "AutoETS"}, "network, ridge or one of"),
    ],
)
def test_what_cannot_be_answered_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fleetcast.reserve(table(a=np.arange(100.0)), **{"model": "ridge"} | options)


def test_a_model_that_would_see_the_outcome_in_a_neighbours_context_is_refused():
    class Joint(Forecaster):
        joint, predict = True, None

    with pytest.raises(InputError, match="cross_learning"):
        sliding_quantiles(Joint(), np.arange(20.0), range(10, 20), Task(1, 4))
