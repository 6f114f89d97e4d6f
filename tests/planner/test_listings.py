"""A cluster as RVTools, Proxmox and Kubernetes list it, given to all three options."""

import json

import pandas as pd
import pytest
from tests.planner.made_up import steady

import fleetcast
from fleetcast_readers.estates import read_listing

GIB = 2**30


def planned(file, vms, **options):
    usage = steady(vms, 0.5, days=7)
    return fleetcast.plan(usage, inventory=file, sizes=file, current=file, **options)


@pytest.mark.parametrize(
    ("sheets", "hosts", "vms"),
    [
        ("vHost vInfo", "Host|# Cores|# Memory|Cluster", "VM|Host|CPUs|Memory|Powerstate|Template"),
        (
            "tabvHost tabvInfo",
            "vHostName|vHostNumCpuCores|vHostMemorySize|vHostCluster",
            "vInfoVMName|vInfoHost|vInfoCPUs|vInfoMemory|vInfoPowerstate|vInfoTemplate",
        ),
    ],
)
def test_rvtools(tmp_path, sheets, hosts, vms):
    rows = [[f"vm{n}", f"esx{n}", 2, "32,768", "poweredOn", False] for n in range(3)]
    rows += [
        ["off", "esx0", 8, 65536, "poweredOff", False],
        ["gold", "esx0", 2, 4096, "poweredOff", True],
    ]
    tables = [(hosts, [[f"esx{n}", 16, 65536, "prod"] for n in range(3)]), (vms, rows)]
    with pd.ExcelWriter(file := tmp_path / "rv.xlsx") as book:
        for sheet, (headings, cells) in zip(sheets.split(), tables):
            pd.DataFrame(cells, columns=headings.split("|")).to_excel(
                book, sheet_name=sheet, index=False
            )
    plan = planned(file, ["vm0", "vm1", "vm2", "off"])
    assert sorted(plan.placement.vm) == ["vm0", "vm1", "vm2"]
    assert plan.hosts == 2  # three VMs of 32 GiB, on hosts of 64
    assert "owered off: 1" in json.dumps(plan.summary) and "emplates: 1" in json.dumps(plan.summary)


def test_proxmox(tmp_path):
    node = {"type": "node", "status": "online", "maxcpu": 8, "maxmem": 16 * GIB}
    listed = [node | {"node": name} for name in ("pve1", "pve2", "pve3")]
    listed += [
        {"type": "node", "node": "dead", "status": "offline"},
        {"type": "storage", "node": "pve1"},
    ]
    for number, (kind, status) in enumerate(
        [("qemu", "running")] * 2 + [("lxc", "running"), ("qemu", "stopped")]
    ):
        guest = {
            "type": kind,
            "status": status,
            "node": f"pve{number % 3 + 1}",
            "vmid": 100 + number,
        }
        listed.append(
            guest
            | {"id": f"{kind}/{100 + number}", "name": f"g{number}", "maxcpu": 2, "maxmem": 8 * GIB}
        )
    (file := tmp_path / "resources.json").write_text(json.dumps(listed))
    plan = planned(file, ["g0", "qemu/101", "102"])  # by name, by id and by number
    assert (plan.hosts, len(plan.placement), len(plan.moves)) == (2, 3, 1)


def pod(name, node, cpu, owner="ReplicaSet", **spec):
    about = {"name": name, "namespace": "shop", "ownerReferences": [{"kind": owner}]}
    container = {"resources": {"requests": {"cpu": cpu, "memory": "512Mi"}}}
    return {
        "kind": "Pod",
        "metadata": about,
        "spec": {"nodeName": node, "containers": [container], **spec},
    }


def test_kubernetes(tmp_path):
    status = {"allocatable": {"cpu": "3920m", "memory": "16777216Ki"}}
    items = [
        {"kind": "Node", "metadata": {"name": name, "labels": {"disk": disk}}, "status": status}
        for name, disk in [("n1", "hdd"), ("n2", "ssd"), ("n3", "hdd")]
    ]
    start = [{"resources": {"requests": {"cpu": "2", "memory": "1e9"}}}]
    items += [
        pod("web", "n1", "250m"),
        pod("db", "n2", "0.5", nodeSelector={"disk": "ssd"}),
        pod("slow", "n3", "100m", initContainers=start),
        pod("agent", "n1", "120m", owner="DaemonSet"),
        pod("job", "n1", "3") | {"status": {"phase": "Succeeded"}},
    ]
    (file := tmp_path / "all.json").write_text(json.dumps({"kind": "List", "items": items}))
    listing = read_listing(file)
    assert list(listing.hosts.cores) == pytest.approx([3.8, 3.92, 3.92])
    assert list(listing.vms.vcpus[:3]) == [0.25, 0.5, 2]
    assert list(listing.vms.memory_gib[:3]) == [0.5, 0.5, 1e9 / GIB]
    assert list(planned(file, ["shop/web", "db", "slow", "agent"]).placement.host) == ["n2"] * 3


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("┌──┐\n", "--output-format json"),
        ('{"items": []}', "nodes,pods"),
        ('[{"type": "no', "Export it again"),
    ],
)
def test_a_part_of_a_listing_is_refused(tmp_path, text, remedy):
    (file := tmp_path / "list.json").write_text(text, "utf-8")
    with pytest.raises(fleetcast.InputError, match=remedy):
        planned(file, ["a"])


def test_a_listed_vm_that_a_separate_placement_lacks_keeps_every_host_on(tmp_path):
    nodes = [
        {"type": "node", "node": n, "status": "online", "maxcpu": 8, "maxmem": 64 * GIB}
        for n in "abc"
    ]
    guest = {"type": "qemu", "status": "running", "maxcpu": 1, "maxmem": GIB}
    guests = [
        guest | {"id": f"qemu/{n}", "vmid": n, "name": f"g{n}", "node": "abc"[n]} for n in range(3)
    ]
    (file := tmp_path / "resources.json").write_text(json.dumps(nodes + guests))
    usage = steady(["g0", "g1", "g2"], 0.5, days=7)
    cut_off = pd.DataFrame({"vm": ["g0", "g1"], "host": ["a", "b"]})
    summary = fleetcast.plan(usage, inventory=file, sizes=file, current=cut_off).summary
    assert (summary["unlocated"], summary["switch_off"]) == (["g2"], [])
