import math

import numpy as np
import pandas as pd
import pytest

from fleetcast.data.sets.hardware import load_instance_types
from fleetcast.data.sets.simulators import Habits, simulate_orders
from fleetcast.forecasting.pfd import RULES, make_windows, split_days
from fleetcast.forecasting.pfd.rules import Fulfilment, fit_fulfilment

FLAT = pd.DataFrame(1e4, range(30), pd.date_range("2021", periods=700))


def customers(habits):
    return simulate_orders(FLAT, load_instance_types("azure_mix"), 0.01, habits, 0)


def test_weekly_rules_by_hand():
    past = np.r_[np.arange(7), np.arange(7) + 100, np.arange(7) + 10][None].astype(float)
    assert RULES["last week"](past, 9).tolist() == [[10, 11, 12, 13, 14, 15, 16, 10, 11]]
    assert RULES["median of 5 weeks"](past, 2).tolist() == [[10, 11]]  # of the three there are
    line = np.arange(140.0)[None] + np.resize([0, 5, 9, 9, 5, 0, 0], 140)
    for name in ("median of 3 weeks with growth", "median of 8 weeks with growth"):
        np.testing.assert_allclose(RULES[name](line[:, :119], 21), line[:, 119:])


def test_an_orders_effect_by_hand():
    order = np.array([[0, 8.0, 0, 0]])
    assert Fulfilment(0.5).effect(order).tolist() == [[0, 4, 4, 4]]
    assert Fulfilment(1, 0, 2).effect(order).tolist() == [[0, 8, 4, 2]]
    assert Fulfilment(1, 1).effect(order).tolist() == [[0, 4, 8, 8]]


@pytest.mark.parametrize(
    ("habits", "rate", "stays"),
    [
        (Habits(math.inf, 1), 0.72, [math.inf]),
        (Habits(10, 1), 0.5, [4, 10]),
        (Habits(10, 0), 0, [math.inf]),
    ],
)
def test_the_simulated_habits_are_recovered(habits, rate, stays):
    # Customers take 0.72 at the median, but on a given day only some of the passing ones are there.
    made = customers(habits)
    windows = make_windows((FLAT + made.taken).to_numpy(), made.orders, range(7, 680, 7), 7, 30)
    found = fit_fulfilment(windows, RULES["last week"](windows.past, 30))
    assert found.rate == pytest.approx(rate, abs=0.2) and found.stay in stays


def test_habits_change_what_is_taken_and_not_the_messages():
    lasting, false = customers(Habits(math.inf)), customers(Habits(math.inf, 0))
    assert lasting.requests == false.requests and not false.taken.any(axis=None)
    assert (lasting.taken.diff(axis=1).fillna(0) >= -1e-6).all(axis=None)


def test_the_ceiling_uses_no_later_message_and_beats_ignoring_the_orders():
    made = customers(Habits(math.inf, 1))
    foreseen, taken = made.foreseen(300, 60), made.taken.to_numpy()
    awaited = made.orders.query("sent < 300 <= start")["product"]
    assert not np.ptp(np.delete(foreseen, awaited, axis=0), axis=1).any()
    blind = np.abs(taken[:, 300:360] - taken[:, 299:300]).mean()
    assert np.abs(taken[:, 300:360] - foreseen).mean() < 0.6 * blind


def test_no_target_crosses_into_the_next_part():
    split = split_days(np.arange(1000.0)[None], customers(Habits()).orders[:0], 28, 50)
    assert split.training.future.max() < 600 <= split.validation.future.min()
    assert split.validation.future.max() < 800 <= split.test.future.min()


def test_growth_does_not_pass_for_fulfilment():
    made, growing = customers(Habits(math.inf, 0)), FLAT.to_numpy() * 1.004 ** np.arange(700)
    windows = make_windows(growing, made.orders, range(7, 670, 7), 7, 30)
    assert fit_fulfilment(windows, RULES["last week"](windows.past, 30)).rate < 0.01
