import json

import numpy as np
import pandas as pd
import pytest
from numba.core.event import trigger_event

import fleetcast
from fleetcast import InputError
from fleetcast.data.tables import long_table
from fleetcast.metrics import consolidation
from fleetcast.output import Output
from fleetcast.packing import spreading
from fleetcast_planner.placement.proposal import free_placement
from fleetcast_planner.risk.evidence import gather
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.scenarios import outlook

RNG = np.random.default_rng(0)
RHYTHM = 1 + 0.4 * np.sin(2 * np.pi * (np.arange(24 * 24) / 24 + RNG.random((60, 1))))
USE = RNG.uniform(2, 12, (60, 1)) * RHYTHM * RNG.lognormal(0, 0.25, RHYTHM.shape)
NAMES = [f"vm{i:02}" for i in range(60)]


def table(values=USE[:, :240], names=NAMES):
    return long_table(dict(zip(names, values)), "2025-01-01", "1h").dropna()


def spread_over(hosts, **columns):
    return pd.DataFrame({"vm": NAMES, "host": [f"old{i % hosts:02}" for i in range(60)], **columns})


@pytest.mark.slow
def test_the_risk_holds_on_days_that_the_planner_never_saw():
    rates, hosts = {0.01: [], 0.1: []}, {0.01: 0, 0.1: 0}
    for risk, origin in ((risk, 24 * day) for risk in rates for day in range(14, 24)):
        found = fleetcast.plan(table(USE[:, :origin]), 40, risk)
        host_of = pd.factorize(found.placement.host)[0]
        rates[risk].append(consolidation(host_of, USE[:, origin : origin + 24], 40)["vr"])
        hosts[risk] += found.hosts
    assert all(np.mean(rates[risk]) <= risk for risk in rates)
    assert hosts[0.1] < hosts[0.01] < 10 * USE.max(axis=1).sum() / 40 * 0.75


def test_the_future_does_not_change_a_plan():
    def placement(shares):
        planner = Planner(shares, 24)
        evidence = gather(planner, 240, np.array([0.01]))
        return list(free_placement(planner, evidence, planner.outlook(240)))

    changed = USE[None] / 40
    changed[..., 240:] *= 3
    assert placement(USE[None] / 40) == placement(changed)


def test_vms_that_peak_together_are_kept_apart():
    bursts = np.random.default_rng(1).random((2, 240)) < 0.3
    bursts[1] &= ~bursts[0]
    found = fleetcast.plan(table(1 + 6.0 * bursts[[0, 0, 1, 1]]), 10, 0.05)
    assert found.hosts == 2
    assert found.placement.host[0] != found.placement.host[1]


def test_memory_can_be_what_binds(tmp_path):
    table().rename(columns={"y": "CPU cores"}).assign(mem_gib=30).to_csv(
        tmp_path / "u.csv", index=False
    )
    found = fleetcast.plan(tmp_path / "u.csv", {"cpu": 400, "memory": 100})
    assert found.placement.host.value_counts().max() == 3
    assert 20 <= found.hosts <= 21


def test_one_resource_is_never_read_as_another(tmp_path):
    table().rename(columns={"y": "cpu"}).to_csv(tmp_path / "u.csv", index=False)
    with pytest.raises(InputError, match="'memory'"):
        fleetcast.plan(tmp_path / "u.csv", {"memory": 40})
    table().to_csv(tmp_path / "u.csv", index=False)
    assert fleetcast.plan(tmp_path / "u.csv", {"memory": 40}).summary["vms"] == 60


def test_no_vm_is_lost_and_each_fallback_has_its_reason():
    values = USE[:, :240].copy()
    values[0, :230], values[1, 200:], values[2, 100:103] = np.nan, np.nan, np.nan
    current = pd.concat([spread_over(20), pd.DataFrame({"vm": ["ghost"], "host": "old00"})])
    found = fleetcast.plan(table(values), 40, current=current)
    assert list(found.placement.vm) == ["ghost", *NAMES]
    reasons = {vm: why.split(";")[0] for vm, why in found.summary["fallbacks"].items()}
    assert reasons == {
        "ghost": "no readings of some resource",
        "vm00": "under 48 hours of history",
        "vm01": "no reading in the last 12 hours",
    }
    assert found.summary["repairs"] == {"hours without a reading filled from other days": 3}
    assert (
        outlook(values[None] / 40, 24).scenarios[0, 0].min()
        >= 1.25 * np.nanmax(values[0]) / 40 - 1e-9
    )


@pytest.mark.parametrize(("hours", "risk"), [(5, 0.01), (30, 0.01), (80, 0.01), (240, 1e-4)])
def test_too_little_history_is_said_plainly(hours, risk):
    found = fleetcast.plan(table(USE[:, :hours]), 40, risk)
    assert not found.summary["supported"]
    assert "cannot support" in found.files()["report.html"]
    assert found.hosts >= USE[:, :hours].max(axis=1).sum() / 40


@pytest.mark.parametrize(
    ("hosts", "budget", "unmet"), [(30, None, False), (30, 8, True), (8, 50, False), (8, 2, True)]
)
def test_budgets_pins_and_groups_hold(hosts, budget, unmet):
    current = spread_over(hosts, pinned=["yes"] * 3 + [""] * 57, group=[""] * 56 + ["db"] * 4)
    found = fleetcast.plan(table(), 40, current=current, max_moves=budget)
    moved = found.placement.host != current.host
    assert sorted(found.moves.vm) == list(current.vm[moved])
    assert moved.sum() <= (60 if budget is None else budget)
    assert not moved[:3].any()
    assert found.placement.host[56:].is_unique
    assert bool(found.summary["unmet_constraints"]) == unmet


def test_a_plan_fed_back_needs_no_moves(tmp_path):
    fleetcast.plan(table(), 40, out=tmp_path)
    today = (tmp_path / "placement.csv").rename(tmp_path.with_suffix(".csv"))
    assert fleetcast.plan(table(), 40, current=today, out=tmp_path).moves.empty
    assert (tmp_path / "moves.csv").read_text() == "vm,from,to\n"
    fleetcast.plan(table(), 40, out=tmp_path)
    assert {file.name for file in tmp_path.glob("[!.]*")} == {
        "placement.csv",
        "summary.json",
        "report.html",
    }


def test_what_cannot_be_met_is_named():
    pinned = ["yes" if i in (0, 20) else "" for i in range(60)]
    current = spread_over(20, pinned=pinned, group=["db" if flag else "" for flag in pinned])
    values = USE[:, :240].copy()
    values[5, ::7] = 50
    unmet = " ".join(
        fleetcast.plan(table(values), 40, current=current).summary["unmet_constraints"]
    )
    assert "group db: vm00, vm20 share old00, because they are pinned" in unmet
    assert "no placement can prevent: vm05" in unmet


def test_compiling_is_announced_once(monkeypatch, capsys):
    monkeypatch.delenv("FLEETCAST_PROGRESS", raising=False)
    monkeypatch.setattr(spreading.COMPILE_NOTICE, "told", False)
    for kernel in (spreading._settle, spreading._exchange):
        with trigger_event("numba:compile", data={"dispatcher": kernel}):
            pass
    assert capsys.readouterr().err.count("Compiling") == 1


def test_names_stay_text(tmp_path):
    names = ["<script>", "=1+1", "$x$", "007", "NA", "größe", "'=2"]
    values = USE[:7, :240].copy()
    values[:3, :230] = np.nan  # so that they are listed in the report
    current = pd.DataFrame({"vm": names, "host": [r"$\bad$", "<script>", "@h", *"abcd"]})
    fleetcast.plan(table(values, names), 40, current=current, max_moves=0, out=tmp_path)
    report = (tmp_path / "report.html").read_text()
    assert "<script>" not in report
    assert "&lt;script&gt;" in report
    assert "\n'=1+1,<script>\n" in (tmp_path / "placement.csv").read_text()
    again = fleetcast.plan(
        table(values, names), 40, current=tmp_path / "placement.csv", max_moves=0
    )
    assert dict(again.placement.to_numpy()) == dict(current.to_numpy())
    assert json.loads((tmp_path / "summary.json").read_text())["format_version"] == 1


@pytest.mark.parametrize(
    ("usage", "options", "message"),
    [
        (table(), {"capacity": 1}, "own units"),
        (pd.concat([table(), table()[:1].assign(ds=pd.Timestamp("2025-03-01"))]), {}, "--until"),
        (table(), {"current": spread_over(9).replace("vm07", "VM07")}, "Spell them alike"),
        (table(), {"current": spread_over(9, Locked="yes")}, "pinned or group"),
        (table(), {"capacity": -1}, "positive"),
        (table(), {"risk": 5}, "0.01 for 1%"),
        (table(), {"max_moves": 3}, "--current"),
        (table(-USE), {}, "blank it"),
        (table().iloc[::24], {}, "24 hours apart"),
        (table(), {"current": pd.DataFrame({"vm": ["x"], "host": "h"})}, "same names"),
        (table(), {"current": spread_over(9, pinned="perhaps")}, "yes or no"),
        (table(), {"current": spread_over(9, anti_affinity="a")}, "pinned or group"),
    ],
)
def test_bad_input_leaves_an_earlier_plan_alone(tmp_path, usage, options, message):
    Output("plan", tmp_path).write({"placement.csv": "earlier"})
    with pytest.raises(InputError, match=message):
        fleetcast.plan(usage, **{"capacity": 40, **options}, out=tmp_path)
    assert (tmp_path / "placement.csv").read_text() == "earlier"
