"""Placing VMs on hosts."""

from fleetcast.packing.placement import Packing, pack
from fleetcast.packing.validation import validate

__all__ = ["Packing", "pack", "validate"]
