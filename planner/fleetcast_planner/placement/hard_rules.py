"""Keeping as many hard rules as can be kept, the gravest first, with the fewest moves.

Pins and the budget are never broken. Then come the limits on overcommitment, the hosts that a VM
is allowed, groups kept apart, drained hosts, and VMs kept together. No move breaks any of them,
or breaks it further.
"""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.packing.spreading import NOTHING
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.validation import worsened

EXACT_UP_TO = 4000  # VMs times hosts
SECONDS = 5  # for each integer program


def mended(cluster: Cluster) -> np.ndarray:
    """Each VM's host. In a large cluster it only gathers bundles, and leaves new VMs at -1."""
    usable = np.arange(len(cluster.names))
    if not cluster.inventory:  # it could have a host for each VM, and needs few of them
        filled = int(np.ceil(cluster.needs.sum(axis=0).max(initial=0)))
        usable = usable[: cluster.today.max() + 2 + cluster.largest_group + 2 * filled]
    exact = _exactly(cluster, usable) if len(cluster.vms) * len(usable) <= EXACT_UP_TO else None
    return _gathered_where_there_is_room(cluster) if exact is None else exact


def _exactly(cluster: Cluster, usable: np.ndarray) -> np.ndarray | None:
    import cvxpy as cp

    today, needs, hosts = cluster.today, cluster.needs, cluster.hosts.take(usable)
    placed, at_home = today >= 0, today[:, None] == usable
    on = cp.Variable(at_home.shape, boolean=True)
    moves = placed.sum() - cp.sum(cp.multiply(at_home, on))
    unlicensed = hosts.barred.T[cluster.vms.kind]
    barred = ~at_home & (hosts.drained | unlicensed | cluster.vms.pinned.to_numpy()[:, None])
    rules: list[Any] = [cp.sum(on, axis=1) == 1, on <= ~barred]
    rules += [] if cluster.budget is None else [moves <= cluster.budget]

    overflow, clashes, splits = [], [], []
    for need, room in zip(needs.T, hosts.room.T):
        rules.append((need * placed) @ on <= np.maximum(room, need @ at_home) + NOTHING)
        overflow.append(1000 * cp.sum(cp.pos(need @ on - room)))  # well above the tolerances
    for name, members in cluster.vms.groupby("group").indices.items():
        if name:
            domain = hosts.domains[cluster.levels[members[0]]]
            inside = domain[:, None] == np.unique(domain)  # [host, domain]
            moved = cp.multiply((placed[:, None] & ~at_home)[members], on[members]) @ inside
            stayed = cp.multiply(at_home[members], on[members]) @ inside
            rules.append(cp.sum(moved, axis=0) + cp.max(stayed, axis=0) <= 1)
            clashes.append(cp.sum(cp.pos(cp.sum(on[members] @ inside, axis=0) - 1)))
    for members in cluster.bundles:
        running = members[placed[members]]
        if len(set(today[running])) == 1:
            rules += [on[vm] == on[running[0]] for vm in running[1:]]
        splits += [cp.max(cp.hstack([on[vm] - on[members[0]] for vm in members]))]

    best = None
    strays = [cp.sum(cp.multiply(at_home & unlicensed, on))]
    stayers = [cp.sum(cp.multiply(at_home & hosts.drained, on))]
    for parts in (overflow, strays, clashes, stayers, splits, [moves]):
        if parts:
            goal = sum(parts)
            problem = cp.Problem(cp.Minimize(goal), rules)
            with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
                problem.solve(cp.HIGHS, time_limit=SECONDS)
            if on.value is None or not np.allclose(on.value.max(axis=1), 1, atol=1e-3):
                break
            best = usable[on.value.argmax(axis=1)]
            rules.append(goal <= problem.value + 1e-4)
    return best


def _gathered_where_there_is_room(cluster: Cluster) -> np.ndarray:
    today = at = cluster.today
    pinned, terms = cluster.vms.pinned.to_numpy(), cluster.terms
    for members in cluster.bundles:
        running = members[today[members] >= 0]
        homes = pd.Series(today[running]).value_counts().index
        for host in homes if len(homes) > 1 else ():
            tried = at.copy()
            tried[running] = host
            coming = running[today[running] != host]
            placement = dict(zip(cluster.vms.index, cluster.names[tried]))
            affordable = cluster.budget is None or (tried != today).sum() <= cluster.budget
            barred = pinned[coming].any() or worsened(placement, terms)
            if affordable and not barred:
                at = tried
                break
    return at
