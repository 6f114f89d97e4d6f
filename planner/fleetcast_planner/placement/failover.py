"""Where each host's VMs restart if it is lost, and how loaded the others then are."""

from collections.abc import Callable

import numpy as np

from fleetcast.packing.spreading import Spreader
from fleetcast_planner.risk.hosts import Hosts, sums
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import FULL, Standard

# From loads[host, resource, step] and capacity[host, resource] to scores[host, ...].
Score = Callable[[np.ndarray, np.ndarray], np.ndarray]


def after_each_loss(
    host_of: np.ndarray, to: np.ndarray, use: np.ndarray, hosts: Hosts, score: Score, level: int = 0
) -> np.ndarray:
    """[host, cluster, ...]: once its domain at `level` is lost, the mean score of the hosts in use.

    use is [item, resource, step]. An empty host must score 0.
    """
    load, used = sums(host_of, use, len(hosts)), np.bincount(host_of, minlength=len(hosts)) > 0
    capacity, domain = hosts.capacity.astype(use.dtype), hosts.domains[level]
    members = hosts.pool == np.unique(hosts.pool)[:, None]

    def means(scores: np.ndarray, running: np.ndarray) -> np.ndarray:
        counted = members & running
        return counted / counted.sum(axis=1, keepdims=True).clip(1) @ scores

    usual = score(load / capacity[..., None], capacity)
    found = np.repeat(means(usual, used)[None], len(hosts), axis=0)
    for lost in np.unique(domain[used]):
        moving = domain[host_of] == lost
        targets, which = np.unique(to[moving], return_inverse=True)
        after = load[targets] + sums(which, use[moving], len(targets))
        scores, running = usual.copy(), used & (domain != lost)
        scores[targets] = score(after / capacity[targets, :, None], capacity[targets])
        running[targets] = True
        found[domain == lost] = means(scores, running)
    return found


def overloaded(loads: np.ndarray, _: np.ndarray) -> np.ndarray:
    """A `Score`: each host's share of steps above capacity."""
    return (loads > FULL).any(axis=1).mean(axis=1)


def failover(
    spreader: Spreader, expected: Outlook, hosts: Hosts, standard: Standard, level: int
) -> tuple[np.ndarray, float, float]:
    """Each item's host after the loss of its domain, and the worst fault and excess then."""
    host_of = spreader.host_of.copy()

    def overloads(loads: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        return standard.overloads(loads, capacity, expected.horizon).reshape(len(loads), -1)

    def excess_of(to: np.ndarray) -> np.ndarray:
        rates = after_each_loss(host_of, to, expected.tested, hosts, overloads, level)
        return standard.excess(rates.reshape(*rates.shape[:2], -1, 3)).max(axis=(1, 2))

    to, fault = spreader.restarts(level=level)
    excess = excess_of(to)
    if fault.any() or excess.any():  # VMs that suited each other may do so again on an empty host
        other, other_fault = spreader.restarts(together=True, level=level)
        other_excess = excess_of(other)
        better = (other_fault < fault) | ((other_fault == fault) & (other_excess < excess))
        to = np.where(better[host_of], other, to)
        fault, excess = np.where(better, other_fault, fault), np.where(better, other_excess, excess)
    return to, float(fault.max()), float(excess.max())
