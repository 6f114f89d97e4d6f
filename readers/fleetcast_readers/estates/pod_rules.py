"""Where Kubernetes lets a pod run. What is not listed here as understood keeps a pod in place."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

Object = dict[str, Any]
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


def labels_of(item: Object) -> dict[str, str]:
    return item["metadata"].get("labels", {})


def owners_of(pod: Object) -> set[str]:
    return {owner["kind"] for owner in pod["metadata"].get("ownerReferences", ())}


def unmodelled(pod: Object) -> Iterator[str]:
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
    if not owners_of(pod) & OWNERS:
        yield "no known controller to start it again"


def taints_of(node: Object) -> list[Object]:
    taints = node.get("spec", {}).get("taints", ())
    return [taint for taint in taints if taint["effect"] != "PreferNoSchedule"]


def accepting(nodes: dict[str, Object]) -> Callable[[Object], list[str]]:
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
    labels = labels_of(node) | {"metadata.name": node["metadata"]["name"]}
    taints = [each for each in taints_of(node) if not each["key"].startswith("node.kubernetes.io/")]
    return (
        selector.items() <= labels.items()
        and any(_selects(term, labels) for term in terms)
        and all(_tolerated(taint, tolerations) for taint in taints)
    )


def between_pods(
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
        chosen = {name for name in reach if _selects(selector, labels_of(pods[name]))}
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
