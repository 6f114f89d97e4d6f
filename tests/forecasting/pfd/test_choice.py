import math

import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data import to_wide
from fleetcast.data.orders import extract_by_rules, order_table
from fleetcast.data.sets.hardware import load_instance_types
from fleetcast.data.sets.simulators import Habits, simulate_demand, simulate_orders
from fleetcast.data.tables import long_table
from fleetcast.forecasting import forecast_demand
from fleetcast.forecasting.pfd.response import learn_response
from fleetcast.metrics import coverage_of
from fleetcast_notebooks.pfd_supply import customers

pytestmark = pytest.mark.filterwarnings("ignore:.*level")
WEEK = np.array([5.0, 6, 7, 8, 9, 2, 1])


def weekly(days):
    return long_table({"a": np.resize(WEEK, days), "007": np.zeros(days)}, "2025-01-06", "1D")


@pytest.mark.parametrize("days", [14, 17, 30, 100])
def test_a_pure_week_is_continued_from_any_length(days):
    found = forecast_demand(weekly(days), horizon=20)
    assert list(found) == ["unique_id", "ds", "y"] and found.attrs["method"] == "last week"
    expected = to_wide(weekly(days + 20)).iloc[:, days:]
    pd.testing.assert_frame_equal(to_wide(found), expected.sort_index())
    assert np.isfinite(forecast_demand(weekly(days), level=0.9).y).all()


def test_messages_that_are_kept_lower_the_error_and_later_ones_are_not_seen():
    catalogue, organic = load_instance_types("azure_mix"), to_wide(simulate_demand(12, 560, 0))
    made = simulate_orders(organic, catalogue, 0.02, Habits(math.inf, 1), 0)
    read = [extract_by_rules(request, catalogue) for request in made.requests]
    orders, _ = order_table(made.requests, read, catalogue)
    whole = organic + made.taken
    past = long_table(dict(zip(whole.index, whole.to_numpy()[:, :500])), whole.columns[0], "1D")

    told, blind = forecast_demand(past, orders, 60), forecast_demand(past, horizon=60)
    errors = [np.abs(to_wide(each) - whole.iloc[:, 500:]).mean(axis=None) for each in (told, blind)]
    assert errors[0] < 0.85 * errors[1]
    scores = told.attrs["validation MAE"]
    assert scores[told.attrs["method"]] <= min(scores.values())
    assert told.attrs["orders kept"] == pytest.approx(0.7, abs=0.1)
    known = orders[orders.sent <= past.ds.max()]
    assert len(known) < len(orders) and forecast_demand(past, known, 60).equals(told)


def test_a_service_level_is_met_on_days_that_it_has_not_seen():
    values = np.random.default_rng(0).normal(100, 10, (40, 180))
    past = long_table({f"p{i:02}": row[:120] for i, row in enumerate(values)}, "2025", "1D")
    bound = to_wide(forecast_demand(past, horizon=60, level=0.9)).to_numpy()
    assert (values[:, 120:] <= bound).mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_products_bound_is_the_same_beside_one_of_any_size(level):
    rng, days = np.random.default_rng(0), np.arange(400)
    small, other = (
        np.resize(WEEK, 400) + rng.uniform(0, 5, 400),
        9 + rng.normal(0, 0.1, 400).cumsum(),
    )
    fleets = [{"a": small}, {"a": small, "b": 1e4 * (other + days / 20)}]
    alone, beside = (
        forecast_demand(long_table(each, "2025", "1D"), level=level) for each in fleets
    )
    np.testing.assert_allclose(beside.y[:90], np.maximum(alone.y, beside.y[:90].clip(upper=10)))
    assert beside.y[:90].max() < 1.25 * small.max()


def test_a_product_that_was_never_sold_is_named_and_borrows_no_margin():
    with pytest.warns(UserWarning, match="No level can be set for 007"):
        found = forecast_demand(weekly(100), horizon=7, level=0.95)
    assert not found.y[found.unique_id == "007"].any()


@pytest.mark.parametrize("seed", range(5))
def test_a_higher_level_never_gives_less_and_an_untested_horizon_is_flagged(seed):
    rng = np.random.default_rng(seed)
    falling = np.linspace(397, 45, 92) * rng.lognormal(0, 0.1 * seed, 92)
    past, levels = long_table({"peak": falling}, "2025", "1D"), [0.01, 0.3, 0.5, 0.6, 0.95, 0.999]
    with pytest.warns(UserWarning, match="only 21 days ahead.*90 days takes about 405"):
        bounds = [forecast_demand(past, level=level) for level in levels]
    assert (np.diff([bound.y for bound in bounds], axis=0) >= 0).all()
    assert bounds[2].y.equals(forecast_demand(past).y) and bounds[4].y.min() > 0
    assert list(bounds[4].attrs["coverage"]) == ["days 1 to 7", "days 8 to 20"]


def test_a_level_that_failed_on_the_past_says_so():
    noise = np.random.default_rng(0).normal(0, 1, 600)
    past = long_table({"a": 100 + noise + 2 * (np.arange(600) - 470).clip(0)}, "2025", "1D")
    with pytest.warns(UserWarning, match="level 0.9 covered only"):
        forecast_demand(past, horizon=60, level=0.9)


@pytest.mark.parametrize("name", ["weeks late", "early", "six-week projects", "noise"])
def test_the_orders_effect_is_recovered_and_noise_is_left_out(name):
    organic = to_wide(simulate_demand(12, 700, 0)).to_numpy()
    orders, effects = customers.simulate(organic, customers.KINDS[name], 0)
    np.add.at(demand := organic.copy(), orders["product"], effects)
    expected = {"weeks late": [0, 0.85], "early": [0.85] * 2, "six-week projects": [0.85, 0]}
    found = learn_response(demand, orders).at(np.array([7, 70]))
    assert found == pytest.approx(expected.get(name, [0, 0]), abs=0.12)


def test_orders_with_no_record_are_left_out_openly():
    with pytest.warns(UserWarning, match="orders are left out"):
        assert forecast_demand(weekly(30), ORDER).equals(forecast_demand(weekly(30)))


def test_gaps_late_starts_zones_and_text_dates_are_read():
    demand = weekly(60).drop([40, *range(60, 70)])
    demand = demand.assign(ds=demand.ds.dt.strftime("%Y-%m-%dT09:00+02:00")).sample(frac=1)
    found = forecast_demand(demand, horizon=21)
    assert found.equals(forecast_demand(weekly(60), horizon=21))
    assert list(found.attrs["repairs"].values()) == [1, 10]


ORDER = pd.DataFrame({"unique_id": ["a"], "sent": "2025-01-07", "due": "2025-03-01", "vcpus": 8})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"demand": weekly(9)}, "covers 9 days"),
        ({"demand": weekly(30).drop(columns="y")}, "the columns"),
        ({"demand": pd.concat([weekly(30)] * 2)}, "several rows for 2025-01-06"),
        ({"demand": weekly(30).assign(y=-1)}, "0 or more"),
        ({"demand": weekly(30).assign(ds=range(60))}, "holds numbers"),
        ({"demand": weekly(30)[:-8]}, "'007' has no demand in the last week"),
        ({"demand": weekly(70)[::7]}, "over half"),
        ({"orders": ORDER.assign(unique_id="b")}, "'b', which has no demand"),
        ({"orders": ORDER.assign(due="03/04/2025")}, "due must hold dates"),
        ({"orders": ORDER.assign(vcpus=None)}, "no vcpus"),
        ({"horizon": 0}, "horizon"),
        ({"level": 95}, "0.95"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        forecast_demand(**{"demand": weekly(30)} | arguments)


def test_coverage_by_hand():
    found = coverage_of(np.array([10.0]), np.array([[6.0, 14]]))
    assert list(found.values()) == pytest.approx([30, 20, 20])
    # A second purchase leaves 24 and 20 idle. Of 50 demanded, 36 is covered and 4 is short.
    found = coverage_of(np.array([10.0, 37]), np.array([[6.0, 14], [13, 17]]))
    assert list(found.values()) == pytest.approx([72, 100 * (2 + 22) / 47, 8])
