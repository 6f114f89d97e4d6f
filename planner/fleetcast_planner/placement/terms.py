"""From a user's tables to a `Cluster`: units, limits, failure domains, and what cannot fit."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.cluster_files import Amounts, Inventory, clusters_of, label_key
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
            installed[WORDS[kind]] = found.values
            allocated[WORDS[kind]] = sized.to(found.unit)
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
    room = installed[list(ratios)] * pd.Series(ratios, dtype=float)
    if "memory" in allocated and "memory" not in ratios:  # each cluster keeps its ratio of today
        today_full = allocated.memory.groupby(vms.host).sum().reindex(names) / installed.memory
        by_host = today_full.fillna(0).groupby(pool).transform("max").clip(lower=1)
        ratios["memory"], room["memory"] = float(by_host.max()), installed.memory * by_host
    lost = spare.casefold() if isinstance(spare, str) and spare != "host" else ""
    columns = sorted({lost, *vms.apart} - {""})
    zones = pd.DataFrame({column: _domain(labels, column) for column in columns}, names)
    if not inventory and (vms.allowed.any() or vms.cluster.any()):
        raise InputError("The columns allowed and cluster need an inventory (--inventory).")
    classes, eligible = eligibility(vms, labels)
    gib = sizes["memory"].to("GiB") if "memory" in sizes else np.nan
    vms, shares = vms.assign(kind=classes, gib=gib), (room / room.max()).to_numpy(float)
    numbered = pd.DataFrame({name: zones[name].factorize()[0] for name in zones}, names)
    ones, places = np.ones(len(names)), (~eligible.T, numbered.to_numpy(int), pool)
    hosts = Hosts(capacity, shares, ones, ones, ones == 0, *places)
    if inventory:
        price = np.array(next(iter(inventory.prices.values()), ones))
        size = _size(fleet, hosts, allocated[room.columns].sum() / room.max())
        hosts = replace(hosts, price=price, size=size, drained=inventory.drain.to_numpy())
    _check_each_fits(vms, allocated[room.columns], room[~hosts.drained])
    tables = allocated, installed, ratios, room, zones
    return Cluster(vms, hosts, *tables, inventory, bool(spare), lost)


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
    unit = fleet.read[resource]["unit"] or unit
    found = Amounts(values / values.max() * fleet.capacity[resource], unit)
    if kind == "memory":
        return found
    in_cores = UNITS.get(spelled(found.unit), ("?",))[0] == ""
    return Amounts(found.to("cores"), "cores") if in_cores else None


def _check_each_fits(vms: pd.DataFrame, allocated: pd.DataFrame, room: pd.DataFrame) -> None:
    with_others = "the VMs kept together as " + vms.together.map(repr).astype(str)
    label = with_others.where(vms.together != "", "the VM " + vms.index.map(repr))
    needs = allocated.groupby(label).sum()[~vms.pinned.groupby(label).any()]
    kinds = room.drop_duplicates().to_numpy()
    fits = (needs.to_numpy()[:, None] <= kinds * (1 + 1e-9)).all(axis=2).any(axis=1)
    if len(room.columns) and not fits.all():
        name, need = next(needs[~fits].iterrows())
        wanted = " and ".join(f"{amount:g} {limit}" for limit, amount in need.items())
        most = " and ".join(f"{amount:g}" for amount in room.max())
        raise InputError(
            f"No host can take {name}, with {wanted}: the limits allow {most} at most. Add a "
            "larger host, raise --overcommit, or check that sizes and hosts are in one unit."
        )


def _size(fleet: Fleet, hosts: Hosts, allocated: pd.Series) -> np.ndarray:
    """A host is as large as it is in what this fleet would run out of first."""
    used = np.nan_to_num(fleet.shares[..., -24 * 7 :]).sum(axis=1).max(axis=1)
    demand = np.r_[used, allocated].astype(float) + 1e-12
    return (np.c_[hosts.capacity, hosts.room] / demand).min(axis=1) * demand.max()


def _items_in(cell: str) -> set[str]:
    return {label_key(item) for item in re.split("[;,|]", cell)} - {""}


def eligibility(vms: pd.DataFrame, labels: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each VM's class, and [class, host]: whether it may run there. `labels` is by host."""
    clusters = clusters_of(labels).map(label_key)
    tags = labels.get("tags", pd.Series("", labels.index))
    answers_to = [{label_key(host), *_items_in(own)} for host, own in tags.items()]
    wished = vms.cluster.map(label_key).where(vms.cluster != "", vms.host.map(clusters).fillna("*"))
    kind, distinct = pd.MultiIndex.from_arrays([wished, vms.allowed]).factorize()
    rows = []
    for number, (cluster, allowed) in enumerate(distinct):
        may = np.ones(len(labels), bool)
        if cluster != "*" and clusters.any():
            names = {cluster} if cluster in set(clusters) else _items_in(cluster)
            _check_known("cluster", names, set(clusters))
            may &= clusters.isin(names).to_numpy()
        if named := _items_in(allowed):
            _check_known("host or tag", named, set().union(*answers_to))
            may &= [bool(named & own) for own in answers_to]
        if not may.any():
            vm = vms.index[kind == number][0]
            raise InputError(
                f"No host of its cluster is allowed to {vm!r}. To let it out, write * or other "
                "clusters under cluster."
            )
        rows.append(may)
    return kind, np.array(rows)


def _check_known(what: str, names: set[str], known: set[str]) -> None:
    for name in sorted(names - known):
        raise unknown(what, name, sorted(known))


def _domain(labels: pd.DataFrame, column: str) -> pd.Series:
    """[host]: its value in a column that names failure domains."""
    if column not in labels:
        raise InputError(
            f"The hosts have no column {column!r}. List them with --inventory, with a value for "
            "each, such as its rack."
        )
    if (blank := labels[column] == "").any():
        raise InputError(f"The host {blank.idxmax()!r} has nothing under {column}. Fill it in.")
    return labels[column]
