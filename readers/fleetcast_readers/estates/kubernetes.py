"""The answer of `kubectl get nodes,pods -o json`. A pod's size is its effective request.

What is not listed here as understood keeps a pod in place.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.estates.listing import GIB, WITH_THE_NODE, Listing, first_reason
from fleetcast_readers.files.units import UNITS, spelled, split_amount

Object = dict[str, Any]
FINISHED = "finished pods"
# A node's conditions name faults, but for those that should be true and those that only inform.
GOOD = re.compile("(Ready|Healthy)$")
NEUTRAL = re.compile("^(EtcdIsVoter|Swap|Deprecated)|Changed$")
OF_A_STATE = re.compile(r"node\.(cloudprovider\.)?kubernetes\.io/(?!unschedulable)|ToBeDeleted")
ZONE, HOSTNAME = "topology.kubernetes.io/zone", "kubernetes.io/hostname"
# Of a pod's spec: those that are read, and those that do not bear on where it runs.
FIELDS = """
    affinity containers initContainers nodeName nodeSelector overhead resources schedulerName
    tolerations topologySpreadConstraints volumes

    activeDeadlineSeconds automountServiceAccountToken dnsConfig dnsPolicy enableServiceLinks
    ephemeralContainers hostAliases hostname hostnameOverride hostUsers imagePullSecrets os
    preemptionPolicy priority priorityClassName readinessGates restartPolicy securityContext
    serviceAccount serviceAccountName setHostnameAsFQDN shareProcessNamespace subdomain
    terminationGracePeriodSeconds
""".split()  # noqa: SIM905
VOLUMES = {"name", "configMap", "secret", "projected", "downwardAPI", "emptyDir", "image", "nfs"}
OWNERS = {"ReplicaSet", "ReplicationController", "Deployment", "StatefulSet", "Job"}
NOT_TO_EVICT = {
    ("cluster-autoscaler.kubernetes.io/safe-to-evict", "false"),
    ("karpenter.sh/do-not-disrupt", "true"),
}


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
    accepted = _accepting(nodes)
    rows = {name: _vm(pod, accepted(pod["spec"]), nodes, usable) for name, pod in pods.items()}
    live = {name: pods[name] for name, row in rows.items() if row["idle"] != FINISHED}
    placed = {name for name, row in rows.items() if not row["idle"]}
    for name, rules in _between_pods(live, placed, hosts.zone.all()).items():
        rows[name] |= rules
    vms = pd.DataFrame(rows.values())
    waiting = (vms.host == "") & (vms.stays != "") & (vms.idle == "")
    vms.loc[waiting, "idle"] = "pending pods with needs that are not modelled"

    # DaemonSets and static pods cannot move, and take their share of every node that is on.
    fixed = vms[vms.idle == WITH_THE_NODE].assign(pods=1).groupby("host")
    taken = fixed[["vcpus", "memory_gib", "pods"]].sum().reindex(hosts.host, fill_value=0)
    hosts[["cores", "memory_gib", "pods"]] -= taken.to_numpy()
    return Listing("Kubernetes", hosts, vms, {"cpu": 1, "memory": 1}, lingers=0.1)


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
        "zone": _labels_of(node).get(ZONE, ""),
    }


def _faults(node: Object) -> Iterator[str]:
    for condition in node["status"].get("conditions", ()):
        kind, status = condition["type"], condition["status"]
        if not NEUTRAL.search(kind) and (status == "True") != bool(GOOD.search(kind)):
            yield f"{kind} is {status}"
    yield from filter(OF_A_STATE.match, (taint["key"] for taint in _taints_of(node)))
    if "deletionTimestamp" in node["metadata"]:
        yield "being deleted"


def _vm(pod: Object, accepted: list[str], nodes: Collection[str], usable: set[str]) -> Object:
    spec, host = pod["spec"], pod["spec"].get("nodeName", "")
    allowed = sorted({*accepted, host} - {""})
    idle = {
        FINISHED: pod.get("status", {}).get("phase") in ("Succeeded", "Failed"),
        "pods of the control plane or of unlisted nodes": host and host not in nodes,
        WITH_THE_NODE: _owners_of(pod) & {"DaemonSet", "Node"},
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
        "stays": next(_unmodelled(pod), ""),
        "allowed": ";".join(allowed) if len(allowed) < len(nodes) else "",
        "group": "",
        "apart": "",
    }


def _quantity(text: object) -> float:
    """A count, or bytes."""
    number, unit = split_amount(str(text))
    kind, size = UNITS[spelled(unit)]
    return number * size * (GIB if kind == "GiB" else 1)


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
    return any(taint["key"] in roles for taint in _taints_of(node))


def _labels_of(item: Object) -> dict[str, str]:
    return item["metadata"].get("labels", {})


def _owners_of(pod: Object) -> set[str]:
    return {owner["kind"] for owner in pod["metadata"].get("ownerReferences", ())}


def _unmodelled(pod: Object) -> Iterator[str]:
    """Whatever about a pod itself a move would not take into account."""
    spec, annotations = pod["spec"], pod["metadata"].get("annotations", {})
    yield from (field for field, value in spec.items() if value and field not in FIELDS)
    for volume in spec.get("volumes", ()):
        yield from (f"a {kind} volume" for kind in volume if kind not in VOLUMES)
    for part in [spec, *spec["containers"], *spec.get("initContainers", ())]:
        yield from ("a host port" for port in part.get("ports", ()) if port.get("hostPort"))
        for kind, amounts in part.get("resources", {}).items():
            asked = amounts if kind in ("requests", "limits") else [kind]
            yield from (f"a need of {name}" for name in asked if name not in ("cpu", "memory"))
    yield from (key for key, value in NOT_TO_EVICT if annotations.get(key) == value)
    if spec.get("schedulerName", "default-scheduler") != "default-scheduler":
        yield "a scheduler of its own"
    if not _owners_of(pod) & OWNERS:
        yield "no known controller to start it again"


def _taints_of(node: Object) -> list[Object]:
    taints = node.get("spec", {}).get("taints", ())
    return [taint for taint in taints if taint["effect"] != "PreferNoSchedule"]


def _accepting(nodes: dict[str, Object]) -> Callable[[Object], list[str]]:
    """From a pod's spec to the nodes on which it may run. Most pods have the same few wishes."""

    @cache
    def by_wishes(text: str) -> list[str]:
        wishes = json.loads(text)
        return [name for name, node in nodes.items() if _accepts(node, *wishes)]

    def by_spec(spec: Object) -> list[str]:
        terms = (_required(spec, "nodeAffinity") or {}).get("nodeSelectorTerms", [{}])
        wishes = spec.get("nodeSelector", {}), terms, spec.get("tolerations", [])
        return by_wishes(json.dumps(wishes))

    return by_spec


def _accepts(node: Object, selector: Object, terms: list, tolerations: list) -> bool:
    """Taints that only mirror the node's state are left aside."""
    labels = _labels_of(node) | {"metadata.name": node["metadata"]["name"]}
    taints = [t for t in _taints_of(node) if not t["key"].startswith("node.kubernetes.io/")]
    return (
        selector.items() <= labels.items()
        and any(_selects(term, labels) for term in terms)
        and all(_tolerated(taint, tolerations) for taint in taints)
    )


def _between_pods(
    pods: dict[str, Object], placed: set[str], zoned: bool
) -> dict[str, dict[str, str]]:
    """By pod: its `group` and across what that is kept `apart`, or why it `stays`.

    One rule is modelled: pods that all keep away from each other, by node or by zone. Any other
    holds as long as neither the pods that state it nor those that it selects are moved.
    Only some of the `pods` are `placed` by a plan, and the nodes may not all be `zoned`.
    """
    stated_by, in_namespace = defaultdict(set), defaultdict(list)
    for name, pod in pods.items():
        in_namespace[namespace := name.partition("/")[0]].append(name)
        for kind, term in _terms(pod["spec"]):
            stated_by[namespace, kind, json.dumps(term, sort_keys=True)].add(name)
    found: dict[str, dict[str, str]] = {name: {} for name in pods}
    for (namespace, kind, text), holders in stated_by.items():
        term = json.loads(text)
        selector, across = term.get("labelSelector") or {}, term["topologyKey"]
        plain = term.keys() == {"labelSelector", "topologyKey"}
        reach = pods if {"namespaces", "namespaceSelector"} & {*term} else in_namespace[namespace]
        chosen = {name for name in reach if _selects(selector, _labels_of(pods[name]))}
        is_a_group = (
            (kind, plain, chosen) == ("podAntiAffinity", True, holders)
            and (across == HOSTNAME or (across == ZONE and zoned))
            and all(name in placed and "group" not in found[name] for name in chosen)
        )
        group = {"group": f"like {min(holders)}", "apart": "zone" * (across == ZONE)}
        for name in holders | chosen:
            found[name] |= group if is_a_group else {"stays": f"a rule of {kind}"}
    return found


def _terms(spec: Object) -> Iterator[tuple[str, Object]]:
    """The hard rules that concern other pods."""
    for kind in ("podAffinity", "podAntiAffinity"):
        yield from ((kind, term) for term in _required(spec, kind) or ())
    for term in spec.get("topologySpreadConstraints", ()):
        if term.get("whenUnsatisfiable") != "ScheduleAnyway":
            yield "topologySpreadConstraints", term


def _required(spec: Object, kind: str) -> Any:
    rules = spec.get("affinity", {}).get(kind, {})
    return rules.get("requiredDuringSchedulingIgnoredDuringExecution")


def _selects(selector: Object, labels: Object) -> bool:
    def holds(test: Object) -> bool:
        value, values, operator = labels.get(test["key"]), test.get("values", []), test["operator"]
        if operator in ("Gt", "Lt"):
            sign = 1 if operator == "Gt" else -1
            return str(value).isdecimal() and sign * (int(str(value)) - int(values[0])) > 0
        found = value in values if operator.endswith("In") else value is not None
        return found != (operator in ("NotIn", "DoesNotExist"))

    tests = [*selector.get("matchExpressions", ()), *selector.get("matchFields", ())]
    return selector.get("matchLabels", {}).items() <= labels.items() and all(map(holds, tests))


def _tolerated(taint: Object, tolerations: list[Object]) -> bool:
    return any(
        each.get("key", taint["key"]) == taint["key"]
        and each.get("effect", taint["effect"]) == taint["effect"]
        and (each.get("operator") == "Exists" or each.get("value", "") == taint.get("value", ""))
        and "tolerationSeconds" not in each
        for each in tolerations
    )
