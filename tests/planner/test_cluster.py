"""Real hosts, spares, sizes and moves. `check` knows nothing of the planner's code."""

import json

import numpy as np
import pandas as pd
import pytest
from tests.planner.made_up import steady

import fleetcast
from fleetcast import InputError
from fleetcast.data.tables import long_table
from fleetcast_planner.placement.validation import (
    Breach,
    Terms,
    breaches,
    check_moves,
    failover_breaches,
)

HOURS = 24 * 7


def using(*loads):
    return steady(names(len(loads)), list(loads), days=7)


def names(count):
    return [f"v{i:02}" for i in range(count)]


def hosts(*cpu, **columns):
    return pd.DataFrame({"host": [f"h{i}" for i in range(len(cpu))], "cpu": cpu, **columns})


def today(*where, **columns):
    return pd.DataFrame({"vm": names(len(where)), "host": [f"h{i}" for i in where], **columns})


def sized(**columns):
    table = pd.DataFrame(columns)
    return table.assign(vm=names(len(table)))


def plan(usage, **options):
    return fleetcast.plan(usage, risk=0.1, **options)


def unmet(found):
    return " ".join(found.summary["unmet_constraints"])


def check(found, use, stock, current, sizes):
    stock, current, sizes = stock.set_index("host"), current.set_index("vm"), sizes.set_index("vm")

    def within_limits(at):
        totals = sizes.groupby(at).sum()
        assert (totals.memory <= stock.memory[totals.index]).all()
        assert (totals.vcpus <= 4 * stock.cpu[totals.index]).all()
        grouped = current.assign(host=at).query("group != ''")
        assert not grouped.duplicated(["host", "group"]).any()

    def within_risk(at, on):
        load = use.groupby(at).sum().reindex(on, fill_value=0)
        assert load.gt(stock.cpu[on], axis=0).mean(axis=None) <= 0.1

    final = found.placement.set_index("vm").host
    on = {*final, *found.summary["standby"]}
    assert len(on) == found.hosts and not stock.drain[list(on)].any()
    within_limits(final), within_risk(final, list(on))
    assert (final.groupby(current.together).nunique().drop("") == 1).all()
    assert final[current.pinned].equals(current.host[current.pinned])

    at = current.host.copy()
    for vm, source, goal in found.moves.to_numpy():
        assert at[vm] == source
        at[vm] = goal
        assert sizes.memory[at == goal].sum() <= stock.memory[goal]
        assert not current.group[vm] or (current.group[at == goal] == current.group[vm]).sum() == 1
    assert at.equals(final)

    if found.summary["spare"]:
        assert sorted(found.failover.vm) == sorted(final.index)
        for lost, rows in found.failover.groupby("failed"):
            after = final.copy()
            after[rows.vm] = rows.to.to_numpy()
            assert set(after) <= on - {lost}
            within_limits(after), within_risk(after, list(on - {lost}))


@pytest.mark.parametrize("seed", range(12))
def test_random_clusters_get_plans_that_can_be_carried_out(seed):
    rng = np.random.default_rng(seed)
    sizes = sized(vcpus=rng.choice([2, 4, 8], 40), memory=rng.choice([4, 8, 16, 32], 40))
    wave = 1 + 0.5 * np.sin(np.arange(HOURS) * np.pi / 12 + rng.uniform(0, 6, (40, 1)))
    busy = rng.uniform(0.1, 0.5, (40, 1)) * wave * rng.lognormal(0, 0.1, wave.shape)
    use = pd.DataFrame(busy * sizes.vcpus.to_numpy()[:, None], names(40))
    cores = rng.choice([12, 16, 32], 12)
    stock = hosts(*cores, memory=8 * cores, drain=np.arange(12) == 0, cost=rng.integers(5, 9, 12))
    current = today(*rng.integers(0, 12, 40), group="", together="", pinned=False)
    current.loc[:8, "group"] = list("aaabbbccc")
    current.loc[[0, 3, 20, 21], "together"] = list("xxyy")
    current.loc[39, ["host", "pinned"]] = "h1", True
    found = plan(
        long_table(dict(zip(use.index, use.to_numpy())), "2025-01-01", "1h"),
        inventory=stock,
        current=current,
        sizes=sizes,
        overcommit={"cpu": 4},
        spare=seed % 2,
    )
    assert not unmet(found) and found.hosts < 11
    check(found, use, stock, current, sizes)


def test_the_cheapest_hosts_stay_on_and_the_saving_is_stated():
    stock = hosts(10, 10, 10, 20, 5, watts=[300, 100, 100, 900, 60], drain=["", "", "", "", ""])
    found = plan(using(*[2] * 12), inventory=stock, current=today(*[0] * 4, *[3] * 8))
    assert set(found.placement.host) == {"h1", "h2", "h4"}
    assert found.summary["saving"]["watts"] == {"today": 1200, "plan": 260, "saved": 940}
    assert (found.summary["switch_off"], found.summary["switch_on"]) == (
        ["h0", "h3"],
        ["h1", "h2", "h4"],
    )
    assert "Watts: from 1,200 to 260 (-78%)" in found.files()["report.html"]


def test_without_prices_the_fewest_hosts_are_taken():
    assert set(plan(using(*[2] * 9), inventory=hosts(10, 20, 10)).placement.host) == {"h1"}


def test_a_spare_costs_one_host_even_where_vms_are_too_large_to_share_the_slack(tmp_path):
    usage = using(*[6] * 4, *[3] * 4, 0.5)
    assert plan(usage, capacity=10).hosts == 4
    found = plan(usage, capacity=10, spare=1, out=tmp_path)
    assert found.hosts == found.placement.host.nunique() == 5
    assert found.summary["backtest"]["after the worst loss"] == {"hosts": 4, "vr": 0}
    assert (tmp_path / "failover.csv").read_text().startswith("failed,vm,to\n")
    again = plan(usage, capacity=10, spare=1, current=tmp_path / "placement.csv")
    assert again.moves.empty and again.hosts == 5
    plan(usage, capacity=10, out=tmp_path)
    assert not (tmp_path / "failover.csv").exists()


def test_a_group_needs_a_further_host_to_stay_apart_after_a_loss():
    found = plan(using(1, 1, 1), capacity=10, spare=1, current=today(0, 1, 2, group="db"))
    assert (found.hosts, found.summary["standby"]) == (4, ["host-1"])
    assert set(found.failover.to) == {"host-1"}
    assert "a group of 3 VMs must stay apart" in found.files()["report.html"]


@pytest.mark.parametrize(
    ("options", "words", "cure"),
    [
        (
            {"inventory": hosts(10, 10, 4)},
            "add 1 host like h0",
            {"inventory": hosts(10, 10, 4, 10)},
        ),
        ({"inventory": hosts(10, 10, 10, 4, 4, 4), "spare": 1}, None, {}),
        (
            {"inventory": hosts(10, 10, 10), "spare": 1},
            "add 1 host like h0",
            {"inventory": hosts(10, 10, 10, 10)},
        ),
        ({"inventory": hosts(10)}, "add 2 hosts like h0", {"inventory": hosts(10, 10, 10)}),
        (
            {
                "inventory": hosts(*[10] * 4, drain=[1, 0, 0, 0]),
                "current": today(*[0, 1, 2] * 3),
                "max_moves": 1,
            },
            "still runs .* --max-moves to 3",
            {"max_moves": 3},
        ),
        (
            {"capacity": 10, "current": today(*[0] * 9), "max_moves": 2},
            "--max-moves to 6",
            {"max_moves": 6},
        ),
        (
            {"capacity": 10, "current": today(*range(9)), "max_moves": 2},
            "3 hosts would do.* --max-moves 6",
            {"max_moves": 6},
        ),
    ],
)
def test_each_remedy_works(options, words, cure):
    usage = using(*[3] * 9)
    found = plan(usage, **options)
    assert pd.Series(unmet(found)).str.contains(words or "^$").all(), unmet(found)
    if "inventory" in options:
        assert set(found.placement.host) <= set(options["inventory"].host)
    assert not unmet(plan(usage, **options | cure))


@pytest.mark.parametrize("where", [(0, 2), (0, 1), (0, 0, 2)])
@pytest.mark.parametrize("budget", [1, 2, 3])
def test_vms_never_gather_on_a_host_that_is_drained(where, budget):
    current = today(*where, 0, 0, 1, 1, together=["a"] * len(where) + [""] * 4)
    stock = hosts(20, 20, 20, drain=["yes", "yes", ""])
    found = plan(using(*[1] * len(current)), inventory=stock, current=current, max_moves=budget)
    assert set(found.moves.to) <= {"h2"} and len(found.moves) <= budget


def test_the_remedy_for_a_drain_is_its_own_moves_and_not_those_that_close_other_hosts():
    stock, current = hosts(*[10] * 5, drain=[1, 0, 0, 0, 0]), today(0, 0, 1, 2, 3, 4)
    found = plan(using(*[1] * 6), inventory=stock, current=current, max_moves=1)
    assert "raise --max-moves to 2." in unmet(found)


def test_a_plan_that_cannot_meet_its_risk_is_not_supported():
    assert plan(using(6, 6, 6), inventory=hosts(10, 10, 10)).summary["supported"]
    assert not plan(using(6, 6, 6), inventory=hosts(10, 10)).summary["supported"]


def test_a_pin_outweighs_a_drain_and_is_named():
    current = today(0, 0, 1, pinned=["yes", "", ""])
    found = plan(using(1, 1, 1), inventory=hosts(10, 10, drain=["yes", "no"]), current=current)
    assert list(found.placement.host) == ["h0", "h1", "h1"]
    assert "h0 is to be drained, and still runs v00, because they are pinned" in unmet(found)


def test_a_name_is_not_mistaken_for_a_cause():
    current = today(0, 0, group="above its limit")
    found = unmet(plan(using(1, 1), inventory=hosts(10), current=current))
    assert found.endswith("share h0. The inventory is too small: add 1 host like h0.")


def test_limits_on_overcommitment_are_hard():
    usage, sizes = using(*[0.1] * 12), sized(vcpus=[8] * 12, memory="16GiB")
    assert plan(usage, capacity=8, sizes=sizes).hosts == 1
    assert plan(usage, capacity=8, sizes=sizes, overcommit={"cpu": 4}).hosts == 3
    assert plan(usage, capacity={"cpu": 8, "memory": "32768MiB"}, sizes=sizes).hosts == 6
    with pytest.raises(InputError, match="add 1 host like h0"):
        plan(usage, inventory=hosts(8, 8), sizes=sizes, overcommit={"cpu": 4})


@pytest.mark.parametrize("heading", ["cpu_percent", "cpu"])
def test_sizes_turn_percentages_into_cores(tmp_path, heading):
    using(50, 50, 50, 25).rename(columns={"y": heading}).to_csv(tmp_path / "u.csv", index=False)
    found = plan(tmp_path / "u.csv", capacity=10, sizes=sized(vcpus=[16, 16, 2, 4]))
    assert (found.hosts, found.summary["input"]["usage"]["fleet_mean"]) == (2, 18)
    assert "add up only if" not in (found.summary["warning"] or "")


def test_vms_that_must_trade_places_wait_on_a_third_host_or_are_shut_down():
    """Each of two full hosts has half of two bundles."""
    options = {"sizes": sized(memory=[8] * 4), "current": today(0, 1, 0, 1, together=list("aabb"))}
    options["current"]["pinned"] = ["yes", "", "", "yes"]
    roomy = plan(using(1, 1, 1, 1), inventory=hosts(9, 9, 9, memory=16), **options)
    assert roomy.moves.to_numpy().tolist() == [
        ["v01", "h1", "h2"],
        ["v02", "h0", "h1"],
        ["v01", "h2", "h0"],
    ]
    assert "h2 must be on during the moves" in unmet(roomy)
    tight = plan(using(1, 1, 1, 1), inventory=hosts(9, 9, memory=16), **options)
    assert list(tight.moves.to) == ["", "h1", "h0"] and "shuts them down" in unmet(tight)


def test_the_validator_sees_each_kind_of_breach():
    vms = today(0, 0, 1, group=["g", "g", ""], together=["", "t", "t"], pinned=False).set_index(
        "vm"
    )
    room = pd.DataFrame({"memory": [9, 9]}, ["h0", "h1"])
    terms = Terms(vms, pd.DataFrame({"memory": 5}, vms.index), room, {"h1"})
    placement = vms.host.to_dict()
    assert list(breaches(placement, terms)) == [
        Breach("apart", ["h0"], ["v00", "v01"], "g"),
        Breach("together", ["h0", "h1"], ["v01", "v02"], "t"),
        Breach("drain", ["h1"], ["v02"]),
        Breach("limit", ["h0"], ["v00", "v01"], "memory", total=10, room=9),
    ]
    restarts = pd.DataFrame({"failed": "h0", "vm": ["v00", "v01"], "to": "h1"})
    found = [(each.lost, each.rule) for each in failover_breaches(placement, restarts, terms)]
    assert found == [("h0", "drain"), ("h0", "apart"), ("h0", "apart"), ("h0", "limit")]
    with pytest.raises(AssertionError, match="do not lead"):
        check_moves(
            placement,
            pd.DataFrame([["v00", "h0", "h1"]], columns=["vm", "from", "to"]),
            terms,
            None,
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either"),
        ({"capacity": 4, "inventory": hosts(4)}, "either"),
        ({"capacity": 4, "spare": 2}, "spare takes 0, or 1"),
        ({"inventory": hosts(4, "many")}, "'h1', under cpu: 'many' is not a number"),
        ({"inventory": hosts(4, "0")}, "'h1' needs a positive number"),
        ({"inventory": hosts(4, 8).assign(host="h")}, "listed twice"),
        ({"inventory": hosts(4, 8, 12).assign(host=["a", "b", "Total"])}, "row of totals"),
        ({"inventory": hosts(4, 4, drian=["yes", ""])}, "'drian' of the inventory drain"),
        ({"inventory": hosts(4, memory=8)}, "memory with --sizes"),
        (
            {"capacity": 4, "sizes": sized(vcpus=[2, 2]), "current": today(0, 0, 0)},
            "placement lists 'v02'",
        ),
        ({"inventory": hosts(4, maintenance="yes")}, "'maintenance' of the inventory drain"),
        ({"inventory": hosts(4, drain="yes")}, "Leave at least one"),
        ({"inventory": hosts(4), "current": today(0, 7)}, "'h7', which the inventory lacks"),
        ({"capacity": 4, "sizes": sized(vcpus=[2])}, "lack 1 of the VMs, such as 'v01'"),
        ({"capacity": 4, "overcommit": {"cpu": 4}}, "--sizes"),
        (
            {"capacity": 4, "sizes": sized(vcpus=[2, 9]), "overcommit": {"cpu": 2}},
            "take the VM 'v01'",
        ),
        (
            {"capacity": 4, "sizes": sized(memory=[2, 9]), "overcommit": {"memory": 1}},
            "each host's memory",
        ),
        (
            {"capacity": 4, "current": today(0, 1, group="a", together="b")},
            "with another VM and apart",
        ),
    ],
)
def test_bad_clusters_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(using(1, 1), **options)


def test_the_command_takes_files_from_a_spreadsheet(tmp_path, command):
    using(*[3] * 6).rename(columns={"y": "cpu"}).to_csv(tmp_path / "u.csv", index=False)
    stock = "Host;CPU;Memory (GiB);Cost\n=a;10;64;1,5\nb;10;64;1,5\nc;10;64;1,5\nd;10;64;9\n"
    (tmp_path / "hosts.csv").write_text(stock, "utf-16")
    sized(vcpus=[4] * 6, memory_mib=16384).to_csv(tmp_path / "sizes.csv", index=False)
    words = "plan u.csv --inventory hosts.csv --sizes sizes.csv --overcommit cpu=4 --spare 1"
    done = command(tmp_path, "fleetcast", *words.split(), "--risk", "10%", "--no-notebook")
    assert "3 hosts for 6 VMs" in done.stdout and "Switch off 1: d" in done.stdout, done.stderr
    assert json.loads((tmp_path / "plan/summary.json").read_text())["saving"]["cost"]["plan"] == 4.5
    assert "\n'=a," in (tmp_path / "plan/failover.csv").read_text()
