import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data.sets.hardware import load_instance_types, load_server_types
from fleetcast.metrics import supply_use
from fleetcast.packing import buy_servers, split_demand, validate_purchase
from fleetcast.packing.servers import patterns
from fleetcast.packing.servers.problem import formulate
from fleetcast.packing.servers.purchase import METHODS
from fleetcast.packing.servers.staged import _fill, merge_types, size_servers

SERVERS = load_server_types("sim_servers")


def instances(*rows):
    return pd.DataFrame(rows, columns=["name", "cpu", "memory", "count"])


def servers(*rows):
    return pd.DataFrame(rows, columns=["name", "cpu", "memory", "cost"])


def random_case(seed):
    rng = np.random.default_rng(seed)
    kinds = [
        (f"i{n}", rng.integers(1, 9), rng.integers(1, 60) / 4, rng.integers(6)) for n in range(4)
    ]
    boxes = [
        (f"s{n}", rng.integers(8, 20), rng.integers(15, 50), rng.integers(50, 99)) for n in range(3)
    ]
    return instances(*kinds, ("always", 1, 1, 1)), servers(*boxes)


@pytest.mark.parametrize("seed", range(20))
def test_every_method_is_valid_and_none_beats_ours_or_its_bound(seed):
    wanted, offered = random_case(seed)
    found = {method: buy_servers(wanted, offered, method) for method in METHODS}
    for purchase in found.values():
        assert validate_purchase(purchase.layouts, wanted, offered) == pytest.approx(purchase.cost)
        assert purchase.cost >= found["patterns"].cost
    ours = found["patterns"]
    assert ours.cost - offered.cost.max() <= ours.lower_bound <= ours.cost


@pytest.mark.parametrize("catalogue", ["azure_mix", "sim_large"])
def test_a_million_instances_end_within_a_thousandth_of_the_bound(catalogue):
    types = load_instance_types(catalogue)
    wanted = types.assign(count=(1e6 * types.share / types.share.sum()).round())
    purchase = buy_servers(wanted, SERVERS)
    assert validate_purchase(purchase.layouts, wanted, SERVERS) <= 1.001 * purchase.lower_bound


@pytest.mark.parametrize("method", METHODS)
def test_fractional_sizes_are_exact(method):
    # In floating point, 3 * 0.1 exceeds 0.3.
    assert (
        buy_servers(instances(("a", 0.1, 1.75, 6)), servers(("s", 0.3, 5.25, 2)), method).cost == 4
    )
    assert buy_servers(instances(("a", 1, 1.75, 3)), servers(("s", 3, 5.24, 2)), method).cost == 4


def test_the_two_knapsack_solvers_agree(monkeypatch):
    problem = formulate(*random_case(0))
    prices = np.random.default_rng(0).random(5)
    by_table = patterns.best_layouts(problem, prices)[1]
    monkeypatch.setattr(patterns, "MAX_CELLS", 0)
    assert patterns.best_layouts(problem, prices)[1] == pytest.approx(by_table)


def test_sizing_leaves_two_gb_for_each_spare_cpu():
    # The cheap server would leave 8 vCPU with 8 GB.
    problem = formulate(
        instances(("a", 1, 1, 2)), servers(("cheap", 10, 10, 1), ("roomy", 10, 18, 1.5))
    )
    assert list(size_servers(problem)) == [1]


def test_only_similar_types_merge_and_into_the_larger():
    wanted = instances(("a", 2, 3.5, 1), ("b", 2, 4, 1), ("c", 2, 14, 1), ("d", 4, 4, 1))
    assert list(merge_types(formulate(wanted, SERVERS))) == [1, 1, 2, 3]


def test_density_and_fragment_by_hand():
    wanted, offered = instances(("a", 4, 8, 3)), servers(("s", 10, 40, 1))
    layouts = pd.DataFrame({"server": "s", "count": 1, "a": [2, 1]})  # only the first is stranded
    assert supply_use(layouts, wanted, offered) == pytest.approx({"density": 45, "fragment": 20})
    # These hold 28 of 40 vCPUs and 56 of 160 GB, and strand 6 vCPUs and 72 GB.
    found = supply_use(layouts.assign(count=[3, 1]), wanted, offered)
    assert found == pytest.approx({"density": (70 + 35) / 2, "fragment": (15 + 45) / 2})


def test_best_fit_goes_by_the_shape_of_the_free_room_and_not_by_size():
    # Each type fills a server alone. "even" has the server's shape, and "wide" is the larger.
    wanted = instances(("wide", 10, 7, 1), ("tall", 7, 10, 1), ("even", 6, 6, 1))
    problem = formulate(wanted, servers(("s", 10, 10, 1)))
    assert list(_fill(problem, 0, problem.count.copy(), best=True)) == [0, 0, 1]
    assert list(_fill(problem, 0, problem.count.copy(), best=False)) == [1, 0, 0]


def test_a_forecast_is_split_by_selling_ratio():
    catalogue = pd.DataFrame({"name": ["a", "b"], "cpu": [1, 4], "memory": 1, "share": [2, 1]})
    assert list(split_demand(60, catalogue)["count"]) == [20, 10]
    assert list(split_demand(60.5, catalogue)["count"]) == [21, 10]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("huge", 90, 400, 1)], "'huge' .* fits on no server"),
        ([("a", 1, 1, 1), ("a", 2, 2, 1)], "twice"),
        ([("a", 1, 1, 1.5)], "whole number"),
        ([("a", 1, np.nan, 1)], "memory of 'a'"),
        ([("count", 1, 1, 1)], "Rename"),
    ],
)
def test_bad_catalogues_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        buy_servers(instances(*rows), SERVERS)


def test_nothing_wanted_costs_nothing():
    purchase = buy_servers(instances(("a", 1, 1, 0)), SERVERS)
    assert (purchase.cost, purchase.lower_bound, len(purchase.layouts)) == (0, 0, 0)


@pytest.mark.parametrize(("count", "each"), [(1, 4), (1, 2), (-2, -2)])
def test_the_validator_catches_bad_purchases(count, each):
    layouts = pd.DataFrame({"server": ["s"], "count": count, "a": each})
    with pytest.raises(ValueError, match=r"layout|placed"):
        validate_purchase(layouts, instances(("a", 4, 1, 4)), servers(("s", 10, 10, 1)))


def test_own_catalogue_with_decimal_commas(tmp_path):
    (tmp_path / "s.csv").write_text("Offer\nName;CPU;Memory;Cost\nNA;64;255,5 GB;1.234,50\n")
    assert load_server_types(str(tmp_path / "s.csv")).to_numpy().tolist() == [
        ["NA", 64, 255.5, 1234.5]
    ]


def test_a_small_order_that_resists_the_first_rounding_reaches_its_bound():
    types, servers = load_instance_types("azure_mix"), load_server_types("sim_servers")
    counts = np.random.default_rng([0, 1]).multinomial(1000, types.share / types.share.sum())
    purchase = buy_servers(types.assign(count=counts), servers)
    assert purchase.cost == pytest.approx(purchase.lower_bound)
