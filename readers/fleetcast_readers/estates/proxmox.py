"""The answer of `pvesh get /cluster/resources`."""

from collections import Counter
from typing import Any

import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.estates.listing import GIB, Listing, first_reason

Resource = dict[str, Any]


def listing(resources: list[Resource]) -> Listing:
    nodes = [each for each in resources if each["type"] == "node"]
    guests = [each for each in resources if each["type"] in ("qemu", "lxc")]
    if not any("maxcpu" in node for node in nodes) or not guests:
        raise InputError("Proxmox's list lacks the nodes or the guests. Export it without --type.")
    shared = [each for each in resources if each["type"] == "storage" and each.get("shared")]
    hosts = pd.DataFrame([_host(node, shared) for node in nodes])
    sizes = hosts[["cores", "memory_gib"]]
    hosts[sizes.columns] = sizes.where(sizes > 0, sizes.max(), axis=1)  # an offline node has none
    running = Counter(guest.get("name") for guest in guests if not _idle(guest))
    return Listing("Proxmox", hosts, pd.DataFrame([_vm(guest, running) for guest in guests]))


def _host(node: Resource, shared: list[Resource]) -> Resource:
    """`shared` has each shared storage once for every node."""
    reached = {(each["node"], each["storage"]): each["status"] == "available" for each in shared}
    working = {storage for (_, storage), available in reached.items() if available}
    lost = [name for name in sorted(working) if not reached.get((node["node"], name), True)]
    state = node.get("hastate", "online")
    reasons = {
        f"status {node['status']}": node["status"] != "online" or not node.get("maxcpu"),
        f"HA state {state}": state not in ("online", "maintenance"),
        f"no access to {', '.join(lost)}": lost,
    }
    return {
        "host": node["node"],
        "cores": node.get("maxcpu", 0),
        "memory_gib": node.get("maxmem", 0) / GIB,
        "drain": state == "maintenance",
        "unwell": first_reason(reasons),
    }


def _vm(guest: Resource, running: Counter) -> Resource:
    name, number = guest.get("name"), str(guest["vmid"])
    reasons = {
        f"status {guest['status']}": guest["status"] != "running",
        f"locked for {guest.get('lock')}": guest.get("lock"),
        "under HA, whose rules are not listed": guest.get("hastate", "ignored") != "ignored",
        "a container, which restarts when it moves": guest["type"] != "qemu",
    }
    return {
        "vm": name if name and running[name] == 1 else number,  # only the number is surely unique
        "host": guest["node"],
        "vcpus": guest.get("maxcpu", 0),
        "memory_gib": guest.get("maxmem", 0) / GIB,
        "names": [number, guest["id"]],
        "idle": _idle(guest),
        "stays": first_reason(reasons),
    }


def _idle(guest: Resource) -> str:
    stopped = guest["status"] == "stopped"
    return first_reason({"templates": guest.get("template"), "powered off": stopped})
