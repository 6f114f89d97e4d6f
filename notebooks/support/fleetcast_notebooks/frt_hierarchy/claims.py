"""The scorecard of notebook 05. `label` maps each data set's name to its name in a claim."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetcast.forecasting.hierarchical import Study
from fleetcast.metrics import hosts_at_risk, mean_interval
from fleetcast.metrics.uncertainty import geometric_ratio, ratio_interval, typical
from fleetcast_notebooks.frt_hierarchy.pool import ALONE, POOL
from fleetcast_notebooks.frt_hierarchy.tables import as_the_paper_scores, printed_scores
from fleetcast_notebooks.harness import Run, above, at_most, below, within

NAIVE, NO_FLOW, BEST = "SeasonalNaive", "FRT-NaiveBU", "best classical"


def published_scores(run: Run, rows: pd.DataFrame, label: Mapping[str, str]) -> None:
    """Our scores at the paper's origin against its Table 1, with intervals over seeds."""
    for name, theirs in printed_scores(run, rows).items():
        ours = dict(list(rows[rows.dataset == name].groupby("model")))
        cited, judge = (
            theirs.map("{} (Table 1)".format),
            partial(run.claim, form=".4f", data="same"),
        )
        ets, point = theirs["ETS-NaiveBU"], ours["ETS-NaiveBU"]["point crps"].mean()
        claim = f"{label[name]}: ETS-NaiveBU's point is within 2%"
        judge(claim, cited["ETS-NaiveBU"], point, within(0.98 * ets, 1.02 * ets), source="paper")
        for model in [model for model in ("FRT", "Hier-E2E", "DeepVAR") if model in ours]:
            claim = f"{label[name]}: {model} is at most 10% above its published CRPS"
            found = mean_interval(ours[model].crps).clipped(0)
            judge(claim, cited[model], found, at_most(1.1 * theirs[model]), source="paper")
        best = POOL if POOL in ours else "Blend"
        claim = f"{label[name]}: {best} is below FRT's published CRPS"
        found = mean_interval(ours[best].crps).clipped(0)
        judge(claim, cited["FRT"], found, below(theirs["FRT"]), source="ours")


def over_seeds(run: Run, rows: pd.DataFrame, label: Mapping[str, str], kin: Sequence[str]) -> None:
    """The paper's rankings, at its origin. The models in `kin` are not FRT's rivals."""
    for name, own in rows.groupby("dataset", sort=False):
        scores, is_printed = _by_seed(own), name in printed_scores(run, own)
        said = "yes (Table 1)" if is_printed else "yes, on other data"
        wins = partial(run.wins, published=said, data=run.kind(name), source="paper")
        claim = f"{label[name]}: FRT beats every baseline"
        if is_printed:
            as_printed = _by_seed(own.assign(crps=as_the_paper_scores(own)))
            wins(f"{claim}, scored as in the paper", as_printed, "FRT", allies=kin)
        wins(f"{claim} scored as a distribution", scores, "FRT", allies=kin)
        if NO_FLOW in scores:
            wins(f"{label[name]}: the flow helps", scores, "FRT", among=[NO_FLOW], naive=NAIVE)
        if POOL in scores:
            claim = f"{label[name]}: Pool beats every baseline"
            run.wins(claim, scores, POOL, allies=kin, data=run.kind(name), source="ours")


def _by_seed(rows: pd.DataFrame) -> pd.DataFrame:
    scores = rows.pivot(index="seed", columns="model", values="crps")
    return scores.fillna(scores.mean())  # a rival with fewer seeds stands at its mean


def _overlapping(study: Study) -> int:
    """How many origins in a row share test steps."""
    apart = study.origins[0] - study.origins[1] if len(study.origins) > 1 else study.horizon
    return -(-study.horizon // apart)


def over_origins(
    run: Run,
    rows: pd.DataFrame,
    studies: Mapping[str, Study],
    label: Mapping[str, str],
    kin: Sequence[str],
) -> None:
    """Our rankings, over all origins. The models in `kin` are not each other's rivals."""
    for name, own in rows.groupby("dataset", sort=False):
        scores = own.pivot(index="back", columns="model", values="crps")
        over = f"{label[name]}, over {len(scores)} origins:"
        block = _overlapping(studies[name])
        wins = partial(run.wins, block=block, data=run.kind(name), source="ours")
        for model in ("FRT", POOL if POOL in scores else "Blend"):
            wins(f"{over} {model} beats the classical rows", scores, model, allies=kin)


def headlines(run: Run, at_end: pd.DataFrame, leaders: pd.DataFrame) -> None:
    """Ratios of CRPS over several sets. `leaders` has every origin, and the "best classical"."""
    sets = list(leaders.dataset.unique())
    papers = [name for name in sets if run.kind(name) == "same"] or sets
    found = {}

    theirs = printed_scores(run, at_end).loc["FRT"]
    claim = "FRT is at most 10% above its published CRPS, on its three sets, of which Traffic leaks"
    said = "1 (Table 1)"
    if len(theirs) == 3:
        frt = at_end[at_end.model == "FRT"].pivot(index="seed", columns="dataset", values="crps")
        gaps = (frt[theirs.index] / theirs).apply(typical, axis=1)
        found["published"] = geometric_ratio(gaps, np.ones(len(gaps)))
    marks: dict[str, Any] = {"source": "paper", "headline": True, "data": run.kind(*papers)}
    run.claim(f"{claim}: ratio to it", said, found.get("published"), at_most(1.1), **marks)

    duels = [
        (
            "FRT",
            BEST,
            papers,
            "FRT beats ETS and ARIMA as distributions",
            "yes, as points (Table 1)",
        ),
        ("FRT", NO_FLOW, papers, "The flow helps FRT", "yes (Section 4.4)"),
        (POOL, BEST, sets, "Pool beats ETS and ARIMA", ""),
        (POOL, "Blend", sets, "Pool beats Blend", ""),
        (POOL, ALONE, sets, "Pool beats its partner", ""),
    ]
    for model, rival, names, claim, said in duels:
        rows = leaders[leaders.dataset.isin(names)]
        scores = rows.pivot_table("crps", "back", "model", aggfunc=typical)
        marks = {"source": "paper" if said else "ours", "headline": rival not in ("Blend", ALONE)}
        if {model, rival} <= set(scores):
            found[f"{model} over {rival}"] = ratio_interval(scores[model], scores[rival])
            marks["testable"] = rival != NO_FLOW or _either_learns(scores, model, rival)
        claim = f"{claim}, over sets and origins: ratio to {rival}"
        ratio = found.get(f"{model} over {rival}")
        run.claim(claim, said, ratio, below(1), data=run.kind(*names), **marks)
    table = pd.Series(found, name="ratio").rename_axis("measure").to_frame()
    run.table(table, "ratios", "The ratios of CRPS behind the headlines.", show=False)


def _either_learns(scores: pd.DataFrame, *models: str) -> bool:
    return bool(scores[list(models)].mean().min() <= scores[NAIVE].mean())


def bands(run: Run, coverage: pd.DataFrame) -> None:
    """coverage[model, set]"""
    if POOL in coverage.index:
        found = mean_interval(coverage.loc[POOL]).clipped(0, 1)
        claim = "Pool's 90% bands hold 87% to 93%: mean over the sets"
        run.claim(claim, "", found, within(0.87, 0.93), ".2f")


def leak(run: Run, rows: pd.DataFrame, model: str) -> None:
    """Whether `model`, at the paper's origin, gains from the copies, and by enough."""
    for name, own in rows[rows.model == model].groupby("dataset") if len(rows) else ():
        scores = own.pivot(index="seed", columns="copies", values="crps").add_suffix(" the copies")
        marks: dict[str, Any] = {"data": run.kind(name), "source": "ours"}
        run.wins(f"{name}: the copies help {model}", scores, "with the copies", **marks)
        if name in (theirs := printed_scores(run, own).loc["FRT"]):
            claim = f"{name}: with them, {model} is at most 10% above the published CRPS"
            found, most = mean_interval(scores["with the copies"]).clipped(0), 1.1 * theirs[name]
            run.claim(claim, f"{theirs[name]} (Table 1)", found, at_most(most), ".4f", **marks)


def depth(run: Run, name: str, rows: pd.DataFrame, results: pd.DataFrame) -> None:
    """The first variant in `rows` against the others. `results` has seasonal naive's score."""
    claim, said, kind = "Three layers of each kind are best", "yes (Table 4)", run.kind(name)
    scores = rows.pivot_table("crps", "seed", "model", sort=False)
    three, *others = rows.model.unique()
    if others:
        same_case = results.merge(rows[["dataset", "back"]].head(1))
        scores[NAIVE] = same_case.crps[same_case.model == NAIVE].item()
        run.wins(claim, scores, three, said, among=others, naive=NAIVE, data=kind)
    else:
        run.claim(claim, said, data=kind)


def autoscaling(run: Run, name: str, replay: pd.DataFrame, perfect: float, level: float) -> None:
    """Scaling to the forecasts' quantile at `level`. `perfect` is a perfect forecast's pods."""
    judge = partial(run.claim, form=".2f", data=run.kind(name), cases=1)
    static, reactive = replay.pods["static", 1], replay.loc["reactive"]
    saved, most = 1 - replay.pods["FRT", level] / static, 1 - perfect / static
    claim = f"Scaling on FRT saves 70% of the pods; a perfect forecast saves {most:.0%}"
    judge(claim, "0.7 (Section 5)", saved, above(0.7), testable=most > 0.7)
    for model in replay.index.unique("policy").drop(["static", "reactive"]):
        own = replay.loc[model, level]
        needed = hosts_at_risk(reactive.pods, reactive.unserved, own.unserved)
        needed = min(needed, reactive.pods.max())  # if it never serves as much, its safest setting
        claim = (
            f"To serve as much load, {model} needs fewer pods than reacting: ratio in one replay"
        )
        judge(claim, "", own.pods / needed, below(1))


def speed(run: Run, growth: pd.DataFrame) -> None:
    """Our method's time on the first and last sizes, each timed once."""
    if len(growth) > 1:
        small, large = growth.iloc[0], growth.iloc[-1]
        claim = f"Our method takes under 120 seconds for {small.series:,.0f} series"
        run.claim(claim, "", small.seconds, below(120), ".0f", "simulated", cases=1)
        claim = f"At {large.series:,.0f} series, its seconds a series are at most 1.5 times as many"
        ratio = large["seconds a series"] / small["seconds a series"]
        run.claim(claim, "", ratio, at_most(1.5), ".2f", "simulated", cases=1)
