"""The planner's formulas, against hand calculations and slow references."""

import numpy as np
import pytest

from fleetcast_planner.placement.failover import after_each_loss
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import joint_scenarios
from fleetcast_planner.risk.standard import Standard, ladder


def test_the_scenarios_of_a_vm_that_stepped_up():
    """A day at 1, then one at 8. The older day weighs 3/4, so the daily shape is 5."""
    forecast, with_its_error, *days = joint_scenarios(np.repeat([[1.0, 8.0]], 24, axis=1), 2)[0]
    assert forecast == pytest.approx([5 + 3 * 0.8, 5 + 3 * 0.725])
    assert with_its_error == pytest.approx(forecast + 7)  # yesterday's forecast was 1
    assert np.array(days).tolist() == [[8, 8], [1, 1]]


def test_stress_tightens_the_recent_days_of_shared_hosts_alone():
    shares = np.array([[0.9, 1.1, 0.9, 0.7, 0.7, 1.1]] * 2)  # two hours of forecast, then four
    standard = Standard(risk=0.4, tolerance=0.2, stress=1.25)
    rates = standard.overloads(shares, tenants=np.array([2, 1]), horizon=2)
    assert rates.tolist() == [[0.5, 0.5], [0.5, 0.25]]
    assert standard.excess(rates) == pytest.approx([0.3, 0.1])


def test_calibration_takes_the_mildest_standard_that_held_the_risk():
    use = np.random.default_rng(0).gamma(2, 0.05, (40, 24 * 8))
    planner, origins, risk = Planner(use[None], 24), [96, 120, 144, 168], 0.1

    def realised(standard):
        overloaded = [
            use[host_of == host, origin : origin + 24].sum(axis=0) > 1
            for origin, host_of in planner.placements(origins, standard).items()
            for host in set(host_of)
        ]
        return np.mean(overloaded)

    mildest = next(standard for standard in ladder(risk) if realised(standard) <= risk)
    assert realised(mildest) > risk / 24  # or counting days for hours would go unseen
    assert planner.calibrate(origins, risk) == mildest


def test_each_loss_is_scored_on_the_hosts_that_are_left():
    rng = np.random.default_rng(0)
    use, host_of = rng.random((9, 1, 5)), np.arange(9) % 4
    to = (host_of + rng.integers(1, 4, 9)) % 4
    found = after_each_loss(host_of, to, use, Hosts.alike(4, 1), lambda load, _: load.max(axis=1))
    for lost in range(4):
        after = np.where(host_of == lost, to, host_of)
        peaks = [use[after == host].sum(axis=0).max() for host in range(4) if host != lost]
        assert found[lost] == pytest.approx(np.mean(peaks))
