"""How many real hosts a cluster needs today. Every command that says so asks here."""

from typing import NamedTuple

from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.proposal import Planning, proposed
from fleetcast_planner.placement.remedies import remedy


class Need(NamedTuple):
    hosts: int  # that a plan keeps on, and those `to_add`
    to_add: int  # to an inventory that is too small
    planning: Planning


def hosts_needed(estate: Estate) -> Need:
    """What `plan` finds with the same arguments, without its moves and its report."""
    planning = proposed(estate)
    layout = planning.proposal.layout
    cure = None if layout.sound else remedy(planning.proposal)
    to_add = sum(cure.hosts.values()) if cure else 0
    return Need(len(layout.on) + to_add, to_add, planning)
