"""`plan`: from a user's files to a placement, its evidence, and its caveats."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from fleetcast.errors import InputError
from fleetcast_planner.inputs.cluster_files import load_current, load_inventory, load_sizes
from fleetcast_planner.inputs.fleet import Capacity, load_usage, resources_of
from fleetcast_planner.inputs.presence import GONE_AFTER
from fleetcast_planner.inputs.readings import Source, Usage
from fleetcast_planner.placement.cluster import cluster_of
from fleetcast_planner.placement.proposal import planner_for, propose
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.summary import assemble
from fleetcast_planner.risk.calibration import TRIALS
from fleetcast_planner.risk.evidence import gather
from fleetcast_planner.risk.scenarios import outlook

HISTORY_DAYS = 42  # older usage changes nothing


def plan(
    usage: Usage,
    capacity: Capacity | None = None,
    risk: float = 0.01,
    *,
    horizon: int = 24,
    current: Source | None = None,
    max_moves: int | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    inventory: Source | None = None,
    spare: int = 0,
    sizes: Source | None = None,
    overcommit: Mapping[str, float] | None = None,
    gone_after: float = GONE_AFTER,
    **read_options: Any,
) -> Plan:
    """Plan `horizon` hours from the last reading on, with at most `risk` of host-hours overloaded.

    usage:        a path for `read_usage`, a table of unique_id, ds and y, one for each resource,
                  or a `Prometheus`.
    capacity:     of a host, in the usage's own units unless it has one: 64, or
                  {"cpu": 64, "memory": "256GiB"}.
    inventory:    in place of `capacity`: a path or table of host, a column for each resource and,
                  optionally, drain, cost and watts.
    current:      a path or table of vm, host and, optionally, pinned, group and together.
    max_moves:    how many VMs may leave their current host.
    spare:        1 to withstand the loss of any one host.
    sizes:        a path or table of vm, vcpus and memory.
    overcommit:   hard limits on sizes over capacity: {"cpu": 4, "memory": 1}.
    out:          a folder to save the plan in.
    gone_after:   days of silence after which a VM is left out, unless `current` lists it.
    read_options: passed on to `read_usage`.
    """
    _check(risk, horizon, spare, gone_after)
    is_a_count = isinstance(max_moves, Integral) and int(max_moves) >= 0
    if max_moves is not None and (current is None or not is_a_count):
        raise InputError("max_moves must be 0 or more, and needs a current placement (--current).")
    if (capacity is None) == (inventory is None):
        raise InputError(
            "Give either a host's capacity (--capacity) or an inventory (--inventory)."
        )
    now, vm_sizes = load_current(current), load_sizes(sizes)
    named = [*usage] if isinstance(usage, Mapping) else []
    stock = None if inventory is None else load_inventory(inventory, named)
    offered = stock.resources if stock else resources_of({} if capacity is None else capacity)
    fine = 24 * TRIALS + horizon  # hours
    fleet = load_usage(
        usage, offered, now.index, HISTORY_DAYS, read_options, gone_after, vm_sizes, fine
    )
    if len(now) and np.isnan(fleet.shares[:, fleet.vms.isin(now.index)]).all():
        raise InputError(
            f"No VM of the current placement, such as {now.index[0]!r}, has any usage. Use the "
            "same names in both."
        )

    cluster = cluster_of(fleet, now, offered, stock, vm_sizes, overcommit or {})
    cluster = replace(cluster, spare=bool(spare), budget=max_moves)
    planner = planner_for(fleet.shares, int(horizon), seed, cluster)
    evidence = gather(planner, len(fleet.hours), float(risk))
    proposal = propose(planner, evidence, outlook(fleet.shares, planner.horizon), cluster)
    result = assemble(fleet, planner, evidence, proposal, with_moves=current is not None)
    if out is not None:
        result.save(out)
    return result


def _check(risk: Any, horizon: Any, spare: Any, gone_after: Any) -> None:
    if not isinstance(risk, Real) or not 0 < float(risk) <= 0.5:
        raise InputError(
            f"risk is a share above 0 and at most 0.5, such as 0.01 for 1%; got {risk!r}."
        )
    if not isinstance(horizon, Integral) or not 1 <= int(horizon) <= 168:
        raise InputError(f"horizon must be a whole number of hours from 1 to 168; got {horizon!r}.")
    if spare not in (0, 1):
        raise InputError(f"spare is 0, or 1 to withstand the loss of any one host; got {spare!r}.")
    if not isinstance(gone_after, Real) or not float(gone_after) > 0:
        raise InputError(f"gone_after must be a positive number of days; got {gone_after!r}.")
