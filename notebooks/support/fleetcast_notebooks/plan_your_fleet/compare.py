"""Pairing the planner's days with a rival's."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean

from fleetcast.metrics import Estimate, bootstrap
from fleetcast_planner.risk.rivals import BALANCED


class Outcome(NamedTuple):
    """Over some days. A rival that was swept has one of each for every level."""

    hosts: Any  # the mean
    overloads: Any  # hours for each host and plan: the VR, times the horizon


def by_method(days: pd.DataFrame, score: Callable[..., dict]) -> pd.DataFrame:
    """score(a method's days, the rule's days), for each risk, fleet and method."""
    keys = ["asked", "fleet", "method"]
    groups = dict(list(days.groupby(keys, sort=False)))
    scores = {key: score(own, groups[*key[:2], BALANCED]) for key, own in groups.items()}
    table = pd.DataFrame(scores).T.infer_objects().rename_axis(keys)
    return table.sort_index(level=0, sort_remaining=False)


def with_each_rival(
    ours: pd.DataFrame, sweeps: pd.DataFrame, ratio: Callable, seed: int
) -> pd.DataFrame:
    """[risk asked, rival]: the `ratio`, across fleets."""
    found: dict[str, dict[float, Estimate]] = {}
    for model, rival in sweeps.groupby("model", sort=False):
        by_risk = ours.groupby("asked", sort=False)
        found[model] = {asked: across_fleets(ratio, own, rival, seed) for asked, own in by_risk}
    return pd.DataFrame(found).rename_axis("asked")


def across_fleets(ratio: Callable, ours: pd.DataFrame, rival: pd.DataFrame, seed: int) -> Estimate:
    """The geometric mean over fleets of ratio(our `Outcome`, the rival's). Days are resampled."""
    fleets = ours.groupby("fleet", sort=False)
    pairs = [(_on_days(own), _on_days(rival[rival.fleet == fleet])) for fleet, own in fleets]

    def mean(*chosen: np.ndarray) -> float:
        return gmean([ratio(one(days), other(days)) for (one, other), days in zip(pairs, chosen)])

    return bootstrap(mean, *fleets.size(), block=2, resamples=500, seed=seed)


def _on_days(plans: pd.DataFrame) -> Callable[[np.ndarray], Outcome]:
    """From the numbers of chosen days to the outcome of one fleet's `plans` on them."""
    wide = plans.set_index("origin")
    if "level" in plans:
        wide = wide.pivot(columns="level")
    hosts, violations = wide.hosts.to_numpy(), wide.violations.to_numpy()
    return lambda days: Outcome(hosts[days].mean(0), violations[days].sum(0) / hosts[days].sum(0))
