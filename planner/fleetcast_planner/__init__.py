"""A plan for your own fleet: how many hosts, what goes where, and how likely an overload is."""

from fleetcast_planner.decision import plan
from fleetcast_planner.inspection import inspect
from fleetcast_planner.result import Plan

__all__ = ["Plan", "inspect", "plan"]
