"""Memory has an allowance of its own, and is not overcommitted unasked."""

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.data.tables import long_table

VMS = [f"vm{n:02}" for n in range(24)]
HOST = {"cpu": 16, "memory": 100}


def usage(cpu, memory):
    def table(values):
        return long_table(dict(zip(VMS, np.broadcast_to(values, (24, 336)))), "2025", "1h")

    return {"cpu": table(cpu), "memory": table(memory)}


def test_no_host_runs_out_in_an_hour_that_the_cpu_would_be_allowed():
    spike = np.where(np.arange(336) == 30, 2.0, 1)
    assert fleetcast.plan(usage(1.5 * spike, 1.0), HOST).hosts == 3
    given = usage(0.1, 10 * spike)
    found = fleetcast.plan(given, HOST)
    assert 20 * found.placement.host.value_counts().max() <= 100
    assert found.summary["hot_resource"] == "memory"
    assert "The fullest resource is memory" in found.files()["report.html"]
    assert fleetcast.plan(given, HOST, risk="cpu=1%,memory=1%").hosts == 3


@pytest.mark.parametrize(
    ("headroom", "hosts"), [(0, 3), ({"memory": "50%"}, 5), ("cpu=50%", 3), ("50%", 5)]
)
def test_headroom_for_each_resource(headroom, hosts):
    assert fleetcast.plan(usage(0.1, 10.0), HOST, headroom=headroom).hosts == hosts


@pytest.mark.parametrize("given", [{"risk": "memroy=1%"}, {"headroom": {"memroy": 0.1}}])
def test_a_resource_that_is_not_planned_is_refused(given):
    with pytest.raises(fleetcast.InputError, match=r"memroy.*cpu, memory"):
        fleetcast.plan(usage(0.1, 10.0), HOST, **given)


@pytest.mark.parametrize(
    ("hosts_today", "overcommit", "most"),
    [(0, {}, 100), (8, {}, 100), (4, {}, 150), (8, {"memory": 2}, 200)],
)
def test_sizes_go_no_higher_than_the_hosts_memory_or_todays_ratio(hosts_today, overcommit, most):
    today = pd.DataFrame({"vm": VMS, "host": np.resize(list("abcdefgh"[:hosts_today]) or [""], 24)})
    given = {"sizes": pd.DataFrame({"vm": VMS, "memory": 25}), "overcommit": overcommit}
    found = fleetcast.plan(usage(0.1, 2.0), HOST, current=today, **given)
    assert 25 * found.placement.host.value_counts().max() == most


def test_one_overcommitted_cluster_does_not_loosen_another():
    hosts = pd.DataFrame({"host": list("abcde"), **HOST, "cluster": ["test"] + ["live"] * 4})
    today = pd.DataFrame({"vm": VMS, "host": ["a"] * 12 + list("bcde") * 3})
    sizes = pd.DataFrame({"vm": VMS, "memory": 25})
    found = fleetcast.plan(usage(0.1, 2.0), inventory=hosts, current=today, sizes=sizes)
    assert sorted(found.placement.host.value_counts()) == [4, 4, 4, 12]


def test_vms_whose_sizes_fit_need_no_margin():
    memory = np.random.default_rng(0).uniform(5, 25, (24, 336)) * np.linspace(0.7, 1, 336)
    sizes = pd.DataFrame({"vm": VMS, "memory": 25})
    assert fleetcast.plan(usage(0.1, memory), HOST, sizes=sizes).hosts == 6
