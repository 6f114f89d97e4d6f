"""Where each host's VMs restart if it is lost, and how loaded the others then are."""

from collections.abc import Callable

import numpy as np

from fleetcast.packing.spreading import Spreader
from fleetcast_planner.risk.hosts import Hosts, sums
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import Standard

Score = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from shares[host, step] and their tenants


def after_each_loss(
    host_of: np.ndarray, to: np.ndarray, use: np.ndarray, hosts: Hosts, score: Score
) -> np.ndarray:
    """[lost host, ...]: the mean score of the others, with use[item, resource, step]."""
    load, tenants = sums(host_of, use, len(hosts)), np.bincount(host_of, minlength=len(hosts))

    def scores(rows: np.ndarray | slice, added: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
        shares = ((load[rows] + added) / hosts.capacity[rows, :, None]).max(axis=1)
        return score(shares, tenants[rows] + arrivals)

    usual = scores(slice(None), np.zeros(1), np.zeros(1))
    totals = usual.sum(axis=0) - usual
    for lost in np.unique(host_of):
        moving = host_of == lost
        targets, which, arrivals = np.unique(to[moving], return_inverse=True, return_counts=True)
        after = scores(targets, sums(which, use[moving], len(targets)), arrivals)
        totals[lost] += (after - usual[targets]).sum(axis=0)
    return totals / (len(hosts) - 1)


def failover(
    spreader: Spreader, expected: Outlook, hosts: Hosts, standard: Standard
) -> tuple[np.ndarray, float, float]:
    """Each item's host after the loss of its own, with the worst fault and excess of any loss."""
    host_of = spreader.host_of.copy()

    def overloads(shares: np.ndarray, tenants: np.ndarray) -> np.ndarray:
        return standard.overloads(shares, tenants, expected.horizon)

    def excess_of(to: np.ndarray) -> np.ndarray:
        return standard.excess(after_each_loss(host_of, to, expected.tested, hosts, overloads))

    to, fault = spreader.restarts()
    excess = excess_of(to)
    if fault.any() or excess.any():  # VMs that suited each other may do so again on an empty host
        other, other_fault = spreader.restarts(together=True)
        other_excess = excess_of(other)
        better = (other_fault < fault) | ((other_fault == fault) & (other_excess < excess))
        to = np.where(better[host_of], other, to)
        fault, excess = np.where(better, other_fault, fault), np.where(better, other_excess, excess)
    return to, float(fault.max()), float(excess.max())
