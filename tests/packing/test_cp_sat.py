import numpy as np
import pytest

from fleetcast import InputError
from fleetcast.data.sets.vector_packing import triplets
from fleetcast.packing import exact, pack, validate

needs_it = pytest.mark.skipif(bool(exact.missing_cp_sat()), reason="needs the cpsat extra")


@needs_it
@pytest.mark.parametrize("unit", [1, 0.0137])
def test_it_finds_a_planted_optimum_that_leaves_no_room(unit):
    planted = triplets(5, 2, np.random.default_rng(1))
    demand, capacity = unit * planted.demand, unit * planted.capacity
    assert pack(demand, capacity, "search", iterations=0).hosts > 5
    found = pack(demand, capacity, "cpsat", iterations=0)
    assert validate(found.host_of, demand, capacity) == found.lower_bound == 5


@needs_it
@pytest.mark.parametrize("seed", range(4))
def test_it_proves_the_same_optimum_as_highs_in_one_process(seed):
    demand = np.random.default_rng(seed).uniform(0.15, 0.55, (10, 3))
    found = [pack(demand, 1, method, iterations=0) for method in ("cpsat", "milp")]
    assert len({count for each in found for count in (each.hosts, each.lower_bound)}) == 1


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setattr(exact, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="cpsat extra"):
        pack([[1]], 2, "cpsat")
