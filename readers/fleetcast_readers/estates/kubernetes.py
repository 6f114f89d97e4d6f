"""The answer of `kubectl get nodes,pods -o json`. A pod's size is its effective request."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.estates import pod_rules
from fleetcast_readers.estates.listing import GIB, WITH_THE_NODE, Listing, first_reason
from fleetcast_readers.estates.pod_rules import Object

FINISHED = "finished pods"
# A node's conditions name faults, but for those that should be true and those that only inform.
GOOD, NEUTRAL = (
    re.compile("(Ready|Healthy)$"),
    re.compile("^(EtcdIsVoter|Swap|Deprecated)|Changed$"),
)
OF_A_STATE = re.compile(r"node\.(cloudprovider\.)?kubernetes\.io/(?!unschedulable)|ToBeDeleted")
_SUFFIXES = {"": 1, "n": 1e-9, "u": 1e-6, "m": 1e-3}
for _power, _letter in enumerate("kMGTPE", 1):
    _SUFFIXES |= {_letter: 1000.0**_power, f"{_letter.upper()}i": 1024.0**_power}


def listing(items: list[Object]) -> Listing:
    every = {item["metadata"]["name"]: item for item in items if item["kind"] == "Node"}
    nodes = {name: node for name, node in every.items() if not _is_control_plane(node)}
    pods = {_name(item): item for item in items if item["kind"] == "Pod"}
    if not nodes or not pods:
        raise InputError("The list lacks nodes or pods. Run: kubectl get nodes,pods -A -o json")
    hosts = pd.DataFrame([_host(name, node) for name, node in nodes.items()])
    silent = pd.Series([not node["status"].get("conditions") for node in nodes.values()])
    hosts.loc[silent & ~silent.all(), "unwell"] = "it reports no conditions"
    usable = set(hosts.host[~hosts.drain & (hosts.unwell == "")])
    accepting = pod_rules.accepting(nodes)
    rows = {name: _vm(pod, accepting(pod["spec"]), nodes, usable) for name, pod in pods.items()}
    live = {name: pods[name] for name, row in rows.items() if row["idle"] != FINISHED}
    placed = {name for name, row in rows.items() if not row["idle"]}
    for name, rules in pod_rules.between_pods(live, placed, hosts.zone.all()).items():
        rows[name] |= rules
    vms = pd.DataFrame(rows.values())
    waiting = (vms.host == "") & (vms.stays != "") & (vms.idle == "")
    vms.loc[waiting, "idle"] = "pending pods with needs that are not modelled"

    # DaemonSets and static pods cannot move, and take their share of every node that is on.
    fixed = vms[vms.idle == WITH_THE_NODE].assign(pods=1).groupby("host")
    taken = fixed[["vcpus", "memory_gib", "pods"]].sum().reindex(hosts.host, fill_value=0)
    hosts[["cores", "memory_gib", "pods"]] -= taken.to_numpy()
    return Listing("Kubernetes", hosts, vms, {"cpu": 1, "memory": 1})


def _name(pod: Object) -> str:
    return f"{pod['metadata'].get('namespace', 'default')}/{pod['metadata']['name']}"


def _host(name: str, node: Object) -> Object:
    cores, memory = _amounts(offered := node["status"]["allocatable"])
    return {
        "host": name,
        "cores": cores,
        "memory_gib": memory,
        "pods": _quantity(offered.get("pods", 110)),  # the kubelet's default
        "drain": bool(node.get("spec", {}).get("unschedulable")),
        "unwell": next(_faults(node), ""),
        "zone": pod_rules.labels_of(node).get(pod_rules.ZONE, ""),
    }


def _faults(node: Object) -> Iterator[str]:
    for condition in node["status"].get("conditions", ()):
        kind, status = condition["type"], condition["status"]
        if not NEUTRAL.search(kind) and (status == "True") != bool(GOOD.search(kind)):
            yield f"{kind} is {status}"
    yield from filter(OF_A_STATE.match, (taint["key"] for taint in pod_rules.taints_of(node)))
    if "deletionTimestamp" in node["metadata"]:
        yield "being deleted"


def _vm(pod: Object, accepted: list[str], nodes: Collection[str], usable: set[str]) -> Object:
    spec, host = pod["spec"], pod["spec"].get("nodeName", "")
    allowed = sorted({*accepted, host} - {""})
    idle = {
        FINISHED: pod.get("status", {}).get("phase") in ("Succeeded", "Failed"),
        "pods of the control plane or of unlisted nodes": host and host not in nodes,
        WITH_THE_NODE: pod_rules.owners_of(pod) & {"DaemonSet", "Node"},
        "pods that no node accepts": not host and usable.isdisjoint(allowed),
    }
    vcpus, memory = _request(spec)
    return {
        "vm": _name(pod),
        "host": host,
        "vcpus": vcpus,
        "memory_gib": memory,
        "names": [pod["metadata"]["name"]],
        "idle": first_reason(idle),
        "stays": next(pod_rules.unmodelled(pod), ""),
        "allowed": ";".join(allowed) if len(allowed) < len(nodes) else "",
        "group": "",
        "apart": "",
    }


def _quantity(text: object) -> float:
    number, suffix = re.split(r"(?<=[\d.])(?=[a-zA-Z]*$)", str(text))
    return float(number) * _SUFFIXES[suffix]


def _amounts(resources: Object | None) -> np.ndarray:
    """Cores and GiB."""
    cores, memory = (_quantity((resources or {}).get(name, 0)) for name in ("cpu", "memory"))
    return np.array([cores, memory / GIB])


def _request(spec: Object) -> np.ndarray:
    """The larger of what it needs to start and to run. Sidecars count in both."""

    def asked(part: Object) -> np.ndarray:
        return _amounts(part.get("resources", {}).get("requests"))

    sidecars, starting = np.zeros(2), np.zeros(2)
    for container in spec.get("initContainers", ()):
        starting = np.maximum(starting, sidecars + asked(container))
        sidecars = sidecars + asked(container) * (container.get("restartPolicy") == "Always")
    total = np.maximum(starting, sidecars + sum(map(asked, spec["containers"])))
    return np.where(asked(spec) > 0, asked(spec), total) + _amounts(spec.get("overhead"))


def _is_control_plane(node: Object) -> bool:
    roles = "node-role.kubernetes.io/control-plane", "node-role.kubernetes.io/master"
    return any(taint["key"] in roles for taint in pod_rules.taints_of(node))
