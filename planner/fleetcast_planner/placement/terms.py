"""From a user's tables to a `Cluster`: units, limits, failure domains, and what cannot fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import Amounts, Inventory
from fleetcast_planner.inputs.eligibility import clusters_of, domain, eligibility
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.risk.hosts import Hosts, fresh_names
from fleetcast_readers.files.units import UNITS, spelled, split_amount

WORDS = {"cpu": "vCPUs", "memory": "memory"}


def cluster_of(
    fleet: Fleet,
    current: pd.DataFrame,
    offered: Mapping[str, Any],
    inventory: Inventory | None,
    sizes: Mapping[str, Amounts],
    overcommit: Mapping[str, float],
    spare: int | str = 0,
) -> Cluster:
    """`offered` has each resource's capacity: an inventory's `Amounts`, or one for all hosts."""
    vms = current.reindex(fleet.vms, fill_value="")
    vms = vms.assign(pinned=vms.pinned.eq(True))
    today = sorted(set(vms.host) - {""})
    if inventory:
        names = inventory.drain.index
        if strangers := [host for host in today if host not in names]:
            raise InputError(
                f"The current placement uses {strangers[0]!r}, which the inventory lacks. "
                "Correct its name, or add it, and mark it drain if it should be emptied."
            )
    else:
        names = pd.Index([*today, *fresh_names(set(today), len(vms) + 1)], dtype=object)
    amounts = {resource: for_each(names, each) for resource, each in offered.items()}
    planned = [amounts.get(resource) or amounts[""] for resource in fleet.capacity]
    capacity = np.array([each.values / each.values.max() for each in planned]).T

    ratios = dict(overcommit)
    for kind in ratios.keys() - sizes.keys():
        raise InputError(f"A limit on {WORDS[kind]} needs that column in --sizes. Add it.")
    if "memory" in amounts and "memory" not in fleet.capacity:  # it has sizes, but no readings
        ratios.setdefault("memory", 1.0)
    allocated, installed = pd.DataFrame(index=fleet.vms), pd.DataFrame(index=names)
    for kind, sized in sizes.items():
        if found := _installed(kind, fleet, amounts, inventory):
            installed[WORDS[kind]], allocated[WORDS[kind]] = (
                found.values,
                sized.to(found.unit).reindex(fleet.vms),
            )
        elif kind in ratios:
            need = "cores: add that column to an inventory" if kind == "cpu" else "memory: add it"
            raise InputError(f"A limit on {WORDS[kind]} needs each host's {need}.")

    ratios = {WORDS[kind]: ratio for kind, ratio in ratios.items()}
    labels = inventory.labels if inventory else pd.DataFrame(index=names)
    if "pods" in labels:
        installed["pods"] = pd.to_numeric(labels.pods, errors="coerce")
        allocated["pods"] = ratios["pods"] = 1.0
        if not (installed.pods >= 0).all():
            raise InputError("Under pods, give the number that each host can run.")
    pool = pd.factorize(clusters_of(labels))[0]
    bare, by_pool = replace(Hosts.alike(len(names), len(planned)), pool=pool), ()
    if "memory" in allocated and "memory" not in ratios:
        today_full = allocated.memory.groupby(vms.host).sum().reindex(names) / installed.memory
        by_pool = tuple(today_full.fillna(0).groupby(pool).max().clip(lower=1))
        ratios["memory"] = max(by_pool)
    lost = spare.casefold() if isinstance(spare, str) and spare != "host" else ""
    columns = sorted({lost, *vms.apart} - {""})
    zones = pd.DataFrame({column: domain(labels, column) for column in columns}, names)
    if not inventory and (vms.allowed.any() or vms.cluster.any()):
        raise InputError("The columns allowed and cluster need an inventory (--inventory).")
    classes, eligible = eligibility(vms, labels)
    gib = sizes["memory"].to("GiB") if "memory" in sizes else np.nan
    cluster = Cluster(
        vms.assign(kind=classes, gib=gib), names, bare, allocated, installed, ratios, inventory
    )
    cluster = replace(cluster, spare=bool(spare), lost=lost, zones=zones, eligible=eligible)
    cluster = replace(cluster, memory_ratios=by_pool)
    _check_each_fits(cluster)
    numbered = np.array([pd.factorize(zones[column])[0] for column in zones], int).reshape(
        -1, len(names)
    )
    places = {"barred": ~eligible.to_numpy().T, "zones": numbered.T}
    return replace(cluster, hosts=replace(_hosts(cluster, fleet, capacity), **places))


def for_each(names: pd.Index, capacity: Amounts | float | str) -> Amounts:
    if isinstance(capacity, Amounts):
        return capacity
    value, unit = split_amount(capacity) if isinstance(capacity, str) else (capacity, "")
    return Amounts(pd.Series(float(value), names), unit)


def _installed(
    kind: str, fleet: Fleet, amounts: Mapping[str, Amounts], inventory: Inventory | None
) -> Amounts | None:
    """Each host's cores or memory, if that is known."""
    if kind == "cpu" and inventory and inventory.cores is not None:
        return Amounts(inventory.cores, "cores")
    if kind not in fleet.kinds:
        return amounts.get(kind)
    resource = list(fleet.capacity)[fleet.kinds.index(kind)]
    values, unit = amounts.get(resource) or amounts[""]
    found = Amounts(values / values.max() * fleet.capacity[resource], fleet.units[resource] or unit)
    if kind == "memory":
        return found
    in_cores = UNITS.get(spelled(found.unit), ("?",))[0] == ""
    return Amounts(found.to("cores"), "cores") if in_cores else None


def _check_each_fits(cluster: Cluster) -> None:
    vms, limits = cluster.vms, list(cluster.ratios)
    room = cluster.room[~cluster.inventory.drain] if cluster.inventory else cluster.room
    with_others = "the VMs kept together as " + vms.together.map(repr).astype(str)
    label = with_others.where(vms.together != "", "the VM " + vms.index.map(repr))
    needs = cluster.allocated[limits].groupby(label).sum()[~vms.pinned.groupby(label).any()]
    kinds = room.drop_duplicates().to_numpy()
    fits = (needs.to_numpy()[:, None] <= kinds * (1 + 1e-9)).all(axis=2).any(axis=1)
    if limits and not fits.all():
        name, need = next(needs[~fits].iterrows())
        wanted = " and ".join(f"{amount:g} {limit}" for limit, amount in need.items())
        most = " and ".join(f"{amount:g}" for amount in room.max())
        raise InputError(
            f"No host can take {name}, with {wanted}: the limits allow {most} at most. Add a "
            "larger host, raise --overcommit, or check that sizes and hosts are in one unit."
        )


def _hosts(cluster: Cluster, fleet: Fleet, capacity: np.ndarray) -> Hosts:
    inventory, most = cluster.inventory, cluster.room.max()
    room = (cluster.room / most).to_numpy(float)
    if inventory is None:
        return replace(cluster.hosts, room=room)
    # A host is as large as it is in what this fleet would run out of first.
    used = np.nan_to_num(fleet.shares[..., -24 * 7 :]).sum(axis=1).max(axis=1)
    demand = np.r_[used, cluster.allocated[most.index].sum() / most].astype(float) + 1e-12
    size = (np.c_[capacity, room] / demand).min(axis=1) * demand.max()
    price = next(iter(inventory.prices.values()), pd.Series(1.0, cluster.names))
    own = {"price": price.to_numpy(), "size": size, "drained": inventory.drain.to_numpy()}
    return replace(cluster.hosts, capacity=capacity, room=room, **own)
