import pandas as pd
import pytest

from fleetcast_notebooks.plan_your_fleet.compare import across_cases


def days(fleet, hosts, violations=0, **columns):
    rows = {"origin": range(6), "fleet": fleet, "hosts": hosts, "violations": violations}
    return pd.DataFrame(rows | {"horizon": 2, "asked": 0.01} | columns)


def test_fleets_count_alike_and_days_stay_paired():
    busy = pd.Series([2, 4, 6, 8, 10, 12])
    ours = pd.concat([days("small", busy), days("large", 100 * busy)])
    rival = pd.concat([days("large", 100 * busy), days("small", 4 * busy)])
    found = across_cases(lambda one, other: one.hosts / other.hosts, ours, rival, 0)
    assert found == pytest.approx((0.5, 0.5, 0.5))


def test_a_sweep_has_an_outcome_for_each_level_in_rising_order():
    sweep, seen = pd.concat([days("a", 8, 2, level=0.9), days("a", 4, 6, level=0.5)]), []
    across_cases(lambda _, rival: seen.append(rival) or 1, days("a", 5), sweep, 0)
    assert (list(seen[0].hosts), list(seen[0].vr)) == ([4, 8], [0.75, 0.125])
