"""The study's jobs: plans at past origins, each replayed on what followed, and a plan's cost."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast.data.tables import long_table
from fleetcast.forecasting.interface import Forecaster
from fleetcast_notebooks.plan_your_fleet.study import day_by_day
from fleetcast_planner.inputs.fleet import Fleet, fleet_of
from fleetcast_planner.inputs.measured import Measured
from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.rivals import balancings, rival_backtest, violations
from fleetcast_planner.risk.standard import FULL

# A process inherits its parent's peak memory, so a small one starts the work and measures it.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", f"import fleetcast; print({sys.argv[1]})"], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 2**30 if sys.platform == "darwin" else 2**20
print(used.ru_utime + used.ru_stime, used.ru_maxrss / unit)
"""


def on_hosts(readings: pd.DataFrame, capacity: float) -> Fleet:
    """A whole history, in shares of a host."""
    size = {"": capacity}
    return fleet_of(Measured.of(readings, size, {}, sized=False), size, {}, fine_hours=10**6)


class Schedule(NamedTuple):
    """When plans are made. Its methods give a row for each, with hosts and violations."""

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

    def every_method(self, fleet: Fleet, horizon: int, asked: float) -> pd.DataFrame:
        """With the mean `load` of the week before each plan, and whether its range `covered` it."""
        if not (origins := self.origins(fleet, horizon)):
            return pd.DataFrame()
        rows = day_by_day(fleet, asked, origins, horizon, self.seed)
        total, vr = np.nansum(fleet.shares, axis=(0, 1)), rows.violations / (horizon * rows.hosts)
        rows["load"] = [total[max(at - 168, 0) : at].mean() for at in rows.origin]
        covered = vr.between(rows.low - 1e-9, rows.high + 1e-9)
        return rows.assign(covered=covered.astype(float).where(rows.high.notna()))

    def rule(
        self, fleet: Fleet, horizon: int, all_history: bool, caution: Sequence[tuple[float, float]]
    ) -> pd.DataFrame:
        """Balanced p95, at each level of `caution`: a risk, and a share of each host kept free."""
        planner, rows = Planner(fleet.shares, horizon, self.seed), []
        for origin in self.origins(fleet, horizon):
            expected, _, actual = planner.past(origin)
            history = expected.history.clip(max=1) if all_history else expected.recent
            waiting = dict(enumerate(caution))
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
        self, fleet: Fleet, horizon: int, model: Forecaster, levels: Sequence[float]
    ) -> pd.DataFrame:
        planner, origins = Planner(fleet.shares, horizon, self.seed), self.origins(fleet, horizon)
        return (
            rival_backtest(planner, origins, levels, model).reset_index()
            if origins
            else pd.DataFrame()
        )


def cost_of_a_plan(fleet: Fleet, vms: int, seed: int) -> dict[str, float]:
    """For so many VMs, each a slightly smaller copy of one of the fleet's over its last 14 days.

    The check is of that plan on hosts a fifth smaller, so that it has moves to find.
    """
    rng, pool = np.random.default_rng(seed), fleet.shares[0, :, -14 * 24 :]
    pool = pool[~np.isnan(pool).any(axis=1)]
    drawn = pool[rng.integers(len(pool), size=vms)] * rng.uniform(0.8, 1, (vms, 1))
    usage = long_table({f"vm{i}": each.round(5) for i, each in enumerate(drawn)}, "2025", "1h")
    with TemporaryDirectory() as folder:
        usage.to_csv(file := str(Path(folder) / "usage.csv"), index=False)
        placement = str(Path(folder) / "placement.csv")
        hosts, seconds, peak = _measured(
            f"fleetcast.plan({file!r}, 1, spare=1, out={folder!r}).hosts"
        )
        moves, checking, _ = _measured(f"len(fleetcast.check({file!r}, {placement!r}, 0.8).moves)")
    planning = {"hosts": hosts, "seconds": seconds, "peak GB": peak}
    return planning | {"seconds to check": checking, "moves found": moves}


def _measured(expression: str) -> list[float]:
    """Its value, CPU seconds and peak GB, in a fresh process."""
    printed = subprocess.check_output([sys.executable, "-c", MEASURE, expression], text=True)
    return [float(word) for word in printed.split()]
