"""What a fleet's own past supports: the standard to meet, and any doubt about the risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetcast_planner.risk.calibration import Planner
from fleetcast_planner.risk.rivals import BALANCED, balanced, totals
from fleetcast_planner.risk.standard import FULL, Standard

ENOUGH_DAYS, ENOUGH_VIOLATIONS = 3, 5  # that a backtest must cover, and be allowed at the risk


@dataclass(frozen=True, eq=False)
class Evidence:
    standard: Standard
    placements: dict[str, dict[int, np.ndarray]]  # by method and past origin
    scores: dict[str, pd.Series]  # each method's mean hosts and VR
    doubt: str | None  # why the history cannot support the risk

    @property
    def rule_wins(self) -> bool:
        """Whether the balanced rule held the risk, on fewer hosts than the planner."""
        if self.doubt:
            return False
        rule, ours = self.scores[BALANCED], self.scores["planner"]
        return bool(rule.vr <= self.standard.risk and rule.hosts < ours.hosts)


def gather(planner: Planner, origin: int, risk: float) -> Evidence:
    if not (trials := planner.trial_origins(origin)):
        return Evidence(Standard(risk, 0), {}, {}, "there is too little of it for any backtest")
    standard = planner.calibrate(trials, risk)
    placements = {
        "planner": planner.placements(trials, standard),
        BALANCED: {past: balanced(planner, planner.past(past)[0], risk) for past in trials},
    }
    scores = {by: totals(planner.replay(own), planner.horizon) for by, own in placements.items()}

    hours, doubt = trials[-1] - trials[0] + planner.horizon, None
    tested = scores["planner"].hosts * min(hours, len(trials) * planner.horizon)
    if hours < 24 * ENOUGH_DAYS:
        doubt = f"its backtest covers only {hours} hours, and {24 * ENOUGH_DAYS} are needed"
    elif tested * risk < ENOUGH_VIOLATIONS:
        least = ENOUGH_VIOLATIONS / tested
        doubt = f"its {tested:,.0f} backtest host-hours cannot show a risk below {least:.2%}"
    elif scores["planner"].vr > risk:
        doubt = "load jumped so far on some past day that no plan held the risk"
    return Evidence(standard, placements, scores, doubt)


def fine_overloads(planner: Planner, fine: np.ndarray, origin: int, host_of: np.ndarray) -> float:
    """Overloaded host-hours after `origin`, counted on `fine`, which ends with the hourly shares.

    A gap takes its hour's mean.
    """
    first = fine.shape[2] - 12 * (planner.shares.shape[2] - origin)
    use = fine[:, planner.judged(origin), first : first + 12 * planner.horizon].transpose(1, 0, 2)
    use = np.where(np.isnan(use), planner.outcome(origin).repeat(12, axis=2), use.clip(max=1))
    hosts = planner.first(host_of.max() + 1)
    return float((hosts.shares(host_of, use) > FULL).sum() / 12)
