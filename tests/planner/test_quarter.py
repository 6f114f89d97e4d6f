"""`what_if`, on fleets whose answers can be worked out by hand, and the three commands."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from tests.planner.made_up import hosts, steady
from typer.testing import CliRunner

import fleetcast
from fleetcast.cli import app


def test_scenarios_side_by_side():
    scenarios = {
        "more": {"add_vms": [{"like": "vm0", "count": 10}]},
        "growth": {"grow": "100%"},
        "growth and hosts": {"grow": "100%", "add_hosts": [{"like": "h0"}]},
        "<b>loss": {"lose_hosts": ["h0"], "retire_hosts": ["h1"]},
    }
    found = fleetcast.what_if(steady(20), scenarios, inventory=hosts(3))
    table = found.table.set_index("scenario")
    assert list(table.fits) == [True, True, False, True, False]
    assert list(table.hosts_on[table.fits]) == [2, 3, 4]
    assert list(table.hosts_to_add[~table.fits]) == [1, 1]
    assert "<b>loss" not in found.page()
    assert str(found).startswith(
        "For “growth”, add 1 host like h0. Its fullest resource is CPU. For “<b>loss”"
    )


@pytest.mark.parametrize("spare", [0, "rack"])
def test_the_hosts_to_add_are_enough_and_no_more(spare):
    """Of two clusters, only the second grows."""
    stock = hosts(8, rack=list("ABABABAB"), cluster=list("xxxxyyyy"))
    today = pd.DataFrame({"vm": [f"vm{n}" for n in range(8)], "host": stock.host})
    more = {"add_vms": [{"like": "vm7", "count": 61}]}
    given = {"inventory": stock, "current": today, "spare": spare}
    short = fleetcast.what_if(steady(8), {"more": more}, **given).summary["scenarios"][1]
    assert short["hosts_to_add"] == (10 if spare else 3)  # 65 VMs take 7 hosts, or 7 in each rack
    added = [
        {"like": like, "count": n}
        for n, like in re.findall(r"(\d+) hosts? like (h\d)", short["remedy"])
    ]
    assert fleetcast.what_if(
        steady(8), {"more": more | {"add_hosts": added}}, **given
    ).table.fits.all()


def test_a_scenario_cannot_take_the_place_of_the_baseline():
    with pytest.raises(fleetcast.InputError, match="Rename the scenario 'As it is'"):
        fleetcast.what_if(steady(4), {"As it is": {"grow": "10%"}}, 10)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"grwo": 1}, "grow"),
        ({"lose_hosts": ["h9"]}, "h9"),
        ({"add_vms": [{"like": "vm0", "count": 6000}] * 2}, "12,000 VMs, and the limit is 10,000"),
        ({"add_hosts": [{"like": "h0", "count": 1001}]}, "1,001 hosts"),
        ({"add_vms": [{"vcpus": 2}]}, "--sizes"),
    ],
)
def test_a_bad_scenario_is_refused(changes, named):
    with pytest.raises(fleetcast.InputError, match=named):
        fleetcast.what_if(steady(4), {"x": changes}, inventory=hosts(3))


@pytest.mark.parametrize("words", [["runway"], ["rightsize"], ["what-if", "--scenarios", "s.yaml"]])
def test_the_commands_take_a_file_for_each_resource(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    steady(6).to_csv("a.csv", index=False), steady(6, 2.0).to_csv("b.csv", index=False)
    pd.DataFrame({"vm": [f"vm{n}" for n in range(6)], "vcpus": 4, "memory": 8}).to_csv(
        "s.csv", index=False
    )
    Path("s.yaml").write_text("more: {grow: 50%}")
    given = ["cpu=a.csv", "memory=b.csv", "--capacity", "cpu=8,memory=64", "--sizes", "s.csv"]
    ran = CliRunner().invoke(app, [*words, *given, "--out", "o"])
    assert ran.exit_code == 0, ran.output
    answer = json.loads(Path("o/summary.json").read_text("utf-8"))["answer"]
    assert answer[:20] in ran.output and answer[:20] in Path("o/report.html").read_text("utf-8")


def test_a_remedy_copies_a_host_that_stays():
    plan = fleetcast.plan(steady(25), inventory=hosts(3, drain=["yes", "", ""]))
    assert "add 1 host like h1" in " ".join(plan.summary["unmet_constraints"])
