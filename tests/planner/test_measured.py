import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data.tables import long_table

USE = np.random.default_rng(0).uniform(4, 6, (20, 24 * 14))
NAMES = [f"vm{i:02}" for i in range(20)]


def ending(*days):
    """The first VMs fall silent so many days before the end."""
    values = USE.copy()
    for vm, silence in enumerate(days):
        values[vm, -round(24 * silence) :] = np.nan
    return long_table(dict(zip(NAMES, values)), "2025-01-01", "1h").dropna()


def test_a_vm_is_left_out_after_five_days_and_no_sooner():
    summary = fleetcast.plan(ending(4.9, 5.1), 32).summary
    assert (list(summary["fallbacks"]), list(summary["left_out"])) == (["vm00"], ["vm01"])
    assert summary["vms"] == 19


def test_a_vm_that_never_reported_is_gone_only_if_the_export_is_long():
    table = ending(14)
    table.attrs["silent"] = ["vm00"]
    assert fleetcast.plan(table, 32).summary["left_out"] == {"vm00": "never"}
    assert fleetcast.plan(table[table.ds > "2025-01-12"], 32).summary["vms"] == 20


def test_a_fleet_that_shrank_bit_by_bit_is_planned_as_it_is_now():
    assert fleetcast.plan(ending(*np.linspace(6, 12, 17)), 32).summary["vms"] == 3


def test_an_uneven_export_is_refused_and_both_remedies_work(follow, flags):
    table = ending(*[6] * 18)
    found = follow(fleetcast.plan, table, 32)
    assert (found.summary["vms"], found.summary["start"]) == (20, "2025-01-09T00:00:00")
    with pytest.raises(InputError, match="--since") as caught:
        fleetcast.plan(table, 32)
    since = flags(str(caught.value).rstrip("."))["since"]
    assert list(fleetcast.plan(table, 32, since=since).placement.vm) == NAMES[-2:]


def test_a_stray_time_does_not_make_the_fleet_vanish(follow):
    table = pd.concat([ending(), ending()[:1].assign(ds=pd.Timestamp("2025-03-01"))])
    assert follow(fleetcast.plan, table, 32).placement.equals(
        fleetcast.plan(ending(), 32).placement
    )


def test_many_recent_silences_are_warned_of_and_the_remedy_works(flags):
    table = ending(*[2] * 8)
    warning = fleetcast.plan(table, 32).summary["warning"]
    days = float(flags(warning.rstrip("."))["gone_after"])
    assert fleetcast.plan(table, 32, gone_after=days).summary["vms"] == 12
