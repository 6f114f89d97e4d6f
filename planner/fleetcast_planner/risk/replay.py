"""One placement, replayed on the history: the overloads to expect, and their range."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import FULL, Standard, chance, views

BAD_LUCK = 0.4  # how far a bad day lies above the expected risk, over the root of that risk


class Risk(NamedTuple):
    """Shares of the host-hours in one horizon that are overloaded."""

    low: float
    expected: float
    high: float
    by_resource: np.ndarray  # the parts of `expected`


def in_use(host_of: np.ndarray, hosts: Hosts) -> tuple[np.ndarray, Hosts]:
    """Renumbered without the empty hosts, which would flatter every share of host-hours."""
    used, local = np.unique(host_of, return_inverse=True)
    return local, hosts.take(used)


def risk_of(
    host_of: np.ndarray, hosts: Hosts, expected: Outlook, standard: Standard, horizon: int
) -> Risk:
    """`expected` is the highest of the chances by the forecast, the history and its last week."""
    host_of, hosts = in_use(host_of, hosts)
    loads = hosts.loads(host_of, expected.foreseen(most=np.inf))
    margin, ahead = standard.margin(loads, hosts.capacity), expected.horizon
    by_resource = views(chance(loads[..., :-2], margin).mean(axis=0), ahead).max(axis=1)
    likely = min(float(by_resource.sum()), 1)

    happened = (hosts.shares(host_of, expected.history) > FULL).mean(axis=0)
    calmest = sliding_window_view(happened, min(horizon, len(happened))).mean(axis=1).min()
    # Overloads come in runs, so a longer horizon evens them out only slowly.
    above = BAD_LUCK * np.sqrt(likely) * (horizon / 24) ** (-1 / 7)
    unseen = 1 / (len(happened) * len(hosts))  # one more host-hour than the history shows
    high = min(max(likely + above, unseen), 1)
    return Risk(min(float(calmest), likely), likely, float(high), by_resource)
