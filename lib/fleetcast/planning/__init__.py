"""A plan for your own fleet: how many hosts, what goes where, and how likely an overload is."""

from fleetcast.planning.plans import Plan, plan

__all__ = ["Plan", "plan"]
