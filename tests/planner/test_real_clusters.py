"""What is not modelled stays in place, and a host that may be unwell receives nothing."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.planner.made_up import steady

import fleetcast
from fleetcast_readers.estates import read_listing

ESTATES, GIB = Path(__file__).with_name("estates"), 2**30
HARD = "requiredDuringSchedulingIgnoredDuringExecution"
HOSTNAME, ZONE = "kubernetes.io/hostname", "topology.kubernetes.io/zone"


def stored(name):
    listing = ESTATES / name if name.startswith("rvtools") else ESTATES / f"{name}.json"
    return {"usage": ESTATES / f"{name}.csv.gz", **in_each_role(listing)}


def in_each_role(listing):
    return dict.fromkeys(["inventory", "sizes", "current"], listing)


def idle(*vms):
    return steady(vms, 0.1, days=7)


@pytest.mark.parametrize(
    ("name", "is_right"),
    [
        ("unreachable-node", lambda at: "n1" not in set(at)),
        ("rvtools-host-down", lambda at: list(at.index[at == "e1"]) == ["a", "b", "c"]),
        ("pods-per-node", lambda at: at.value_counts().max() <= 17),
        ("one-gpu-a-node", lambda at: at.is_unique),
        ("host-port", lambda at: at.is_unique),
        ("avoids-another-app", lambda at: at["d/db"] != at["d/web"]),
        ("two-anti-affinities", lambda at: sorted(at[["d/db0", "d/db1"]])[1] == "n3"),
        ("pod-affinity", lambda at: at["d/web"] == at["d/cache"]),
        ("daemons-without-requests", lambda at: at.is_unique),
        ("local-volume", lambda at: list(at) == ["n1", "n2", "n3"]),
    ],
)
def test_a_stored_cluster_is_planned_rightly(name, is_right):
    plan = fleetcast.plan(**stored(name))
    assert is_right(plan.placement.set_index("vm").host)
    for named in [*plan.summary["stay_in_place"], *plan.summary["unwell"]]:
        assert named in plan.summary["warning"]


@pytest.mark.parametrize(
    ("name", "host"), [("unreachable-node", "n1"), ("rvtools-host-down", "e1")]
)
def test_an_unwell_host_takes_no_restart_and_does_not_hold(name, host):
    plan = fleetcast.plan(**stored(name), spare=1)
    assert len(plan.failover) and host not in {*plan.failover.to, *plan.moves.to}
    assert fleetcast.check(**stored(name)).holds is False


def test_a_listing_counts_beside_tables_of_your_own():
    given = stored("unreachable-node")
    hosts = pd.DataFrame({"host": ["n1", "n2", "n3"], "cpu": [99, 8, 8], "memory_gib": 32})
    assert "n1" not in set(fleetcast.plan(**given | {"inventory": hosts}).placement.host)
    with pytest.raises(fleetcast.InputError, match="n1 must receive no VM"):
        fleetcast.plan(**given | {"inventory": None, "capacity": 8})
    today = pd.DataFrame({"vm": ["d/p0", "d/p1", "d/p2"], "host": ["n1", "n2", "n3"]})
    assert fleetcast.plan(**stored("host-port") | {"current": today}).moves.empty


def node(name, zone="a", conditions=(), **spec):
    usual = {"Ready": "True", "MemoryPressure": "False", "NetworkUnavailable": "False"}
    states = [{"type": kind, "status": is_} for kind, is_ in (usual | dict(conditions)).items()]
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": {HOSTNAME: name, ZONE: zone}},
        "spec": {"podCIDR": "10.0.0.0/24", **spec},
        "status": {
            "allocatable": {"cpu": "8", "memory": "32Gi", "pods": "110"},
            "conditions": states,
        },
    }


def pod(name, host, app="web", namespace="d", owner="ReplicaSet", container=(), **spec):
    """With what the API server adds to every pod."""
    tolerations = [
        {"key": f"node.kubernetes.io/{state}", "operator": "Exists", "effect": "NoExecute"}
        | {"tolerationSeconds": 300}
        for state in ("not-ready", "unreachable")
    ]
    asked = {"cpu": "100m", "memory": "128Mi"}
    main = {"ports": [{"containerPort": 80}], "resources": {"requests": asked, "limits": asked}}
    usual = {
        "containers": [main | dict(container)],
        "dnsPolicy": "ClusterFirst",
        "enableServiceLinks": True,
        "nodeName": host,
        "preemptionPolicy": "PreemptLowerPriority",
        "priority": 0,
        "restartPolicy": "Always",
        "schedulerName": "default-scheduler",
        "securityContext": {},
        "serviceAccount": "default",
        "serviceAccountName": "default",
        "terminationGracePeriodSeconds": 30,
        "tolerations": tolerations,
        "volumes": [{"name": "kube-api-access", "projected": {"sources": []}}],
    }
    about = {"name": name, "namespace": namespace, "labels": {"app": app}}
    about["ownerReferences"] = [{"kind": owner}]
    return {"kind": "Pod", "metadata": about, "spec": usual | spec, "status": {"phase": "Running"}}


def term(app="web", across=HOSTNAME, **more):
    return {"labelSelector": {"matchLabels": {"app": app}}, "topologyKey": across, **more}


def avoiding(*terms):
    return {"affinity": {"podAntiAffinity": {HARD: list(terms)}}}


@pytest.fixture
def listed(tmp_path):
    def write(items):
        data = {"items": items} if "kind" in items[0] else items
        (tmp_path / "list.json").write_text(json.dumps(data))
        return tmp_path / "list.json"

    return write


def staying(file):
    vms = read_listing(file).vms
    return set(vms.vm[vms.stays != ""])


def test_ordinary_pods_move(listed):
    soft = [term(maxSkew=1, whenUnsatisfiable="ScheduleAnyway")]
    items = [
        *(node(f"n{n}", conditions={"EtcdIsVoter": "True", "KernelReady": "True"}) for n in "123"),
        pod("a", "n1", hostNetwork=False, topologySpreadConstraints=soft),
        pod("b", "n2", owner="StatefulSet", hostname="b", subdomain="s"),
        pod("c", "n3", volumes=[{"name": "tmp", "emptyDir": {}}, {"name": "c", "configMap": {}}]),
    ]
    plan = fleetcast.plan(idle(*"abc"), **in_each_role(listed(items)))
    assert (plan.hosts, len(plan.moves), plan.summary["stay_in_place"]) == (1, 2, {})


@pytest.mark.parametrize(
    "oddity",
    [
        {"hostNetwork": True},
        {"runtimeClassName": "kata"},
        {"resourceClaims": [{"name": "gpu"}]},
        {"aFieldOfNextYear": 1},
        {"schedulerName": "volcano"},
        {"owner": "VirtualMachineInstance"},
        {"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]},
        {"container": {"resources": {"limits": {"hugepages-2Mi": "1Gi"}}}},
        {"initContainers": [{"ports": [{"containerPort": 53, "hostPort": 53}]}]},
    ],
)
def test_a_pod_with_anything_else_stays(listed, oddity):
    assert staying(listed([node("n1"), pod("odd", "n1", **oddity), pod("b", "n1")])) == {"d/odd"}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (avoiding(term("db")), ""),
        (avoiding(term("db", ZONE)), ""),
        (avoiding(term("db", "rack")), "d/db1 d/db2"),
        (avoiding(term("web")), "d/db1 d/db2 d/web"),
        (avoiding(term("web", namespaceSelector={})), "d/db1 d/db2 d/web other/web"),
        (
            {"topologySpreadConstraints": [term("db", whenUnsatisfiable="DoNotSchedule")]},
            "d/db1 d/db2",
        ),
    ],
)
def test_a_rule_between_pods_is_a_group_or_keeps_both_sides_in_place(listed, rule, expected):
    items = [node("n1"), node("n2", "b"), pod("web", "n1"), pod("web", "n1", namespace="other")]
    file = listed([*items, pod("db1", "n1", "db", **rule), pod("db2", "n2", "db", **rule)])
    assert staying(file) == set(expected.split())
    assert list(read_listing(file).vms.group != "") == [False] * 2 + [not expected] * 2


@pytest.mark.parametrize(
    "fault",
    [
        {"conditions": {"Ready": "False"}},
        {"conditions": {"DiskPressure": "True"}},
        {"conditions": {"KernelDeadlock": "True"}},
        {"taints": [{"key": "node.kubernetes.io/out-of-service", "effect": "NoExecute"}]},
    ],
)
def test_a_node_with_any_fault_is_unwell(listed, fault):
    file = listed([node("n1", **fault), node("n2", unschedulable=True), pod("a", "n1")])
    assert list(read_listing(file).hosts.unwell != "") == [True, False]


def test_a_new_vm_is_never_put_on_a_drained_host():
    hosts = pd.DataFrame({"host": ["ill", "well"], "memory_gib": 8, "cpu": 8, "drain": [1, 0]})
    today = pd.DataFrame({"vm": [*"abc"], "host": ["ill", "well", ""], "pinned": [1, 0, 0]})
    sizes = pd.DataFrame({"vm": [*"abc"], "memory_gib": [1, 6, 6]})
    with pytest.raises(fleetcast.InputError, match="do not fit"):
        fleetcast.plan(idle(*"abc"), inventory=hosts, current=today, sizes=sizes)


def test_proxmox_moves_only_plain_vms_onto_sound_nodes(listed):
    up = {"type": "node", "status": "online", "maxcpu": 8, "maxmem": 64 * GIB}
    items = [up | {"node": f"p{n}"} for n in "123"] + [up | {"node": "fenced", "hastate": "fence"}]
    items.append({"type": "node", "node": "dead", "status": "offline"})
    share = {"type": "storage", "storage": "nfs", "shared": 1}
    items += [
        share | {"node": "p1", "status": "available"},
        share | {"node": "p3", "status": "unknown"},
    ]
    guests = {
        "ha": {"node": "p1", "hastate": "started"},
        "locked": {"node": "p1", "lock": "backup"},
        "box": {"node": "p1", "type": "lxc"},
        "lost": {"node": "dead", "status": "unknown"},
        "plain": {"node": "p2", "tags": "prod", "pool": "web", "template": 0},
    }
    usual = {"type": "qemu", "status": "running", "maxcpu": 2, "maxmem": GIB}
    for number, (name, own) in enumerate(guests.items(), 100):
        items.append(usual | {"name": name, "vmid": number, "id": f"qemu/{number}"} | own)
    given = {"usage": idle(*guests), **in_each_role(listed(items))}
    plan = fleetcast.plan(**given)
    assert plan.moves.to_numpy().tolist() == [["plain", "p2", "p1"]]
    assert set(plan.summary["stay_in_place"]) == set(guests) - {"plain"}
    assert set(plan.summary["unwell"]) == {"p3", "fenced", "dead"}
    assert fleetcast.check(**given).holds is False


@pytest.fixture
def rvtools(tmp_path):
    def write(status=("green", "green"), **sheets):
        hosts = {"Host": ["e1", "e2"], "Config status": status, "# Cores": 8, "# Memory": 65536}
        vms = {"VM": ["a", "b"], "Powerstate": "poweredOn", "CPUs": 2, "Memory": 1024}
        vms |= {"Host": ["e1", "e2"], "DNS Name": ["a.corp", "b.corp"], "FT State": "notConfigured"}
        vms |= {"Latency Sensitivity": "normal", "Path": ["[one] a/a.vmx", "[all] b/b.vmx"]}
        sheets |= {"vHost": hosts, "vInfo": vms | sheets.get("vInfo", {})}
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_csv(tmp_path / f"RVTools_tab{name}.csv", index=False)
        return tmp_path

    return write


@pytest.mark.parametrize(
    "sheets",
    [
        {"vInfo": {"Cluster rule(s)": ["Anti Affinity", ""]}},
        {"vInfo": {"FT State": ["running", "notConfigured"]}},
        {"vInfo": {"vInfoConnectionState": ["orphaned", "connected"]}},
        {"vDisk": {"VM": [*"aab"], "Raw": [False, True, False], "Shared Bus": "noSharing"}},
        {"vUSB": {"VM": ["a", "b"], "Connected": [True, False]}},
        {"vDatastore": {"Name": ["one", "all"], "# Hosts": [1, 2]}},
    ],
)
def test_rvtools_keeps_in_place_what_is_tied(rvtools, sheets):
    assert staying(rvtools(**sheets)) == {"a"}


@pytest.mark.parametrize(
    ("status", "unwell"), [("yellow green", "e1"), ("yellow yellow", ""), ("yellow red", "e2")]
)
def test_rvtools_hosts_that_are_not_green(rvtools, status, unwell):
    hosts = read_listing(rvtools(status.split())).hosts
    assert "".join(hosts.host[hosts.unwell != ""]) == unwell


def test_a_script_names_a_vm_as_its_tool_does(rvtools):
    given = in_each_role(rvtools(["red", "green"]))
    plan = fleetcast.plan(idle("a.corp", "b.corp"), **given, script="powercli")
    assert list(plan.moves.vm) == ["a.corp"]
    assert "step 1 'a' 'e1' 'e2' 'e2'" in plan.files()["moves.ps1"]


@pytest.mark.parametrize("rows", [0, 2])
def test_no_host_is_switched_off_while_a_running_vm_has_no_known_place(rows):
    hosts = pd.DataFrame({"host": ["h1", "h2", "h3"], "cpu": 8})
    today = pd.DataFrame({"vm": [*"abc"], "host": hosts.host})[:rows]
    plan = fleetcast.plan(idle(*"abc"), risk=0.05, inventory=hosts, current=today)
    assert plan.summary["unlocated"] == [*"abc"][rows:] and not plan.summary["supported"]
    assert not plan.summary["switch_off"] and not plan.waves.switch_off.any()


def test_a_vm_that_is_yet_to_start_or_has_stopped_is_not_missing():
    usage = idle(*"abd").query("unique_id != 'd' or ds < '2025-01-06'")
    today = pd.DataFrame({"vm": [*"abc"], "host": ["h1", "h2", ""]})
    summary = fleetcast.plan(usage, 8, risk=0.05, current=today).summary
    assert len(summary["switch_off"]) == 1 and summary["supported"]


def test_a_running_vm_with_a_blank_host_may_be_on_any():
    today = pd.DataFrame({"vm": [*"abc"], "host": ["h1", "h2", ""]})
    summary = fleetcast.plan(idle(*"abc"), 8, risk=0.05, current=today).summary
    assert (summary["unlocated"], summary["switch_off"]) == (["c"], [])


def test_nobody_is_told_to_remove_a_pin_that_a_listing_set():
    given = stored("rvtools-host-down")
    summary = fleetcast.plan(**given).summary
    assert not summary["switch_off"]  # a, b and c may need the room
    for text in (" ".join(summary["unmet_constraints"]), str(fleetcast.check(**given))):
        assert "e1 may be unwell, and still runs a, b, c" in text and "pin" not in text


def test_a_cut_off_listing_switches_nothing_off(rvtools):
    summary = fleetcast.plan(idle(*"abc"), **in_each_role(rvtools())).summary
    assert (summary["unlocated"], summary["switch_off"]) == (["c"], [])


@pytest.mark.parametrize("seed", range(4))
def test_a_random_cluster_keeps_its_rules_in_every_command(listed, seed):
    draw, names = np.random.default_rng(seed), [f"n{number}" for number in range(5)]
    ill = draw.choice(names)
    items = [node(name, conditions={"Ready": str(name != ill)}) for name in names]
    for each in items:
        each["status"]["allocatable"]["pods"] = "5"
    today = {f"p{number}": names[number % 5] for number in range(12)}
    odd = list(draw.choice(list(today), 2, replace=False))
    items += [pod(name, host, hostNetwork=name in odd) for name, host in today.items()]
    usage, given = idle(*today), in_each_role(listed(items))
    plan = fleetcast.plan(usage, **given, spare=1)
    at = plan.placement.set_index("vm").host
    assert all(at[name] == today[name] for name in odd) and at.value_counts().max() <= 5
    assert ill not in {*plan.moves.to, *plan.failover.to} and not plan.failover.vm.isin(odd).any()
    if not seed:
        assert fleetcast.runway(usage, **given).summary["hosts"] == 4
        crowd = {"crowd": {"add_vms": [{"like": "p0", "count": 14}]}}
        assert not fleetcast.what_if(usage, crowd, **given).table.fits.iloc[-1]
