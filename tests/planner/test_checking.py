import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.data.tables import long_table

NAMES = list("abcdef")


def usage(use):
    return long_table(dict(zip(NAMES, use)), "2025-01-01", "1h").dropna()


def check(rows, *given, **options):
    """On the day after the usage ends."""
    return fleetcast.check(rows, *given, until=str(rows.ds.max() + pd.Timedelta("1D")), **options)


def levels(*loads, hours=336):
    return np.repeat(np.c_[list(loads)].astype(float), hours, axis=1)


def today(where="xxyyzz", **columns):
    return pd.DataFrame({"vm": NAMES, "host": list(where), **columns})


def test_a_vm_that_woke_last_week_is_named_and_one_move_mends_it():
    use = levels(5, 1, 2, 2, 4, 4, hours=24 * 60)
    assert check(usage(use), today(), 10).holds is True
    use[1, -12:] = 6  # 0.3% of all host-hours, and 2.4% of the week's
    found = check(usage(use), today(), 10)
    assert found.holds is False and found.summary["mended"]
    assert found.hot.drop(columns="peak").to_dict("records") == [
        {"host": "x", "risk": 12 / 1440, "last_week": 12 / 168, "vms": ["b"], "resource": "CPU"}
    ]
    assert (len(found.moves), found.moves.to.item()) == (1, "y")


@pytest.mark.parametrize("seed", range(8))
def test_the_moves_are_as_few_as_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    use = rng.uniform(2, 4, (6, 1)) * rng.lognormal(0, 0.15, (6, 168))
    where = np.array(list("xxxxyz" if seed % 2 else "xxxxxy"))

    def holds(at):
        return np.mean([use[at == host].sum(axis=0) > 10 for host in set(at)]) <= 0.02

    every = map(np.array, itertools.product("xyz", repeat=6))
    fewest = min((at != where).sum() for at in every if holds(at))
    hosts = pd.DataFrame({"host": list("xyz"), "cpu": 10})
    found = check(usage(use), today(where), risk=0.02, inventory=hosts)
    assert (found.holds, len(found.moves)) == (fewest == 0, fewest)
    where[[NAMES.index(vm) for vm in found.moves.vm]] = found.moves.to
    assert holds(where)


def test_mending_keeps_pins_and_groups_and_mends_a_broken_rule():
    current = today(pinned=[1, 0, 0, 0, 0, 0], group=["", "g", "g", "", "k", "k"])
    found = check(usage(levels(8, 3, 1, 1, 2, 2)), current, 10)
    at = dict(current[["vm", "host"]].to_numpy()) | dict(found.moves[["vm", "to"]].to_numpy())
    assert found.summary["mended"] and at["a"] == "x" != at["b"] != at["c"] and at["e"] != at["f"]
    assert "group k" in str(found)


def test_a_spare_is_checked_too():
    given = usage(levels(4, 4, 4, 4, 4, 4)), today(), 10
    found = check(*given, spare=1)
    assert (check(*given).holds, found.holds) == (True, False)
    assert found.summary["mended"] and len(found.summary["switch_on"]) == 1


def test_what_cannot_be_mended_is_said():
    found = check(usage(levels(12, 1, 1, 1, 1, 1)), today(), 10)
    assert (found.holds, found.summary["mended"]) == (False, False)
    assert "No moves were found" in str(found)


@pytest.mark.parametrize(
    ("rows", "current", "why"),
    [
        (usage(levels(*[1] * 6, hours=30)), today(), "export 5 days"),
        (usage(levels(*[1] * 4, np.nan, np.nan)), today(), "no fresh readings of .?e"),
        (usage(levels(*[1] * 6)), today()[:4], "no host for .?e"),
    ],
)
def test_it_cannot_tell_from_too_little(rows, current, why):
    found = check(rows, current, 10)
    assert found.holds is None and pd.Series(str(found)).str.contains(why).all()


def test_a_few_silent_or_new_vms_are_named_and_the_rest_is_judged():
    use = levels(*[1] * 6)
    use[5, -30:] = np.nan
    silent, new = check(usage(use), today(), 10), check(usage(levels(*[1] * 6)), today()[:5], 10)
    assert silent.holds is True and silent.summary["not_judged"]["silent"] == ["f"]
    assert new.holds is True and "no host for" in str(new)


def test_stale_usage_holds_only_at_a_date_that_is_named():
    rows = usage(levels(*[1] * 6))
    stale = fleetcast.check(rows, today(), 10)
    assert stale.holds is None and "stale" in str(stale)
    advised = re.search(r"--until (\S+)\.", str(stale))[1]
    assert fleetcast.check(rows, today(), 10, until=advised).holds is True
    assert fleetcast.check(rows, today(), 10, until="2025-02-01").holds is None
    assert fleetcast.check(rows, today(), 1.5).holds is False
    fresh = rows.assign(ds=rows.ds - rows.ds.max() + pd.Timestamp.now().floor("h"))
    assert fleetcast.check(fresh, today(), 10).holds is True
    assert (
        fleetcast.check(fresh.assign(ds=fresh.ds + pd.Timedelta("9D")), today(), 10).holds is None
    )


def test_one_hour_out_of_memory_does_not_hold_and_one_of_cpu_does():
    calm, burst = levels(*[4] * 6), levels(*[4] * 6)
    burst[0, 50] = 7

    def checked(cpu, memory, **options):
        given = {"cpu": usage(cpu), "memory": usage(memory)}, today(), {"cpu": 10, "memory": 10}
        return fleetcast.check(*given, until="2025-01-15", **options)

    assert checked(burst, calm).holds and checked(calm, burst, risk={"memory": "1%"}).holds
    found = checked(calm, burst)
    assert found.holds is False and "overloaded in memory, and none is allowed" in str(found)
    assert found.hot[["host", "resource"]].to_numpy().tolist() == [["x", "memory"]]


def test_a_fresh_plan_holds():
    rows = usage(np.random.default_rng(0).gamma(4, 1, (6, 336)))
    assert check(rows, fleetcast.plan(rows, 20, 0.02).placement, 20, 0.02).holds


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [("10", 0, "Holds"), ("7 --json", 1, '{"format_version"'), ("10 --risk 0.01%", 3, "Cannot")],
)
def test_the_command_prints_one_line_and_has_a_code_for_each_answer(
    tmp_path, command, options, code, words
):
    usage(levels(4, 4, 1, 1, 1, 1)).to_csv(tmp_path / "u.csv", index=False)
    today().to_csv(tmp_path / "t.csv", index=False)
    done = command(
        tmp_path,
        "fleetcast",
        *f"check u.csv --current t.csv --until 2025-01-15 --capacity {options}".split(),
    )
    assert (done.returncode, done.stdout.count("\n"), done.stderr) == (code, 1, "")
    assert done.stdout.startswith(words)
    assert "--json" not in options or json.loads(done.stdout)["hot"][0]["host"] == "x"
