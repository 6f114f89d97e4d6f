"""The summary, the page and the CSV files against replays and a brute force of our own."""

import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.data.tables import long_table

EXAMPLES = Path(__file__).parents[2] / "examples"
USAGE = EXAMPLES / "usage.csv"
HOSTS, SIZES, TODAY = (
    pd.read_csv(EXAMPLES / f"{name}.csv") for name in ("hosts", "sizes", "today")
)
CLUSTER = {"inventory": HOSTS, "sizes": SIZES, "current": TODAY}
SEEDS = range(16)


def small_cluster(seed):
    """Six VMs on three or four hosts, with rules that today often breaks."""
    rng = np.random.default_rng(seed)
    count, vms = rng.integers(3, 5), list("abcdef")
    hosts = pd.DataFrame({"host": [f"h{n}" for n in range(count)], "cpu": 10})
    hosts["memory"], hosts["drain"] = (
        rng.choice([64, 96, 128], count),
        hosts.index == rng.integers(8),
    )
    today = pd.DataFrame(
        {"vm": vms, "host": rng.choice(hosts.host, 6), "pinned": rng.random(6) < 0.15}
    )
    today["group"], today["together"] = rng.permutation(list("ggg") + [""] * 3), ""
    today.loc[[today.index[today.group == ""][0], rng.integers(6)], "together"] = "t"
    sizes = pd.DataFrame({"vm": vms, "memory": rng.choice([8, 16, 24, 32], 6)})
    use = rng.uniform(0.5, 2, (6, 1)) * rng.lognormal(0, 0.5, (6, 120))
    options = {"max_moves": [0, 1, 2, 3, None][seed % 5], "spare": int(seed % 3 == 0)}
    return pd.DataFrame(use.clip(max=9), vms), hosts, today, sizes, options


def broken(at, hosts, today, sizes):
    """Memory beyond the hosts', pairs that clash, VMs on a drained host, and whether t is split."""
    held = Counter()
    for host, memory in zip(at, sizes):
        held[host] += memory
    over = np.array([max(held[host.host] - host.memory, 0) for host in hosts])
    mates = Counter(host for host, vm in zip(at, today) if vm.group)
    drained = sum(host.drain * list(at).count(host.host) for host in hosts)
    split = len({host for host, vm in zip(at, today) if vm.together}) > 1
    return over, sum(n - 1 for n in mates.values()), drained, split


def is_harmless(at, hosts, today, sizes):
    over, _, _, split = broken(at, hosts, today, sizes)
    before, _, _, was_split = broken([vm.host for vm in today], hosts, today, sizes)
    drained = {host.host for host in hosts if host.drain}
    mates = Counter(host for host, vm in zip(at, today) if vm.group)
    moved = [(host, vm) for host, vm in zip(at, today) if host != vm.host]
    bad = [vm.pinned or host in drained or (vm.group and mates[host] > 1) for host, vm in moved]
    return (over <= before).all() and split <= was_split and not any(bad)


def overloaded(use, at):
    return (use.groupby(at).sum() > 10).mean(axis=None)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_clusters(seed, tmp_path):
    use, hosts, today, sizes, options = small_cluster(seed)
    usage = long_table(dict(zip(use.index, use.to_numpy())), "2025-01-01", "1h")
    rules = list(hosts.itertuples()), list(today.itertuples()), list(sizes.memory)

    def rank(at):
        over, *others = broken(at, *rules)
        return over.sum(), *others

    def moves(at):
        return sum(host != vm.host for host, vm in zip(at, rules[1]))

    budget = 6 if options["max_moves"] is None else options["max_moves"]
    every = itertools.product(hosts.host, repeat=6)
    best = min(rank(at) for at in every if moves(at) <= budget and is_harmless(at, *rules))
    try:
        fleetcast.plan(
            usage, risk=0.05, inventory=hosts, current=today, sizes=sizes, out=tmp_path, **options
        )
    except fleetcast.InputError as error:
        assert "do not fit" in str(error) and best[0] > 0
        return

    summary, page = json.loads((tmp_path / "summary.json").read_text()), tmp_path / "report.html"
    at = pd.read_csv(tmp_path / "placement.csv", index_col="vm").host
    assert is_harmless(at, *rules) and rank(at) == best
    assert summary["moves"] == moves(at) <= budget
    assert summary["hosts"] == at.nunique() + len(summary["standby"])
    assert not any(best) or summary["unmet_constraints"]
    assert not (summary["unmet_constraints"] and summary["supported"])
    assert summary["replay"]["vr"] == pytest.approx(overloaded(use, at))
    assert f"has {overloaded(use, at):.2%} of its host-hours" in page.read_text()
    low, high = summary["risk_range"]
    assert low <= overloaded(use, at) <= summary["expected_risk"] + 1e-9 <= high + 2e-9
    assert not summary["supported"] or summary["expected_risk"] <= 0.05

    step = today.set_index("vm").host.copy()
    for vm, _, host in pd.read_csv(tmp_path / "moves.csv").fillna("").to_numpy():
        before, step[vm] = broken(step, *rules), host
        after = broken(step, *rules)
        assert not host or ((after[0] <= before[0]).all() and after[1] <= before[1])
    if "after_a_loss" in summary["replay"]:
        restarts = pd.read_csv(tmp_path / "failover.csv", index_col="vm").to
        rates = [overloaded(use, at.mask(at == lost, restarts)) for lost in at.unique()]
        found = summary["replay"]["after_a_loss"], summary["replay"]["after_the_worst_loss"]
        assert found == pytest.approx((np.mean(rates), max(rates)))


@pytest.mark.parametrize("pinned", [False, True])
def test_vms_are_not_brought_together_beyond_a_limit(pinned):
    usage = long_table(dict.fromkeys("ab", np.ones(200)), "2025", "1h")
    hosts = pd.DataFrame({"host": ["h1", "h2", "h3"], "cpu": 9, "memory": [64, 64, 256]})
    today = pd.DataFrame({"vm": ["a", "b"], "host": ["h1", "h2"], "together": "t"})
    given = {"current": today.assign(pinned=[pinned, False]), "overcommit": {"memory": 1}}
    sizes = pd.DataFrame({"vm": ["a", "b"], "memory": 40})
    found = fleetcast.plan(usage, risk=0.1, inventory=hosts, sizes=sizes, max_moves=1, **given)
    (unmet,) = found.summary["unmet_constraints"]
    assert found.placement.host.is_unique and not found.summary["supported"]
    assert ("remove a pin" if pinned else "--max-moves to 2") in unmet


def test_hosts_that_cannot_be_reached_are_not_switched_on():
    today = pd.DataFrame({"vm": SIZES.vm, "host": np.resize(list("abc"), len(SIZES))})
    found = fleetcast.plan(USAGE, 32, current=today, max_moves=2, spare=1)
    assert (found.hosts, len(found.summary["standby"]), found.summary["supported"]) == (6, 1, False)
    assert found.frontier.query("chosen").hosts.item() == 6


@pytest.mark.parametrize(
    "options", [{"capacity": 8}, {"inventory": HOSTS[["host", "cpu"]][-3:-1], "spare": 1}]
)
def test_a_plan_that_misses_its_risk_says_so(options):
    found = fleetcast.plan(USAGE, **options)
    assert not found.summary["supported"] and "Not sure" in found.files()["report.html"]


def test_as_many_days_as_the_warning_asks_for_are_enough():
    short = fleetcast.plan(USAGE, 32, until="2025-01-09")
    days = short.summary["history_days_needed"]
    assert f"Export {days} days" in short.summary["warning"]
    assert "Expect " not in short.files()["report.html"]
    assert fleetcast.plan(USAGE, 32, until=f"2025-01-{6 + days}").summary["supported"]


def test_the_budget_is_blamed_only_when_it_is_the_cause():
    hosts = HOSTS.assign(drain="")
    found = fleetcast.plan(USAGE, **CLUSTER | {"inventory": hosts}, spare=1, max_moves=3)
    assert found.summary["more_hosts_because"] == ["a budget of 3 moves cannot empty more"]
    assert "100% of a host's memory" in found.files()["report.html"]


def test_small_new_vms_take_little_room_and_nothing_is_dropped_in_silence():
    new = pd.DataFrame({"vm": [f"new{n}" for n in range(40)]})
    sizes = pd.concat([SIZES, new.assign(vcpus=1, memory_gib=1), SIZES[:1].assign(vm="unborn")])
    given = {"sizes": sizes, "current": pd.concat([TODAY, new]).assign(owner="x")}
    before, found = (fleetcast.plan(USAGE, 32, **each) for each in ({"current": TODAY}, given))
    assert found.hosts <= before.hosts + 2 and set(found.summary["new_vms"]) == set(new.vm)
    assert "unborn" in found.summary["warning"] and "not used: owner" in found.summary["warning"]
