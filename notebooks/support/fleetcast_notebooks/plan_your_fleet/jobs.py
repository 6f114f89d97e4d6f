"""The study's jobs: plans at past origins, each replayed on what followed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.forecasts import resolved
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
    balancings,
    hindsight,
    rival_backtest,
    violations,
)
from fleetcast_planner.risk.standard import FULL

CLOSED_LOOP = "closed loop"
YARDSTICKS = (CLOSED_LOOP, BALANCED, ALL_HISTORY, WITH_MARGIN, HINDSIGHT)
# Ever safer settings of the rule: a risk, and a share of each host kept free.
CAUTION = [(risk, 0.0) for risk in (0.3, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005, 0.002, 0)]
CAUTION += [(0, free) for free in (0.05, 0.1, 0.2, 0.3)]
QUANTILES = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999]


@dataclass(frozen=True)
class Schedule:
    """When plans are made."""

    history: int  # days before the first
    step: int  # hours between them
    plans: int  # at most
    seed: int

    def origins(self, fleet: Fleet, horizon: int) -> list[int]:
        """Those that have readings of most VMs around them, and a whole horizon after."""
        reporting = (~np.isnan(fleet.shares)).all(axis=0).sum(axis=0)
        live, hours = reporting >= 0.5 * reporting.max(), len(reporting)
        first = 24 * min(self.history, hours // 48)
        every = range(first, hours - horizon + 1, self.step)
        return [at for at in every if live[at - 12 : at + 12].all()][-self.plans :]


def _replayed(planner: Planner, fleet: Fleet, origin: int, host_of: np.ndarray) -> dict[str, Any]:
    host_of = np.unique(host_of, return_inverse=True)[1]
    return {
        "origin": origin,
        "hosts": host_of.max() + 1,
        "violations": violations(host_of, planner.past(origin)[2]),
        "five minutes": fine_overloads(planner, fleet.fine, origin, host_of),
    }


def day_by_day(fleet: Fleet, horizon: int, asked: float, schedule: Schedule) -> list[dict]:
    """The planner and its yardsticks, which share its evidence. Each `method` gets a record.

    The planner starts afresh at each origin, and in the closed loop from its last placement.
    """
    planner, records = Planner(fleet.shares, horizon, schedule.seed), []
    empty = cluster_of(fleet, load_current(None), {"": 1}, None, {}, {})
    running, risk = empty.vms.host, fleet.risks(asked)
    for origin in schedule.origins(fleet, horizon):
        expected = planner.past(origin)[0]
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
            record = {"method": method} | _replayed(planner, fleet, origin, host_of)
            if method in ("planner", CLOSED_LOOP):
                used, numbered = np.unique(host_of, return_inverse=True)
                hosts = planner.first(len(used))
                said = risk_of(numbered, hosts, expected, evidence.standard, horizon)
                record |= {"low": said.low, "expected": said.expected, "high": said.high}
            records.append(record | {"moves": moves if method == CLOSED_LOOP else np.nan})
    return records


def by_your_model(
    fleet: Fleet, horizon: int, asked: float, schedule: Schedule, model: Any
) -> list[dict]:
    """A function gives the placement. A forecaster sizes each VM at the quantile 1 - `asked`."""
    if not callable(model) or hasattr(model, "predict"):
        return first_fit(fleet, horizon, schedule, model, [1 - asked]).to_dict("records")
    planner, records = Planner(fleet.shares, horizon, schedule.seed), []
    for origin in schedule.origins(fleet, horizon):
        history = planner.past(origin)[0].history[:, 0].clip(max=1)
        if np.shape(host_of := model(history, asked)) != (len(history),):
            raise InputError(f"Your rule must give one host for each of the {len(history)} VMs.")
        records.append(_replayed(planner, fleet, origin, np.asarray(host_of)))
    return records


def rule(fleet: Fleet, horizon: int, schedule: Schedule, all_history: bool) -> pd.DataFrame:
    """Balanced p95, at each level of CAUTION."""
    planner, rows = Planner(fleet.shares, horizon, schedule.seed), []
    for origin in schedule.origins(fleet, horizon):
        expected, _, actual = planner.past(origin)
        history = expected.history.clip(max=1) if all_history else expected.recent
        waiting = dict(enumerate(CAUTION))
        for host_of, hosts in balancings(planner, expected, history):
            shares = hosts.shares(host_of, history)
            shared = (np.bincount(host_of, minlength=len(hosts)) > 1)[:, None]
            for level, (risk, free) in list(waiting.items()):
                if (shares > FULL - free * shared).mean() <= risk:
                    rows.append((level, origin, len(hosts), violations(host_of, actual)))
                    del waiting[level]
            if not waiting:
                break
    return pd.DataFrame(rows, columns=["level", "origin", "hosts", "violations"])


def first_fit(
    fleet: Fleet, horizon: int, schedule: Schedule, model: Any, levels: Sequence[float] = QUANTILES
) -> pd.DataFrame:
    """As in CloudCons: each VM at a quantile of its forecast, on the first host with room."""
    if not (origins := schedule.origins(fleet, horizon)):
        return pd.DataFrame()
    built = resolved(model() if isinstance(model, type) else model, schedule.seed)
    planner = Planner(fleet.shares, horizon, schedule.seed)
    return rival_backtest(planner, origins, levels, built).reset_index()
