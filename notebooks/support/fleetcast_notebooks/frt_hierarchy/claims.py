"""The scorecard of notebook 05. `label` maps each data set's name to its name in a claim."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from fleetcast.metrics import hosts_at_risk, mean_interval
from fleetcast_notebooks.frt_hierarchy.tables import printed_scores
from fleetcast_notebooks.harness import Run, above, at_most, below, within

NAIVE, NO_FLOW = "SeasonalNaive", "FRT-NaiveBU"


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
        claim = f"{label[name]}: Blend reaches FRT's published CRPS"
        found = mean_interval(ours["Blend"].crps).clipped(0)
        judge(claim, cited["FRT"], found, at_most(theirs["FRT"]), source="ours")


def over_seeds(run: Run, rows: pd.DataFrame, label: Mapping[str, str], kin: Sequence[str]) -> None:
    """The paper's rankings, at its origin. The models in `kin` are not FRT's rivals."""
    for name, own in rows.groupby("dataset", sort=False):
        scores = own.pivot(index="seed", columns="model", values="crps")
        scores = scores.fillna(scores.mean())  # a rival with fewer seeds stands at its mean
        said = "yes (Table 1)" if name in printed_scores(run, own) else "yes, on other data"
        wins = partial(run.wins, published=said, data=run.kind(name), source="paper")
        wins(f"{label[name]}: FRT beats every baseline", scores, "FRT", allies=kin)
        if NO_FLOW in scores:
            wins(f"{label[name]}: the flow helps", scores, "FRT", among=[NO_FLOW], naive=NAIVE)


def over_origins(
    run: Run, rows: pd.DataFrame, label: Mapping[str, str], kin: Sequence[str]
) -> None:
    """Our rankings, over all origins. Each of `kin` is judged against the other models."""
    for name, own in rows.groupby("dataset", sort=False):
        scores = own.pivot(index="back", columns="model", values="crps")
        over = f"{label[name]}, over {len(scores)} origins:"
        wins = partial(run.wins, data=run.kind(name), source="ours")
        wins(f"{over} FRT beats the naive rule", scores, "FRT", among=[NAIVE])
        for model in [model for model in kin if model != NO_FLOW]:
            wins(f"{over} {model} beats the classical rows", scores, model, allies=kin)
        if NO_FLOW in scores:
            wins(f"{over} the flow helps", scores, "FRT", among=[NO_FLOW], naive=NAIVE)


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
    """Blend's time on the first and last sizes, each timed once."""
    if len(growth) > 1:
        small, large = growth.iloc[0], growth.iloc[-1]
        claim = f"Blend takes under 120 seconds for {small.series:,.0f} series"
        run.claim(claim, "", small.seconds, below(120), ".0f", "simulated", cases=1)
        claim = f"At {large.series:,.0f} series, its seconds a series are at most 1.5 times as many"
        ratio = large["seconds a series"] / small["seconds a series"]
        run.claim(claim, "", ratio, at_most(1.5), ".2f", "simulated", cases=1)
