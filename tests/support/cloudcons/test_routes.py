from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fleetcast.forecasting import LEVELS, Backtest, Task, forecaster
from fleetcast.metrics import bootstrap
from fleetcast.metrics.uncertainty import FromFewCases
from fleetcast_notebooks.cloudcons import Case, Ways, routes
from fleetcast_notebooks.cloudcons.cases import without_outage
from fleetcast_notebooks.cloudcons.frontiers import Frontier

TASK = Task(24, 48, 24)
NOISE = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 0.5, (12, 240)))


def test_blocks_span_a_horizon_and_the_choice_ends_before_the_test():
    apart, crowded = (Case.for_placement(NOISE, TASK, n, 25, 24) for n in (4, 16))
    assert (apart.block, [list(half) for half in apart.halves()]) == (2, [[0], [1, 2, 3]])
    assert crowded.origins[:2] == [96, 104] and crowded.block == 3
    assert [half[[0, -1]].tolist() for half in crowded.halves()] == [[0, 4], [7, 15]]
    assert apart.with_earlier(7).origins == [*range(16, 217, 25)]


def test_each_size_of_a_bootstrap_can_have_its_own_blocks():
    runs = np.repeat(np.random.default_rng(0).normal(size=6), 10)
    plain, blocked = (
        bootstrap(lambda _, rows: runs[rows].mean(), 4, 60, block=[1, b]) for b in (1, 20)
    )
    assert blocked.high - blocked.low > 1.5 * (plain.high - plain.low)
    assert isinstance(blocked, FromFewCases) and not isinstance(plain, FromFewCases)


def test_an_outage_is_cut_out_in_whole_days():
    times = pd.date_range("2025-01-01", periods=240, freq="h")
    table = pd.DataFrame({"unique_id": "a", "ds": times, "y": np.arange(240)})
    assert without_outage(table.drop(index=[5, 6]))[1] == 0
    closed, days = without_outage(table.drop(index=range(100, 130)))
    assert days == 2 and list(closed.ds) == list(times[:192])
    assert list(closed.y) == [*range(99), *range(147, 240)]


def test_joint_scenarios_are_each_vms_quantiles_in_the_order_of_its_errors():
    errors = np.array([[1, 3, 2, 4], [10, 30, 20, 40], [-1, -3, -2, -4]])
    quantiles = np.broadcast_to(50 + norm.ppf(LEVELS), (3, 3, 2, len(LEVELS)))
    result = Backtest(quantiles, LEVELS, (0, 2, 4), np.zeros((3, 3), bool), {})
    found = routes.joint(50.0 + errors, result, 4)
    levels = np.array([[3, 7, 1, 5], [3, 7, 1, 5], [5, 1, 7, 3]]) / 8  # the later day first
    np.testing.assert_allclose(found, 50 + norm.ppf(levels))


def test_the_rule_puts_the_largest_first_on_the_least_loaded_host():
    sizes = np.array([[3.0], [5], [4], [1], [2]])
    assert list(routes.balanced(sizes, 2)) == [1, 0, 1, 0, 0]


@pytest.mark.parametrize("way", [*routes.WAYS, "rule"])
def test_no_way_sees_the_day_that_it_plans(way):
    def frontiers(wide):
        case, model = Case.for_placement(wide, TASK, 1, 25, 0), forecaster("SeasonalNaive")
        if way == "rule":
            return routes.rule(case, 1, 48)
        result = case.with_earlier(3).forecast(model)
        function, *arguments = routes.job(way, case, 1, model, result, 0)
        return function(*arguments)

    usual, doubled = frontiers(NOISE), frontiers(NOISE * np.where(NOISE.columns < 216, 1, 2))
    for gauge, frontier in usual.items():
        np.testing.assert_array_equal(doubled[gauge].hosts, frontier.hosts)
        assert doubled[gauge].vr.sum() > frontier.vr.sum()
        assert frontier.hosts[0, 0] < frontier.hosts[0, -1]


def test_the_way_and_its_gauge_are_chosen_on_the_design_fleets_alone():
    def needs(hosts):
        return Frontier(np.full((4, 1), float(hosts)), np.zeros((4, 1)))

    hosts = {  # on the design fleet, and on the other
        ("balanced p95", "none", "mean"): (10, 20),
        ("balanced p95", "none", "p99"): (11, 5),
        ("joint", "A", "mean"): (8, 18),
        ("joint", "B", "mean"): (9, 2),
    }
    found = {}
    for (way, model, gauge), counts in hosts.items():
        for fleet, count in zip(("design", "other"), counts):
            found.setdefault((fleet, way, model, ""), {})[gauge] = needs(count)
    seconds = {
        "ways to hosts": dict.fromkeys(found, 4),
        "scenario forecasts": {},
        "forecasts for the ways": {("other", "A"): 20},
    }
    run = SimpleNamespace(
        map=lambda *_: found, seconds=seconds, parameters={"target_vr": 0.01, "seed": 0}
    )
    case = Case.for_placement(NOISE, TASK, 4, 25, 0)
    ways = Ways.of(run, {"design": case, "other": case}, ["design"], found)
    assert ways.chosen == ("joint", "A") and ways.held_out == ["other"]
    assert ways.ratio(ways.chosen, ["other"]).value == pytest.approx(0.9)
    costs = ways.costs().loc["other"]
    assert (costs["hosts saved"], costs["seconds a host saved"]) == (2, 3)
