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
from fleetcast_planner.inputs.fleet import Fleet, load_usage
from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.rivals import balanced, rival_backtest
from fleetcast_planner.study import day_by_day

# A process inherits its parent's peak memory, so a small one starts the plan and measures it.
MEASURE = """
import resource, subprocess, sys
call = f"fleetcast.plan({sys.argv[1]!r}, 1, spare=1, out={sys.argv[2]!r})"
subprocess.run([sys.executable, "-c", f"import fleetcast; print({call}.hosts)"], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 2**30 if sys.platform == "darwin" else 2**20
print(used.ru_utime + used.ru_stime, used.ru_maxrss / unit)
"""


def on_hosts(readings: pd.DataFrame, capacity: float) -> Fleet:
    """A whole history, in shares of a host."""
    return load_usage(readings, capacity, [], None, {}, fine_hours=10**6)


class Schedule(NamedTuple):
    """When plans are made. Its methods give a row for each, with hosts and violations."""

    history: int  # days before the first
    step: int  # hours between them
    plans: int  # at most
    horizon: int
    seed: int

    def origins(self, fleet: Fleet) -> list[int]:
        hours = len(fleet.hours)
        first = 24 * min(self.history, hours // 24 - 3)
        return list(range(first, hours - self.horizon + 1, self.step))[-self.plans :]

    def every_method(self, fleet: Fleet, asked: float) -> pd.DataFrame:
        return day_by_day(fleet, asked, self.origins(fleet), self.horizon, self.seed)

    def rule(self, fleet: Fleet, risks: Sequence[float]) -> pd.DataFrame:
        """Balanced p95. A level is minus its risk, so that higher levels are safer."""
        planner, found = Planner(fleet.shares, self.horizon, self.seed), {}
        for risk in risks:
            plans = {at: balanced(planner, planner.past(at)[0], risk) for at in self.origins(fleet)}
            found[-risk] = planner.replay(plans)
        return pd.concat(found, names=["level", "origin"]).reset_index()

    def first_fit(self, fleet: Fleet, model: Forecaster, levels: Sequence[float]) -> pd.DataFrame:
        planner = Planner(fleet.shares, self.horizon, self.seed)
        return rival_backtest(planner, self.origins(fleet), levels, model).reset_index()


def cost_of_a_plan(fleet: Fleet, vms: int, seed: int) -> dict[str, float]:
    """For so many VMs, each a slightly smaller copy of one of the fleet's over its last 14 days."""
    rng, pool = np.random.default_rng(seed), fleet.shares[0, :, -14 * 24 :]
    pool = pool[~np.isnan(pool).any(axis=1)]
    drawn = pool[rng.integers(len(pool), size=vms)] * rng.uniform(0.8, 1, (vms, 1))
    usage = long_table({f"vm{i}": each.round(5) for i, each in enumerate(drawn)}, "2025", "1h")
    with TemporaryDirectory() as folder:
        usage.to_csv(file := Path(folder) / "usage.csv", index=False)
        printed = subprocess.check_output([sys.executable, "-c", MEASURE, file, folder], text=True)
    return dict(zip(["hosts", "seconds", "peak GB"], map(float, printed.split())))
