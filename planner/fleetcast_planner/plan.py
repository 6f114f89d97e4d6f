"""`plan`: from a user's files to a placement, its evidence, and its caveats."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.arguments import GONE_AFTER, Arguments, Capacity, Shares
from fleetcast_planner.inputs.cluster_files import Source
from fleetcast_planner.inputs.measured import Usage
from fleetcast_planner.placement.estate import FINE_HOURS, load_estate
from fleetcast_planner.report.answers import saving
from fleetcast_planner.report.plan_files import TOOLS, Plan
from fleetcast_planner.report.summary import planned


@saving(Plan)
def plan(
    usage: Usage,
    capacity: Capacity | None = None,
    risk: Shares = 0.01,
    *,
    horizon: int | str = 24,
    current: Source | None = None,
    max_moves: int | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    inventory: Source | None = None,
    spare: int | str = 0,
    sizes: Source | None = None,
    overcommit: Mapping[str, float] | None = None,
    gone_after: float = GONE_AFTER,
    headroom: Shares = 0,
    script: str | None = None,
    **read_options: Any,
) -> Plan:
    """Plan for the `horizon` after the last reading, with at most `risk` of host-hours overloaded.

    usage:        a path for `read_usage`, any table that `forecast` takes, one for each resource,
                  or a `Prometheus`.
    capacity:     of a host, in the usage's own units unless it has one: 64, or
                  {"cpu": 64, "memory": "256GiB"}.
    risk:         for all but memory, which may never run out. Or for each resource by name:
                  {"cpu": 0.01, "memory": 0.001}.
    inventory:    in place of `capacity`: a path or table of host, a column for each resource and,
                  optionally, drain, cost, watts, cluster, tags, rack and generation.
    horizon:      hours, or text such as "30d" or "4w", up to 90 days.
    current:      a path or table of vm, host and, optionally, pinned, group, apart, together,
                  cluster and allowed.
    max_moves:    how many VMs may leave their current host.
    spare:        1 to withstand the loss of any one host, or a column of the inventory: "rack".
    sizes:        a path or table of vm, vcpus and memory.
    overcommit:   hard limits on sizes over capacity: {"cpu": 4, "memory": 1}. Memory's is by
                  default 1, or the highest in its cluster today.
    headroom:     the share of each host to keep free of load, such as 0.2 or {"memory": 0.1}.
    script:       "powercli" or "proxmox", to also write the moves as a script, and their reverse.
    out:          a folder to save the plan in.
    gone_after:   days of silence after which a VM is left out, unless `current` lists it.
    read_options: passed on to `read_usage`.

    >>> plan = fleetcast.plan("examples/usage.csv", capacity=32, risk=0.01)
    >>> plan.hosts, len(plan.placement)
    (5, 48)
    """
    asked, reading = Arguments.split(locals(), read_options)
    if script is not None and script not in TOOLS:
        raise unknown("script", script, TOOLS)
    if script and current is None:
        raise InputError("A script of moves needs today's placement (--current).")
    return replace(planned(load_estate(usage, asked, reading, FINE_HOURS)), script=script)
