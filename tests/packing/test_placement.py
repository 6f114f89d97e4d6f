from itertools import product

import numpy as np
import pytest

from fleetcast import InputError
from fleetcast.data import clean, load_fleet, resample, to_wide
from fleetcast.data.sets.vector_packing import load_instances, parse_vbp, triplets
from fleetcast.metrics import consolidation
from fleetcast.packing import pack, validate
from fleetcast.packing.bounds import conflict_bound, rounding_bound, volume_bound
from fleetcast.packing.placement import METHODS

SIX = np.array([[4.0], [4], [3], [3], [3], [3]])  # FFD needs three hosts of 10; two are enough


def slow_fit(demand, capacity, best):
    hosts = []
    for vm in sorted(range(len(demand)), key=lambda vm: -demand[vm].mean()):
        roomy = [host for host in hosts if (demand[[*host, vm]].sum(axis=0) <= capacity).all()]
        if best:
            roomy.sort(key=lambda host: -demand[host].sum())
        roomy[0].append(vm) if roomy else hosts.append([vm])
    return [next(h for h, host in enumerate(hosts) if vm in host) for vm in range(len(demand))]


def fewest_hosts(demand):
    """By trying every assignment."""
    for hosts in range(1, len(demand) + 1):
        every = np.array(list(product(range(hosts), repeat=len(demand) - 1)))
        on_host = np.eye(hosts)[np.c_[np.zeros(len(every), int), every]]
        if ((on_host.transpose(0, 2, 1) @ demand).max(axis=(1, 2)) <= 1 + 1e-9).any():
            return hosts
    raise AssertionError


@pytest.mark.parametrize(("method", "seed"), list(product(["ffd", "bfd"], range(10))))
def test_greedy_kernels_match_a_slow_reference(method, seed):
    demand = np.random.default_rng(seed).random((40, 5)) ** 2
    assert list(pack(demand, 2, method).host_of) == slow_fit(demand, 2, method == "bfd")


@pytest.mark.parametrize("seed", range(25))
def test_every_method_is_valid_and_the_bounds_are_sound(seed):
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 8, (7, rng.integers(1, 4))) / 10
    optimum, found = fewest_hosts(demand), {method: pack(demand, 1, method) for method in METHODS}
    for packing in found.values():
        assert (
            packing.lower_bound <= optimum <= packing.hosts == validate(packing.host_of, demand, 1)
        )
    exact = pack(demand, 1, "milp", iterations=0)
    assert exact.hosts == exact.lower_bound == found["search"].hosts == optimum


def test_the_bounds_see_what_volume_cannot():
    assert (volume_bound(np.full((6, 1), 0.34)), rounding_bound(np.full((7, 1), 0.34))) == (3, 4)
    clashing = np.array([[0.6, 0.6, 0], [0.6, 0, 0.6], [0, 0.6, 0.6]])  # each pair at another step
    assert (rounding_bound(clashing), conflict_bound(clashing)) == (2, 3)


def test_the_room_beside_a_large_vm_is_lost_to_those_that_exceed_it():
    """No 0.105 fits beside a 0.91, and only nine share a host, so ten of each need 10 + 2."""
    items = np.repeat([[0.91], [0.105]], 10, axis=0)
    assert (volume_bound(items), rounding_bound(items)) == (11, 12)


def test_an_ant_draws_a_host_in_proportion_to_how_full_it_would_be():
    """The smallest VM would fill one host to 1, or the other to 0.3."""
    hosts = [pack([[0.9], [0.2], [0.1]], 1, "aco", seed).host_of[2] for seed in range(1000)]
    assert np.mean(hosts) == pytest.approx(0.3 / 1.3, abs=0.05)


@pytest.mark.parametrize(("method", "hosts"), [("ffd", 3), ("search", 2), ("milp", 2), ("aco", 3)])
def test_a_case_that_defeats_ffd(method, hosts):
    assert pack(SIX, 10, method).hosts == hosts


def test_the_search_finds_a_perfect_packing_and_repeats_itself():
    instance = triplets(20, 3, np.random.default_rng(0))
    first, again = (pack(instance.demand, instance.capacity, "search", seed=3) for _ in range(2))
    assert validate(first.host_of, instance.demand, 100) == 20 < pack(instance.demand, 100).hosts
    assert list(first.host_of) == list(again.host_of)


def test_the_search_on_more_vms_than_its_window():
    demand = np.random.default_rng(0).random((2500, 4))
    found = pack(demand, 4, "search", iterations=100_000)
    assert validate(found.host_of, demand, 4) < pack(demand, 4).hosts


def test_an_integer_program_stopped_early_reports_its_gap():
    instance = triplets(25, 3, np.random.default_rng(0))
    found = pack(instance.demand, 100, "milp", iterations=0, time_limit=0.01)
    assert validate(found.host_of, instance.demand, 100) == found.hosts
    assert found.gap == (found.hosts - 25) / found.hosts > 0


@pytest.mark.parametrize("method", METHODS)
def test_edge_cases(method):
    found = pack([[0.1, 0], [0.2, 5], [0.2, 0], [0, 0]], [0.3, 1], method)
    assert (list(found.oversized), found.hosts, found.lower_bound) == ([1], 2, 2)
    assert list(found.host_of) == [
        0,
        1,
        0,
        0,
    ]  # 0.1 + 0.2 fits in 0.3; the giant stays alone
    assert pack(np.zeros((0, 3)), 1, method).hosts == 0
    assert pack([[2], [3]], 1, method).hosts == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan]], 1), r"demand\[0, 1\] is nan"),
        (([[1], [-1]], 1), r"demand\[1, 0\] is -1"),
        (([[np.inf]], 1), "finite"),
        (([1, 2], 1), "shape"),
        (([[1], [1, 2]], 1), "rectangular"),
        (([[1]], 0), "positive"),
        (([[1]], np.nan), "positive"),
        (([[1]], [1, 2]), "each of the 1 steps"),
        (([[1]], 1, "fdd"), "Did you mean 'ffd'"),
        (([[1]], 1, "aco", -1), "seed"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        pack(*arguments)


@pytest.mark.parametrize("host_of", [[0, 0, 0, 1, 1, 1], [0, 2, 0, 0, 2, 2], [0, 1], [0.0] * 6])
def test_the_validator_catches_bad_packings(host_of):
    with pytest.raises(ValueError, match=r"[Hh]ost"):
        validate(host_of, SIX, 10)


@pytest.mark.data("borg2011", "azure2017")
@pytest.mark.parametrize(
    ("fleet", "capacity", "first", "method", "expected"),
    [
        ("borg2011", 2, 192, "ffd", (12.16, 0.867981, 0.028590, 0.029602, 1.115602)),
        ("borg2011", 2, 192, "bfd", (12.16, 0.867981, 0.029145, 0.027364, 1.115957)),
        ("azure2017", 4, 288, "ffd", (3.36, 0.783546, 0.008889, 0.005213, 1.120249)),
        ("azure2017", 4, 288, "bfd", (3.36, 0.783546, 0.009444, 0.005074, 1.120249)),
    ],
)
def test_the_results_of_the_authors_simulator(fleet, capacity, first, method, expected):
    use, rows = to_wide(resample(clean(load_fleet(fleet))[0], "1h")).to_numpy(), []
    for origin in range(first, first + 25):
        packing = pack(use[:, origin - 24 : origin], capacity, method)
        scores = consolidation(packing.host_of, use[:, origin : origin + 24], capacity)
        rows.append([packing.hosts, *(scores[name] for name in ("util", "vr", "vs", "par"))])
    assert np.mean(rows, axis=0) == pytest.approx(expected, abs=1e-5)


def test_vbp_files_repeat_items_by_their_multiplicity():
    demand, capacity = parse_vbp("2\n10 20\n2\n1 2 2\n3 4 1\n", "x")
    assert (demand.tolist(), capacity.tolist()) == ([[1, 2], [1, 2], [3, 4]], [10, 20])
    with pytest.raises(InputError, match=r"not a \.vbp"):
        parse_vbp("2\n10 20\n2\n1 2 2\n", "x")


@pytest.mark.data("vbp")
def test_no_bound_exceeds_a_published_optimum():
    solved = [each for each in load_instances("vbp_new").values() if each.optimum > 0]
    assert (len(solved), len(load_instances("vbp_triplet"))) == (726, 120)
    assert all(pack(each.demand, each.capacity).lower_bound <= each.optimum for each in solved)
