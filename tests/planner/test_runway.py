"""`runway`, on fleets whose answers can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from tests.planner.made_up import hosts, steady

import fleetcast
from fleetcast.data.tables import long_table


def test_new_vms_count_as_growth():
    """One more VM of a core each week: 60 after 30 weeks, so 80 after 50."""
    hours = np.arange(30 * 168)
    use = {f"vm{n}": np.where(hours >= 168 * (n - 30), 1.0, np.nan) for n in range(60)}
    found = fleetcast.runway(long_table(use, "2025-01-01", "1h").dropna(), 20, 4, days=730)
    start = pd.Timestamp("2025-01-01")
    assert abs((found.full_on - start).days - 50 * 7) <= 14
    earliest, latest = map(pd.Timestamp, found.summary["full_between"])
    assert earliest < found.full_on < latest
    assert found.needed["0.5"].iloc[[0, 364]].tolist() == [4, 6]
    assert (found.needed[["0.1", "0.5", "0.9"]].diff(axis=1).fillna(0) >= 0).all(axis=None)


def test_a_short_history_shows_no_trend_and_takes_the_growth_given():
    flat = fleetcast.runway(steady(30), capacity=10.5, hosts=4)
    assert flat.full_on is None and "--growth" in flat.summary["warnings"][0]
    doubling = fleetcast.runway(steady(30), capacity=10.5, hosts=4, growth="100%")
    days = (doubling.full_on - pd.Timestamp("2025-01-15")).days
    assert 365 * np.log2(40 / 30) - 7 <= days <= 365 * np.log2(42 / 30)


def test_orders_arrive_in_time_and_replace_hosts_that_retire():
    stock = hosts(5, retire=["2025-09-01"] * 2 + [""] * 3)
    catalogue = pd.DataFrame({"name": ["cheap", "dear"], "cpu": 10.5, "cost": [1, 5]})
    found = fleetcast.runway(
        steady(30), inventory=stock, spare=1, catalogue=catalogue, lead_days=90
    )
    assert found.full_on == pd.Timestamp("2025-09-01")
    bought = found.purchase
    assert set(bought.server) == {"cheap"} and set((bought.arrives - bought.order_on).dt.days) == {
        90
    }
    for day, needed in found.needed.set_index("ds")["0.9"].items():
        assert found.owned[day] + bought["count"][bought.arrives <= day].sum() >= needed
    assert bought["count"].sum() == found.needed["0.9"].max() - 3


def test_runway_names_the_resource_that_ends_first():
    usage = {"cpu": steady(10), "memory": steady(10, 6.0)}
    found = fleetcast.runway(usage, {"cpu": 16, "memory": 32}, 2, growth=0.5)
    assert found.summary["first_resource"] == "memory"


def test_the_runway_says_which_hosts_it_does_not_count_on():
    inventory = hosts(5, drain=["yes", "", "", "", ""], retire=["", "2025-06-01", "", "", ""])
    found = fleetcast.runway(steady(20), inventory=inventory, growth=0).summary
    assert "Your 4 hosts" in found["answer"] and "retiring 1 host leaves 3" in found["answer"]
    assert "not counted: h0." in found["warnings"][-1]


def test_hosts_that_are_already_too_few_get_an_order_however_long_it_takes():
    found = fleetcast.runway(steady(50), 10.5, 4, 90, growth="80%", lead_days=120)
    order = found.purchase.iloc[0]
    assert (order.order_on, len(found.needed)) == (pd.Timestamp("2025-01-15"), 90)
    assert 4 + order["count"] >= 50 * 1.8 ** (210 / 365) / 10.5 and "Nothing" not in found.page()


def test_a_rack_to_spare_is_bought_across_the_racks():
    """Four hosts' load in two racks takes eight, and each further host's load takes two."""
    stock = hosts(8, rack=list("AB") * 4)
    found = fleetcast.runway(steady(40), inventory=stock, spare="rack", growth="20%", lead_days=0)
    assert found.needed["0.5"].iloc[[0, -1]].tolist() == [8, 10]
    assert found.summary["to_buy"] == found.needed["0.9"].max() - 8


def test_a_cluster_in_one_rack_is_told_to_get_a_second():
    given = {"inventory": hosts(3, rack="A"), "spare": "rack"}
    assert "second rack" in str(fleetcast.what_if(steady(4), {"same": {}}, **given))
    assert fleetcast.runway(steady(4), growth=0, **given).summary["to_buy"] == 1


@pytest.mark.parametrize(
    ("racks", "cpu", "where"),
    [("AA", [10.5, 10.5], "a second rack"), ("AB", [10.5, 4], "rack B")],
)
def test_a_remedy_may_put_a_large_host_in_another_rack(racks, cpu, where):
    """Two VMs of 5 cores can restart neither in their own rack nor on hosts of 4."""
    stock = hosts(4, cluster=list("xxyy"), rack=[*racks, *"AB"]).assign(cpu=[*cpu, 10.5, 10.5])
    given = {"usage": steady(3, 5.0), "current": placed(["h0", "h0", "h2"]), "spare": "rack"}
    plan = fleetcast.plan(**given, inventory=stock).summary
    assert plan["remedy"] == f"add 1 host like h0 in {where}"
    assert fleetcast.runway(**given, inventory=stock, growth=0).summary["to_buy"] >= 1
    more = pd.concat([stock, stock[:1].assign(host="new", rack="B")])
    assert fleetcast.plan(**given, inventory=more).summary["holds"]


def test_rules_that_take_a_host_are_bought_for():
    apart = pd.DataFrame({"vm": [f"vm{n}" for n in range(4)], "host": "", "group": "db"})
    found = fleetcast.runway(steady(4), inventory=hosts(3), current=apart, growth=0)
    assert (found.summary["needed_now"], found.summary["to_buy"]) == (4, 1)
    assert found.full_on == pd.Timestamp("2025-01-15")


@pytest.mark.parametrize("seed", range(8))
def test_todays_need_is_the_same_in_every_command(seed):
    rng, vms = np.random.default_rng(seed), [f"vm{n}" for n in range(16)]
    count = rng.integers(4, 9)
    stock = hosts(count, memory=rng.choice([64, 128], count), rack=np.resize(list("ABC"), count))
    stock["cpu"] = rng.choice([8, 16, 32], count)
    use = rng.uniform(0.5, 4, (16, 1)) * rng.lognormal(0, 0.15, (16, 240))
    usage = long_table(dict(zip(vms, use)), "2025-01-01", "1h")
    sizes = pd.DataFrame({"vm": vms, "vcpus": 8, "memory": rng.choice([8, 16, 32], 16)})
    today = pd.DataFrame({"vm": vms, "host": np.resize(stock.host, 16)})
    given = {"inventory": stock, "sizes": sizes, "spare": [0, 1, "rack"][seed % 3], "risk": 0.05}
    given |= {"current": today} if seed % 2 else {}

    as_it_is = fleetcast.what_if(usage, {"same": {"grow": 0}}, **given).table.iloc[0]
    try:
        plan = fleetcast.plan(usage, **given).summary
        need, fits = plan["hosts"] + plan["hosts_to_add"], not plan["hosts_to_add"]
        assert as_it_is.hosts_on + as_it_is.hosts_to_add == need
    except fleetcast.InputError:
        need, fits = None, False
    ahead = fleetcast.runway(usage, growth="30%", **given)
    assert need in (None, ahead.summary["needed_now"])
    assert fleetcast.rightsize(usage, **given).summary["hosts_now"] == ahead.summary["needed_now"]

    too_few = ahead.needed.set_index("ds")["0.5"] > ahead.owned
    assert fits == as_it_is.fits == (ahead.summary["full_on"] != ahead.summary["start"])
    assert ahead.full_on == (too_few.idxmax() if too_few.any() else None)
    assert ahead.summary["to_buy"] or not too_few.any()


def placed(hosts_of, **columns):
    return pd.DataFrame(
        {"vm": [f"vm{n}" for n in range(len(hosts_of))], "host": hosts_of, **columns}
    )


def test_a_full_cluster_gets_no_help_from_an_empty_one():
    """Cluster a has 18 cores of load on 21, which doubling fills within a quarter."""
    stock, today = hosts(8, cluster=list("bbbbbbaa")), placed(["h6", "h7"] * 9 + ["h0"] * 2)
    found = fleetcast.runway(steady(20), inventory=stock, current=today, growth=1, lead_days=0)
    assert (found.full_on - pd.Timestamp("2025-01-15")).days <= 365 * np.log2(21 / 18)
    assert str(found).startswith("The cluster a should run out of CPU")
    assert (found.summary["hosts"], found.summary["needed_now"]) == (8, 3)
    assert set(found.purchase.cluster) == {"a"} and 10.5 * (2 + found.summary["to_buy"]) >= 36


def test_the_limit_of_pods_runs_out_too():
    catalogue = pd.DataFrame({"name": ["any"], "cpu": 64, "cost": 1})
    stock = hosts(3, pods=10)
    found = fleetcast.runway(steady(24, 0.1), inventory=stock, growth=1, catalogue=catalogue)
    assert abs((found.full_on - pd.Timestamp("2025-01-15")).days - 365 * np.log2(30 / 24)) <= 7
    assert found.summary["first_resource"] == "room for pods"
    assert 10 * (3 + found.summary["to_buy"]) >= 48


def test_no_server_is_bought_that_is_too_small_for_the_vms():
    catalogue = pd.DataFrame({"name": ["tiny", "big"], "cpu": [4, 10.5], "cost": [1, 10]})
    found = fleetcast.runway(steady(6, 5.0), inventory=hosts(3), growth=1, catalogue=catalogue)
    assert set(found.purchase.server) == {"big"}


def test_a_server_counts_for_both_the_load_and_the_vcpus():
    """48 vCPUs at 2 to 1 take 24 cores. Twice that lacks 16.5 beside today's 31.5."""
    given = {"sizes": placed([""] * 12, vcpus=4).drop(columns="host"), "overcommit": {"cpu": 2}}
    catalogue = pd.DataFrame({"name": ["half"], "cpu": 5.25, "cost": 1})
    found = fleetcast.runway(steady(12), inventory=hosts(3), growth=1, catalogue=catalogue, **given)
    assert found.summary["first_resource"] == "vCPUs to allocate"
    assert 16.5 <= 5.25 * found.summary["to_buy"] <= 2 * 16.5


def test_a_drained_host_is_no_model_to_buy_and_no_shortage_if_a_pin_keeps_it_on():
    stock = hosts(2, drain=["yes", ""]).assign(cpu=[64, 10.5])
    today = placed(["h0"] + ["h1"] * 7, pinned=["yes"] + [""] * 7)
    found = fleetcast.runway(steady(8), inventory=stock, current=today, growth=3, lead_days=0)
    assert found.summary["needed_now"] == 2 and found.full_on > pd.Timestamp("2025-02-15")
    assert 10.5 * (1 + found.summary["to_buy"]) >= 32


def test_a_plan_empties_a_host_that_retires_within_its_horizon():
    given = {"inventory": hosts(2, retire=["2025-01-18", ""]), "current": placed(["h0"] * 4)}
    assert set(fleetcast.plan(steady(4), **given).placement.host) == {"h0"}
    assert set(fleetcast.plan(steady(4), horizon="7d", **given).placement.host) == {"h1"}


def test_what_if_does_not_call_hosts_enough_that_it_was_not_told_of():
    found = fleetcast.what_if(steady(8), {"double": {"grow": 1}}, capacity=10.5)
    assert found.table.hosts_on.tolist() == [1, 2] and "no more" not in str(found)


def test_the_year_9999_is_never():
    stock = hosts(2, retire=["9999-12-31", "31.12.9999"])
    assert fleetcast.runway(steady(4), inventory=stock, growth=0).summary["hosts_at_end"] == 2
