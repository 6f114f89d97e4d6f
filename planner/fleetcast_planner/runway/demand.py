"""What a whole fleet asked of its hosts, week by week, VMs that came and went included."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.need import Need, hosts_needed
from fleetcast_planner.placement.proposal import Planning
from fleetcast_planner.placement.terms import WORDS
from fleetcast_planner.risk.replay import in_use
from fleetcast_planner.risk.standard import first_that
from fleetcast_planner.runway.trend import weekly_peaks

SIZES = np.linspace(0.005, 1, 200)  # of a host


def weekly_demands(estate: Estate) -> pd.DataFrame:
    """[week, (resource, what limits it)], in shares of the largest host.

    Load is the weekly peak of the total. Allocations, which follow, are of the VMs that ran.
    """
    fleet, cluster, found = estate.fleet, estate.cluster, {}
    seen = ~np.isnan(fleet.shares)
    for at, (kind, name) in enumerate(zip(fleet.kinds, fleet.capacity)):
        total = np.where(seen[at].any(axis=0), np.nansum(fleet.shares[at], axis=0), np.nan)
        found[kind if kind in WORDS else name, fleet.labels[at]] = weekly_peaks(total)
    running, kinds = seen.any(axis=0), {limit: kind for kind, limit in WORDS.items()}
    for limit, needs in pd.DataFrame(cluster.needs, columns=list(cluster.ratios)).items():
        if limit not in kinds:
            continue
        sized = needs.fillna(needs.median())  # a VM that is gone may have no size
        total = np.where(running.any(axis=0), sized.to_numpy() @ running, np.nan)
        found[kinds[limit], f"{limit} to allocate"] = weekly_peaks(total)
    weeks = min(map(len, found.values()))
    return pd.DataFrame({name: own[-weeks:] for name, own in found.items()})


def need_today(totals: Estate) -> Need:
    """Raises InputError if the series are no VMs that could be placed."""
    fleet = totals.for_a_plan()
    means = np.nan_to_num(fleet.shares).mean(axis=2).max(axis=0)
    if means[means > 1].sum() > 0.5 * means.sum():
        raise InputError("Most of the load is in series that are larger than a host.")
    return hosts_needed(replace(totals, fleet=fleet))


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
    limits = dict(zip(proposal.cluster.ratios, proposal.cluster.needs.sum(axis=0)))
    return np.r_[loads, [total for limit, total in limits.items() if limit in WORDS.values()]]
