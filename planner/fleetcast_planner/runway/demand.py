"""What a fleet asked of its hosts, week by week, VMs that came and went included."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import clusters_of
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.proposal import Planning
from fleetcast_planner.placement.remedies import Need, hosts_needed
from fleetcast_planner.placement.terms import WORDS
from fleetcast_planner.risk.replay import in_use
from fleetcast_planner.risk.standard import first_that
from fleetcast_planner.runway.trend import weekly_peaks

SIZES = np.linspace(0.005, 1, 200)  # of a host


class Part(NamedTuple):
    """Hosts that can take each other's VMs: one cluster, or all."""

    name: str
    hosts: np.ndarray  # [host]: whether it belongs
    vms: np.ndarray  # [vm]: how much of it belongs


def parts_of(estate: Estate, need: Need | None) -> list[Part]:
    """Each cluster by itself, if most VMs cannot leave theirs."""
    hosts, vms = estate.cluster.hosts, estate.fleet.vms
    whole = [Part("", np.ones(len(hosts), bool), np.ones(len(vms)))]
    if need is None or estate.inventory is None or not hosts.pool.any():
        return whole
    proposal, names = need.planning.proposal, clusters_of(estate.inventory.labels)
    reach = pd.DataFrame(~proposal.cluster.hosts.barred, names.index).groupby(names).any().sum()
    if (reach[proposal.cluster.vms.kind] > 1).mean() >= 0.5:
        return whole
    homes = pd.get_dummies(pd.Series(proposal.placement).map(names), dtype=float)
    shares = homes.reindex(vms).fillna(homes.mean())  # a VM that is gone may have run anywhere
    return [Part(name, (names == name).to_numpy(), own.to_numpy()) for name, own in shares.items()]


def limits_of(estate: Estate) -> pd.MultiIndex:
    """(resource, what limits it): the loads, and then the limits on what may be allocated."""
    fleet, kinds = estate.fleet, {limit: kind for kind, limit in WORDS.items()}
    names = [kind if kind in WORDS else name for kind, name in zip(fleet.kinds, fleet.capacity)]
    allocations = [
        (kinds[limit], f"{limit} to allocate") if limit in kinds else (limit, f"room for {limit}")
        for limit in estate.cluster.ratios
    ]
    return pd.MultiIndex.from_tuples([*zip(names, fleet.labels), *allocations])


def weekly_demands(estate: Estate, part: Part) -> pd.DataFrame:
    """[week, limit], in shares of the largest host.

    Load is the weekly peak of the total. Allocations are of the VMs that ran.
    """
    shares, needs = estate.fleet.shares, pd.DataFrame(estate.cluster.needs)
    seen = ~np.isnan(shares)
    loads = np.where(seen.any(axis=1), part.vms @ np.nan_to_num(shares), np.nan)
    sized = needs.fillna(needs.median()).to_numpy().T  # a VM that is gone may have no size
    allocations = np.where(seen.any(axis=(0, 1)), (sized * part.vms) @ seen.any(axis=0), np.nan)
    found = [weekly_peaks(total) for total in (*loads, *allocations)]
    weeks = min(map(len, found))
    return pd.DataFrame(np.transpose([own[-weeks:] for own in found]), columns=limits_of(estate))


def need_today(whole: Estate) -> Need:
    """Raises InputError if the series are no VMs that could be placed."""
    fleet = whole.fleet.for_a_plan()
    means = np.nan_to_num(fleet.shares).mean(axis=2).max(axis=0)
    if means[means > 1].sum() > 0.5 * means.sum():
        raise InputError("Most of the load is in series that are larger than a host.")
    return hosts_needed(replace(whole, fleet=fleet))


def planned_demands(planning: Planning) -> np.ndarray:
    """For each column of `weekly_demands`: what today's plan takes, gaps and margins included."""
    planner, evidence, free, proposal = planning
    host_of, hosts = in_use(free, planner.hosts)

    def least_size(resource: int) -> float:
        """Whole hosts would round a small fleet up by a lot, so they shrink until they are full."""

        def holds(index: int) -> bool:
            smaller = replace(hosts, capacity=SIZES[index] * hosts.capacity)
            return not proposal.expected.excess(host_of, smaller, evidence.standard)[resource]

        least = first_that(holds, len(SIZES))
        return SIZES[-1 if least is None else least]

    loads = [total * least_size(at) for at, total in enumerate(hosts.capacity.sum(axis=0))]
    return np.r_[loads, proposal.cluster.needs.sum(axis=0)]
