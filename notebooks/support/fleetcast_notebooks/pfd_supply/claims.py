"""The claims of notebook 04, each with the rule that judges it."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from fleetcast.metrics import coverage_of, mean_interval, ratio_interval
from fleetcast_notebooks.harness import Run, above, at_least, at_most, below
from fleetcast_notebooks.pfd_supply.tables import PAPER

BLOCK = 3  # origins that are resampled together, since their horizons overlap


def extraction(run: Run, rates: pd.DataFrame) -> None:
    """How often each extractor is right, and how often wrong."""
    targets = [("right", at_least(0.85), "85% or more"), ("wrong", at_most(0.03), "3% at most")]
    for name in dict.fromkeys(["rules", "both", *rates.index]):
        for way, rule, target in targets:
            claim = f"The extractor '{name}' gets {target} of the requests {way}"
            run.claim(claim, "", rates[way].get(name), rule, ".2f", "simulated")


def forecasts(run: Run, scores: Mapping[str, pd.DataFrame], rules: Sequence[str]) -> None:
    """PFD against the other networks and the rules, in each metric's scores[product, model]."""
    printed = PAPER[2, "mae", 90]
    theirs = f"{printed['PFD'] / printed.drop('PFD').min():.2f} (Table 2)"
    if others := list(run.parameters["baselines"]):
        claim = "PFD beats the other networks"
        run.wins(claim, scores["MAE"], "PFD", theirs, among=others, naive="last week")
    for metric, table in scores.items():
        claim = f"PFD beats the last week by 10% in {metric}"
        run.wins(claim, table, "PFD", among=["last week"], rule=at_most(0.9))
        for name in ("PFD", "forecast_demand"):
            claim = f"{name} is no worse than the best rule in {metric}"
            run.wins(claim, table, name, among=rules, rule=at_most(1))


def switches(run: Run, ablated: pd.DataFrame | None, steps: Sequence[str], swept: bool) -> None:
    """Each step of the ablation against the one before. A sweep may leave nothing worth testing."""
    printed = PAPER[3, "mae", 90]
    claims = ["Gaussian-centre initialisation helps", "Fake orders help", "Smoothing helps"]
    for claim, (without, added) in zip(claims, pairwise(steps)):
        theirs = f"{printed[added] / printed[without]:.2f} (Table 3, in MAE)"
        if ablated is None:
            run.claim(claim, theirs, testable=not swept)
        else:
            run.wins(claim, ablated, added, theirs, among=[without], naive="last week")


def orders(run: Run, true: pd.DataFrame, gains: pd.DataFrame) -> None:
    """PFD where orders matter, in true[product, model], and where the sweep makes all false."""
    false = gains[gains.reliability == 0].groupby("product").mean(numeric_only=True)
    blind = "PFD (no orders)"
    from_true, from_false = ((t[blind] - t["PFD"]) / t[blind].mean() for t in (true, false))
    claim = "PFD gains more from true orders than from false ones: by a share of its error"
    run.claim(claim, "", mean_interval(from_true - from_false), above(0))
    claim = "False orders raise PFD's error by under 5%"
    run.wins(claim, false, "PFD", among=[blind], rule=below(1.05))
    claim = "Where orders matter, PFD beats the rule"
    run.wins(claim, true, "PFD", among=["rule + orders", "last week"])


def chain(run: Run, replayed: pd.DataFrame, summary: pd.DataFrame) -> None:
    """Whether the purchase keeps its service level, and at what cost."""
    level, ours = run.parameters["service_level"], replayed.query("policy == 'forecast_demand'")
    covered = [each["days covered (%)"] for each in map(coverage_of, ours.supplied, ours.actual)]
    claim = f"The purchase covers {level:.0%} of the days"
    run.claim(claim, "", mean_interval(covered, block=BLOCK), at_least(100 * level), ".1f")
    claim = "Where both keep that level, it costs less than the simple rule's"
    costs = replayed.pivot(index="origin", columns="policy", values="cost")
    if summary["days covered (%)"][["forecast_demand", "last week"]].min() >= 100 * level:
        run.wins(claim, costs, "forecast_demand", among=["last week"], block=BLOCK)
    else:
        run.claim(claim, testable=False)


def purchases(run: Run, bought: pd.DataFrame, million: pd.DataFrame, servers: pd.DataFrame) -> None:
    """The density of the paper's method, and the cost and speed of ours."""
    add = partial(run.claim, data="simulated")
    solved = bought.dropna(subset="cost").set_index(["types", "instances", "repeat", "method"])
    for name, rows in solved.density.unstack().fillna(0).groupby("types"):  # unsolved: no density
        rival = rows.drop(columns=["paper", "patterns"]).mean().idxmax()
        claim = f"{name}: the paper's method is denser than its best baseline, {rival}, in points"
        add(claim, "0.7 to 1.7 (Table 4)", mean_interval(rows.paper - rows[rival]), above(0), ".2f")
        claim, found = f"{name}: its density is above 99%", mean_interval(rows.paper)
        add(claim, "99.4 to 99.6 (Table 4)", found.clipped(0, 100), above(99), ".1f")

    cost, ours = solved.cost.unstack(), pd.concat([bought.query("method == 'patterns'"), million])
    beaten = cost.min(axis=1) < cost.patterns - 1e-6
    loose = ours.cost - ours.bound > np.maximum(servers.cost.min(), 0.001 * ours.bound)
    claim = "Patterns: cases in which another method is cheaper"
    add(claim, "", beaten.sum(), at_most(0), "d", cases=len(beaten))
    claim = "Patterns: cases beyond one server, or 0.1%, of the bound"
    add(claim, "", loose.sum(), at_most(0), "d", cases=len(loose))

    size = bought.instances.max()
    seconds = solved.seconds.xs(size, level="instances").unstack().dropna(subset="paper")
    claim = f"Patterns: 20 times faster than the paper's at {size:,}"
    add(claim, "", ratio_interval(seconds.paper, seconds.patterns), at_least(20), ".1f")
    claim = f"Patterns: a million take at most twice the time of {size:,}"
    add(claim, "", mean_interval(million.seconds / seconds.patterns.mean()), at_most(2), ".1f")


def speed(run: Run, products: int) -> None:
    """The slowest of all the calls of `forecast_demand`."""
    seconds = [*run.seconds["forecast_demand"].values(), *run.seconds["the future"].values()]
    claim = f"forecast_demand takes under 60 seconds for {products} products"
    run.claim(claim, "", max(seconds), below(60), ".0f", cases=len(seconds))
