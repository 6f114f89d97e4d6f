import numpy as np
import pytest

import fleetcast
from fleetcast.data.tables import long_table
from fleetcast.metrics import consolidation
from fleetcast_planner.placement.proposal import free_placement
from fleetcast_planner.risk.evidence import gather
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.replay import risk_of
from fleetcast_planner.risk.rivals import balanced
from fleetcast_planner.risk.scenarios import outlook
from fleetcast_planner.risk.standard import first_that

USE = np.random.default_rng(0).gamma(4, 0.03, (40, 24 * 16)) * np.linspace(0.5, 2, 40)[:, None]


def test_the_search_finds_every_threshold():
    for count in range(1, 20):
        for near in range(count):
            found = [first_that(least.__le__, count, near) for least in range(count + 1)]
            assert found == [*range(count), None]


def test_the_balanced_rule_matches_a_slow_one():
    recent = USE[:, -336:]
    sizes = np.quantile(recent, 0.95, axis=1)
    for hosts in range(1, 40):
        host_of, load = np.zeros(40, int), [0] * hosts
        for vm in sorted(range(40), key=lambda vm: -sizes[vm]):
            host_of[vm] = load.index(min(load))
            load[host_of[vm]] += sizes[vm]
        if consolidation(host_of, recent, 1)["vr"] <= 0.01:
            break
    assert list(balanced(Planner(USE[None], 24), outlook(USE[None], 24), 0.01)) == list(host_of)


def placed(planner, origin, risk=0.01):
    """A placement of the VMs that can be judged, its stated risk, and the evidence."""
    expected, evidence = planner.past(origin)[0], gather(planner, origin, np.array([risk]))
    host_of = free_placement(planner, evidence, expected)
    hosts = planner.first(host_of.max() + 1)
    return host_of, risk_of(host_of, hosts, expected, evidence.standard, planner.horizon), evidence


def hosts_for(use, horizon=168):
    usage = long_table({f"v{n}": row for n, row in enumerate(use)}, "2025", "1h")
    return fleetcast.plan(usage, 1, horizon=horizon).hosts


def stated_and_happened(use, origins, horizon=168):
    planner, rows = Planner(use[None], horizon), []
    for origin in origins:
        host_of, stated, _ = placed(planner, origin)
        future = use[:, origin : origin + horizon]
        rows.append((stated.expected, consolidation(host_of, future, 1)["vr"]))
    return np.mean(rows, axis=0)


def test_a_burst_that_all_vms_shared_is_not_counted_twice():
    use = np.full((60, 24 * 21), 0.03) * np.random.default_rng(0).uniform(0.9, 1.1, (60, 24 * 21))
    use[:, 24 * 12 : 24 * 13] *= 5  # nine hosts' worth, and fifteen if it came on top of itself
    assert 10 <= hosts_for(use) <= 12


def test_vms_that_wake_up_earn_a_margin_that_grows_with_the_horizon():
    wakes = np.random.default_rng(0).integers(24 * 21, size=(80, 1))
    since = np.arange(24 * 21) - wakes
    use = np.where((since >= 0) & (since < 100), 0.25, 0.02)
    assert use.sum(axis=0).max() < hosts_for(use, 24) < hosts_for(use) <= 1.1 * 80 / 4


def test_levels_that_wander_hold_the_risk():
    """They jump every five days or so, and stay. The history alone would promise no overload."""
    rng, shape = np.random.default_rng(0), (200, 24 * 56)
    jumps = np.where(rng.random(shape) < 1 / 120, rng.normal(0, 0.25, shape), 0)
    use = 0.04 * np.exp(jumps.cumsum(axis=1)) * rng.lognormal(0, 0.05, shape)
    stated, happened = stated_and_happened(use, range(24 * 21, 24 * 50, 96))
    assert happened <= 0.01 and stated / 3 <= happened <= 3 * stated


def test_a_backtest_that_fails_raises_the_margin():
    """The whole fleet climbs in steps, which no single VM's surprises account for."""
    hours = np.arange(24 * 56)
    weekdays = np.where(hours // 24 % 7 < 4, 1, 0.3)  # which hide the trend
    noise = np.random.default_rng(0).lognormal(0, 0.02, (400, len(hours)))
    use = 0.02 * 1.12 ** (hours // 168) * weekdays * noise
    assert placed(Planner(use[None], 168), 24 * 42)[2].raised[0] > 2
    assert stated_and_happened(use, [24 * 35, 24 * 42, 24 * 49])[1] <= 0.01


def test_all_of_the_history_counts():
    use = np.r_[np.full(24 * 3, 4.5), np.full(24 * 60, 3)]
    usage = long_table(dict.fromkeys("abcdef", use), "2025-01-01", "1h")
    assert [fleetcast.plan(usage, 10, risk).hosts for risk in (0.02, 0.1)] == [3, 2]
    replay = fleetcast.plan(usage, 10, 0.1).summary["replay"]
    assert replay["vr"] == pytest.approx(3 / 63) and replay["worst_day"] <= "2025-01-03"


@pytest.mark.parametrize(
    ("horizon", "hours"), [("30d", 720), ("4w", 672), ("36h", 36), (2160, 2160)]
)
def test_a_horizon_that_the_history_cannot_test_says_what_would(horizon, hours):
    usage = long_table({f"v{i}": row for i, row in enumerate(USE)}, "2025", "1h")
    found = fleetcast.plan(usage, 1, 0.05, horizon=horizon).summary
    assert (found["horizon_hours"], found["supported"]) == (hours, hours == 36)
    assert hours == 36 or f"only one for 8 days. Export {hours // 12} days" in found["warning"]
    assert found["hosts"] < found["hosts_for_peaks"]


@pytest.mark.parametrize("horizon", ["91d", "1.5", "soon", 0, 2.5, None])
def test_other_horizons_are_refused(horizon):
    with pytest.raises(fleetcast.InputError, match="30d or 4w"):
        fleetcast.plan("unread.csv", 1, horizon=horizon)


def test_a_growing_fleet_is_planned_for_tomorrow_and_not_for_its_past():
    shares = (0.3 * USE * 1.08 ** (np.arange(USE.shape[1]) / 24))[None]
    planner, rates = Planner(shares, 24), {"ours": [], "rule": []}
    for origin in range(24 * 11, 24 * 16, 24):
        expected, _, actual = planner.past(origin)
        ours, rule = placed(planner, origin, 0.02)[0], balanced(planner, expected, 0.02)
        for name, host_of in {"ours": ours, "rule": rule}.items():
            rates[name].append(consolidation(host_of, actual[0], 1)["vr"])
    assert np.mean(rates["ours"]) < 0.03 < np.mean(rates["rule"])


def test_bursts_within_the_hour_are_reported():
    """One reading in twelve overloads the one host, and no hourly mean does."""
    bursts = np.where(np.arange(12 * 24 * 8) % 12, 1.0, 6)
    found = fleetcast.plan(long_table({"a": bursts, "b": bursts}, "2025", "5min"), 10, 0.1)
    assert found.summary["backtest"]["planner"] == pytest.approx(
        {"hosts": 1, "vr": 0, "five_minute_vr": 1 / 12}
    )
