"""Pairing the planner's plans with a rival's."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean

from fleetcast.metrics import Estimate, bootstrap, hosts_at_risk

CASE = ["fleet", "horizon", "asked"]
BLOCK = 4  # plans in a row that are resampled together, since their horizons overlap


class Outcome(NamedTuple):
    """Over some plans. A rival that was swept has one of each for every level."""

    hosts: Any  # the mean
    vr: Any


def at_equal_vr(ours: Outcome, rival: Outcome) -> float:
    """Our hosts over those that the rival needs for our VR. It takes at most its safest plan's."""
    needed = hosts_at_risk(rival.hosts, rival.vr, ours.vr)
    return ours.hosts / min(needed, rival.hosts.max())


def across_cases(
    measure: Callable, ours: pd.DataFrame, rival: pd.DataFrame, seed: int, mean: Callable = gmean
) -> Estimate:
    """The `mean` of measure(our `Outcome`, the rival's) over fleets, horizons and risks.

    Each fleet's days are resampled, alike for all of its horizons and risks.
    """
    days = {fleet: np.unique(own.origin) for fleet, own in ours.groupby("fleet", sort=False)}
    cases = []
    for key, own in ours.groupby(CASE, sort=False):
        shared = [name for name in CASE if name in rival]
        theirs = rival[(rival[shared] == own[shared].iloc[0]).all(axis=1)]
        cases.append((key[0], _on_days(own, days[key[0]]), _on_days(theirs, days[key[0]])))

    def statistic(*chosen: np.ndarray) -> float:
        times = {f: np.bincount(c, minlength=len(days[f])) for f, c in zip(days, chosen)}
        pairs = [(one(times[fleet]), other(times[fleet])) for fleet, one, other in cases]
        return mean([measure(one, other) for one, other in pairs if one and other])

    return bootstrap(
        statistic, *map(len, days.values()), block=[BLOCK] * len(days), resamples=300, seed=seed
    )


def _on_days(plans: pd.DataFrame, days: np.ndarray) -> Callable[[np.ndarray], Outcome | None]:
    """From how often each of `days` is drawn to the outcome of one case's `plans` on them."""
    wide, horizon = plans.set_index("origin"), plans.horizon.iloc[0]
    if "level" in plans:
        wide = wide.pivot(columns="level")
    hosts, violations = wide.hosts.to_numpy(float), wide.violations.to_numpy(float)
    at = np.searchsorted(days, wide.index)

    def outcome(times: np.ndarray) -> Outcome | None:
        if not (own := times[at]).any():
            return None
        return Outcome(own @ hosts / own.sum(), own @ violations / (horizon * own @ hosts))

    return outcome
