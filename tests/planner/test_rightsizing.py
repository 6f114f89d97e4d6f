"""`rightsize`, on fleets whose answers can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.data.tables import long_table

HOURS = 18 * 24


def usage_of(step="1h", **resources):
    """From each VM's readings, or the one number that they all are."""
    count = HOURS * (pd.Timedelta("1h") // pd.Timedelta(step))
    return {
        name: long_table({vm: np.zeros(count) + y for vm, y in own.items()}, "2025-01-01", step)
        for name, own in resources.items()
    }


def memory_for(use, now, step="1h", column="memory", capacity=None):
    sizes = pd.DataFrame({"vm": list(use), column: now})
    return fleetcast.rightsize(usage_of(step, memory=use), sizes, capacity)


def test_sizes_by_hand():
    cpu = {"idle": 0.01, "busy": np.resize([1.0, 2.5], HOURS), "full": 7.9}
    usage = usage_of(cpu=cpu, memory=dict.fromkeys(cpu, 4.9))
    sizes = pd.DataFrame({"vm": list(cpu), "vcpus": 8, "memory_gib": 32})
    found = fleetcast.rightsize(usage, sizes, {"cpu": 16, "memory": 32}, overcommit={"memory": 1})
    new = found.sizes.set_index("vm").loc[list(cpu)]
    assert list(new.vcpus) == [4, 5, 10] and list(new.idle) == [True, False, False]
    assert set(new.memory) == {15} and set(new.memory_krr) == {5.75}  # 3 and 1.15 times 4.9
    assert found.summary["hosts_freed"] == 1
    assert str(found).startswith("Shrink 3 VMs: idle, busy, full. Enlarge 1 VM: full.")


def test_memory_keeps_a_floor_and_is_left_alone_where_in_doubt():
    cases = {  # use, size today, and afterwards
        "small": (0.01, 4, 4),
        "quiet": (0.01, 10, 8),
        "large": (0.01, 256, 13),
        "gains little": (19.5, 64, 64),
        "growing": (np.linspace(2, 6, HOURS), 64, 64),
        "no agent": (0, 64, 64),
        "new": (np.where(np.arange(HOURS) > HOURS - 100, 1, np.nan), 64, 64),
        "over its size": (9.6, 8, 12),
    }
    use, now, expected = zip(*cases.values())
    found = memory_for(dict(zip(cases, use)), now).sizes.set_index("vm").loc[list(cases)]
    assert tuple(found.memory) == expected and found.memory_note["growing"] == "use is growing"


def test_hourly_means_and_short_histories_get_more_room():
    half = np.where(np.arange(HOURS) < HOURS / 2, np.nan, 10)
    assert list(memory_for({"a": 10, "b": half}, 128).sizes.memory) == [30, 60]
    assert list(memory_for({"a": 10}, 128, "5min").sizes.memory) == [15]


@pytest.mark.parametrize("column", ["memory_mib", "memory"])
def test_the_floor_holds_in_any_unit(column):
    found = memory_for({"a": 10}, 32768, column=column, capacity={"memory": 65536})
    assert found.sizes.memory.item() == 13 * 1024


def test_pods_get_finer_sizes_and_a_vm_among_vms_does_not():
    def resized(vcpus):
        usage = usage_of(cpu=dict.fromkeys("abc", 0.1), memory=dict.fromkeys("abc", 0.1))
        sizes = pd.DataFrame({"vm": list("abc"), "vcpus": vcpus, "memory": [0.5, 1, 2]})
        return fleetcast.rightsize(usage, sizes).sizes[["vcpus", "memory"]].to_numpy().tolist()

    assert resized([0.25, 0.5, 1]) == [[0.2, 5 / 16], [0.25, 0.5], [0.5, 1]]
    assert resized([0.25, 1, 1]) == [[0.2, 5 / 16], [1, 1], [1, 2]]


def test_a_fleet_whose_own_past_breaks_the_promise_gets_larger_sizes():
    """Sizes from before the last days would be 13 GiB. A fifth of the VMs then use 15."""
    spike = np.where(np.arange(HOURS) == HOURS - 30, 15, 1)
    found = memory_for({f"vm{n:02}": spike if n < 4 else 1 for n in range(20)}, 64)
    assert list(found.sizes.memory) == [57] * 4 + [17] * 16
    assert "1.25 times as large" in found.summary["warnings"][-1]
    assert list(found.test.outgrown) == [0, 4, 4]  # and that lesson is not in its own test


def test_cpu_sizes_are_tested_on_days_that_they_did_not_see():
    usage = usage_of(cpu={"a": np.repeat([1.0, 1.0, 9.0], HOURS // 3), "b": 1})
    found = fleetcast.rightsize(usage, pd.DataFrame({"vm": ["a", "b"], "vcpus": 16}))
    assert list(found.test.covered) == [1, 0.5, 0.5] and list(found.sizes.vcpus) == [16, 10]


def test_a_level_that_cannot_be_kept_is_not_promised():
    sizes = pd.DataFrame({"vm": ["a"], "vcpus": 8})
    assert "cover 99% of" in str(fleetcast.rightsize(usage_of(cpu={"a": 1}), sizes, level=0.999))


def test_the_new_sizes_keep_a_resource_that_the_usage_lacks(tmp_path):
    sizes = pd.DataFrame({"vm": ["a", "b"], "vcpus": 4, "memory_gib": [4, 32]})
    fleetcast.rightsize(usage_of(cpu={"a": 1, "b": 1})["cpu"], sizes, out=tmp_path)
    saved = pd.read_csv(tmp_path / "sizes.csv").to_dict("list")
    assert saved == {"vm": ["a", "b"], "vcpus": [2, 2], "memory_gib": [4, 32]}


def test_hosts_that_are_too_few_today_are_not_said_to_be_freed():
    """Six VMs of 64 GiB take six hosts, and at 13 GiB two. There are three."""
    vms = dict.fromkeys("abcdef", 1)
    sizes = pd.DataFrame({"vm": list(vms), "memory": 64})
    hosts = pd.DataFrame({"host": list("xyz"), "memory": 64})
    found = fleetcast.rightsize(usage_of(memory=vms), sizes, inventory=hosts)
    assert "do not fit: they take 6 hosts, of which you lack 3. The new sizes take 2" in str(found)
    assert found.summary["hosts_freed"] == 1


def test_no_vm_is_enlarged_beyond_a_host():
    sizes = pd.DataFrame({"vm": ["a"], "vcpus": 15})
    found = fleetcast.rightsize(usage_of(cpu={"a": 15}), sizes, {"cpu": 16}, overcommit={"cpu": 1})
    assert found.sizes.vcpus.item() == 16
