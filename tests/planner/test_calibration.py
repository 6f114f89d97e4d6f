import numpy as np
import pytest

import fleetcast
from fleetcast.data.tables import long_table
from fleetcast.metrics import consolidation
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.rivals import balanced
from fleetcast_planner.risk.scenarios import outlook
from fleetcast_planner.risk.standard import first_that
from fleetcast_planner.study import decide

USE = np.random.default_rng(0).gamma(4, 0.03, (40, 24 * 16)) * np.linspace(0.5, 2, 40)[:, None]


def test_the_search_finds_every_threshold():
    for count in range(1, 20):
        found = [first_that(least.__le__, count) for least in range(count + 1)]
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


def test_the_rule_is_used_where_it_wins(monkeypatch):
    usage = long_table({f"v{i:02}": row for i, row in enumerate(USE)}, "2025", "1h")
    fewest = Planner.fewest
    monkeypatch.setattr(Planner, "fewest", lambda *given: fewest(*given) + 3)
    found = fleetcast.plan(usage, 1, 0.2)
    assert found.summary["method"] == "balanced p95"
    assert found.hosts == balanced(Planner(USE[None], 24), outlook(USE[None], 24), 0.2).max() + 1
    assert "this plan is that rule's" in found.files()["report.html"]


def test_a_growing_fleet_is_planned_for_tomorrow_and_not_for_its_past():
    shares = (0.3 * USE * 1.08 ** (np.arange(USE.shape[1]) / 24))[None]
    planner, rates = Planner(shares, 24), {"ours": [], "rule": []}
    for origin in range(24 * 11, 24 * 16, 24):
        expected, _, actual = planner.past(origin)
        ours, rule = decide(planner, expected, origin, 0.02)[0], balanced(planner, expected, 0.02)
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
