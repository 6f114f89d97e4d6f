"""The planner and its rivals, run day after day on a fleet whose future is known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.cluster_files import load_current
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.placement.proposal import free_placement, propose
from fleetcast_planner.placement.terms import cluster_of
from fleetcast_planner.risk.evidence import fine_overloads, gather
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.replay import risk_of
from fleetcast_planner.risk.rivals import (
    ALL_HISTORY,
    BALANCED,
    HINDSIGHT,
    WITH_MARGIN,
    balanced,
    balanced_to,
    hindsight,
    violations,
)

CLOSED_LOOP = "closed loop"


def day_by_day(
    fleet: Fleet, asked: float, origins: Sequence[int], horizon: int, seed: int = 0
) -> pd.DataFrame:
    """A row for each origin and method: hosts, overloaded host-hours, moves and stated risk.

    The planner starts afresh at each origin, and in the closed loop from its last placement.
    """
    planner, rows = Planner(fleet.shares, horizon, seed), []
    empty = cluster_of(fleet, load_current(None), {"": 1}, None, {}, {})
    running, risk = empty.vms.host, fleet.risks(asked)
    for origin in origins:
        expected, _, actual = planner.past(origin)
        evidence, cluster = gather(planner, origin, risk), empty.unplaced(planner.judged(origin))
        before = running.reindex(cluster.vms.index, fill_value="")
        cluster = replace(cluster, vms=cluster.vms.assign(host=before))
        free = free_placement(planner, evidence, expected)
        kept = propose(planner, evidence, expected, cluster, free).host_of
        running = pd.Series(cluster.names[kept], before.index)
        moves = ((before != "") & (before != running)).sum() if before.any() else np.nan

        placements = {
            "planner": free,
            CLOSED_LOOP: kept,
            BALANCED: balanced(planner, expected, risk),
            ALL_HISTORY: balanced(planner, expected, risk, all_history=True),
            WITH_MARGIN: balanced_to(planner, expected, evidence.standard),
            HINDSIGHT: hindsight(planner, origin, risk),
        }
        for method, host_of in placements.items():
            host_of = np.unique(host_of, return_inverse=True)[1]
            row = {"origin": origin, "method": method, "hosts": host_of.max() + 1}
            row["violations"] = violations(host_of, actual)
            row["five minutes"] = fine_overloads(planner, fleet.fine, origin, host_of)
            if method in ("planner", CLOSED_LOOP):
                hosts = planner.first(row["hosts"])
                stated = risk_of(host_of, hosts, expected, evidence.standard, horizon)
                row |= {"low": stated.low, "expected": stated.expected, "high": stated.high}
            rows.append(row | {"moves": moves if method == CLOSED_LOOP else np.nan})
    return pd.DataFrame(rows)
