"""The planner's formulas, against hand calculations and slow references."""

import numpy as np
import pytest
from scipy.stats import logistic

from fleetcast_planner.placement.layouts import after_each_loss
from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import growth_of, outlook, surprises, tomorrows
from fleetcast_planner.risk.standard import Standard, chance


def test_the_forecast_of_a_vm_that_stepped_up():
    """A day at 1, then one at 8. The older day weighs 3/4, so the daily shape is 5."""
    forecast, with_its_error = tomorrows(np.repeat([[1.0, 8.0]], 24, axis=1))[0, :, :2]
    assert forecast == pytest.approx([5 + 3 * 0.8, 5 + 3 * 0.725])
    assert with_its_error == pytest.approx(forecast + 7)  # yesterday's forecast was 1


def test_the_chance_of_an_overload_is_logistic_with_the_margin_as_its_deviation():
    loads = np.array([0.5, 0.8, 0.95])
    by_scipy = logistic(scale=0.1 * np.sqrt(3) / np.pi).sf(1 - loads)
    assert chance(loads, np.array(0.1)) == pytest.approx(by_scipy, rel=0.08)
    assert chance(np.array([1, 1.01]), np.array(0.0)).tolist() == [0, 1]


def test_each_resource_has_its_own_allowance_and_a_ceiling_needs_no_margin():
    steps = [0.5, 0.5, 1.1, 0.75, 0.5, 0.5]  # two hours of forecast, then four
    loads = np.array([[[*steps, 0.0025, ceiling]] * 2 for ceiling in (2, 0.99)])
    standard = Standard(risk=np.array([0.4, 0]), factor=np.array([2, 2]))
    assert standard.margin(loads, np.ones((2, 2))).ravel() == pytest.approx([0.1, 0.1, 0, 0])
    rates = standard.overloads(loads, np.ones((2, 2)), ahead=2)
    assert rates[..., 1] == pytest.approx(np.array([[0.253, 0.5], [0.25, 0.25]]), abs=1e-3)
    assert standard.excess(rates).tolist() == [[0, 0.5], [0, 0.25]]


def test_a_first_burst_is_a_surprise_that_all_share_and_one_that_recurs_is_none():
    peaks = np.zeros((2, 21))
    peaks[0, 10], peaks[1, [2, 12, 18]] = 2, 2
    history, both = peaks.repeat(24, axis=1), np.ones(2, bool)
    trace = 0.01 * history.var(axis=1)
    own = np.array([2**2 / 14, 0]) + trace  # on one of the 14 days that have a week before them
    assert surprises(history, both) == pytest.approx((own + own.mean()) / 2)


def test_a_vm_that_has_grown_gets_a_surprise_for_its_new_size():
    doubled = np.repeat([[1.0, 2.0]], 7 * 24, axis=1)  # a jump of its whole size, so 2 comes next
    assert surprises(doubled, np.ones(1, bool)) == pytest.approx([1.5 * 2**2])


def test_only_clear_growth_is_carried_on():
    line = 100 + np.arange(240.0)
    assert (line * growth_of(line, 720))[12::24] == pytest.approx(100 + 960, rel=0.1)
    for other in (line[::-1], np.random.default_rng(0).permutation(line)):
        assert (growth_of(other, 720) == 1).all()


def test_a_vm_without_readings_is_sized_by_its_size():
    history = np.full((1, 4, 60), np.nan)
    history[0, :2] = [[0.4], [0.2]]  # both use a twentieth of their size
    found = outlook(history, 24, np.array([[8.0, 4, 1, 2]])).peaks[:, 0]
    assert found == pytest.approx([0.4, 0.2, 0.05, 0.1])


def test_each_loss_is_scored_on_the_hosts_that_are_left():
    rng = np.random.default_rng(0)
    use, host_of = rng.random((9, 1, 5)), np.arange(9) % 4
    to = (host_of + rng.integers(1, 4, 9)) % 4
    found = after_each_loss(
        host_of, to, use, Hosts.alike(4, 1), lambda load, _: load.max(axis=(1, 2))
    )
    for lost in range(4):
        after = np.where(host_of == lost, to, host_of)
        peaks = [use[after == host].sum(axis=0).max() for host in range(4) if host != lost]
        assert found[lost, 0] == pytest.approx(np.mean(peaks))
