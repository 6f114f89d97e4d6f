"""Placing VMs on hosts, and buying servers."""

from fleetcast.packing.exact import missing_cp_sat
from fleetcast.packing.placement import Packing, pack
from fleetcast.packing.servers.purchase import Purchase, buy_servers, split_demand
from fleetcast.packing.validation import validate, validate_purchase

__all__ = [
    "Packing",
    "Purchase",
    "buy_servers",
    "missing_cp_sat",
    "pack",
    "split_demand",
    "validate",
    "validate_purchase",
]
