"""How many real hosts a cluster needs today. Every command that says so asks here."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.proposal import Planning, proposed
from fleetcast_planner.placement.remedies import remedy


class Need(NamedTuple):
    on: np.ndarray  # the hosts that a plan keeps on
    copied: np.ndarray  # of an inventory that is too small: a host for each copy that it lacks
    planning: Planning

    @property
    def hosts(self) -> int:
        return len(self.on) + len(self.copied)


def hosts_needed(estate: Estate) -> Need:
    """What `plan` finds with the same arguments, without its moves and its report."""
    planning = proposed(estate)
    layout = planning.proposal.layout
    cure = None if layout.sound else remedy(planning.proposal)
    copies = pd.Series(cure.hosts if cure else {}, dtype=int)
    copied = estate.cluster.names.get_indexer(copies.index.repeat(copies))
    return Need(layout.on, copied, planning)
