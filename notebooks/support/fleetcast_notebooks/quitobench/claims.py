"""The claims of notebook 03: each one's words, published figure and rule."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetcast.metrics import Estimate, bootstrap, mean_interval
from fleetcast_notebooks.harness import Run, above, at_most, below, within
from fleetcast_notebooks.harness.verdicts import Rule
from fleetcast_notebooks.quitobench.scores import Scores, ratio
from fleetcast_notebooks.quitobench.tables import PAPER


def etth1(run: Run, errors: pd.DataFrame | None) -> None:
    claim = "On ETTh1, Crossformer's MSE at 24 steps is at most 10% above the published"
    found = None
    if errors is not None:
        found = mean_interval(errors.mse[errors.model == "Crossformer"]).clipped(0)
        width = run.parameters["etth1"]["options"].get("hidden_size", 64)
        claim += f", at a width of {width} in place of 256"
    source = "0.305 (Zhang and Yan)"
    run.claim(claim, source, found, at_most(1.1 * 0.305), data="same", source="ours")
    said = f"Crossformer's MSE on ETTh1 is {found}." if found else "ETTh1 was not run."
    run.say("etth1_run", said)


def headlines(run: Run, duels: pd.DataFrame, gains: Mapping[str, Estimate]) -> None:
    """The paper's three claims, each also by the other measures as checks; and our two."""
    short, long = min(run.parameters["contexts"]), max(run.parameters["contexts"])
    by_context = PAPER["context", "neural"] / PAPER["context", "zero-shot"]
    overall = PAPER["overall"].unstack().mae
    for duel, claim, printed, rule in [
        (
            f"families, context {short}",
            f"Networks lead at context {short}: their error over the pretrained models'",
            f"{by_context['96']:.2f} (context 96)",
            below(1),
        ),
        (
            f"families, context {long}",
            f"Pretrained models lead at context {long}: the networks' error over theirs",
            f"{by_context['1024']:.2f} (context 1024)",
            above(1),
        ),
        (
            "size",
            "Crossformer matches Chronos-2: at most 1.05 times its error",
            f"{overall['Crossformer'] / overall['Chronos-2']:.2f} (overall)",
            at_most(1.05),
        ),
    ]:
        for measure in ("mean MAE", "typical MAE", "mean MAE, unseen items"):
            found, is_theirs = duels[measure][duel], measure == "mean MAE"
            source = printed if is_theirs else "not measured"
            marks: dict = {"source": "paper", "headline": is_theirs}
            run.claim(f"{claim}, by {measure}", source, found, rule, **marks)

    for duel in ("best model", "best network"):
        first, second, found = duels.loc[duel, ["first", "second", "mean MAE"]]
        claim = f"The {duel} and context on validation, {first}, beats the best rule's, {second}"
        run.claim(f"{claim}, by mean MAE", "", found, below(1), headline=duel == "best model")
    for number, (among, gain) in enumerate(gains.items()):
        claim = f"Among {among}, choosing by regime lowers the mean rank"
        run.claim(claim, "", gain, below(0), ".2f", headline=number == 0)


def benchmark(run: Run, scores: Scores, duels: pd.DataFrame) -> None:
    """The paper's winner, what makes a forecast hard, and whether our recipe was needed."""
    seed = run.parameters["seed"]
    if "Crossformer" in scores.order:
        rival = next(model for model in scores.order if model != "Crossformer")
        found = mean_interval(scores.ranks["Crossformer"] - scores.ranks[rival], seed=seed)
        claim = f"Crossformer leads: its mean rank less that of the best rival, {rival}"
        run.claim(claim, "-0.50 (overall)", found, below(0), ".2f")

    printed = PAPER["horizon"].unstack().mean()
    claim = "Error grows with the horizon: longest over shortest"
    source = f"{printed['512'] / printed['48']:.2f} (horizon)"
    run.claim(claim, source, duels["mean MAE"]["horizon"], above(1))

    printed = PAPER["forecastability"].unstack().mean()
    claim = "Low forecastability is harder: LOW over HIGH"
    source = f"{printed.LOW / printed.HIGH:.2f} (forecastability)"
    run.claim(claim, source, duels["mean MAE"]["forecastability"], above(1))

    for duel in duels.index[duels.index.str.startswith("recipe")]:
        claim = f"Our recipe lowers {duels['first'][duel]}'s mean MAE"
        run.claim(claim, "", duels["mean MAE"][duel], below(1))


def robustness(run: Run, scores: Scores, varied: pd.DataFrame) -> None:
    """What the changes in `varied` do, and whether ranking by MSE would give another order."""
    seed, shares, widths = (run.parameters[key] for key in ("seed", "data_shares", "widths"))
    learned = scores.maes[scores.members("neural")].mean().min() < scores.maes.SeasonalNaive.mean()

    def judge(study: str, over: tuple, claim: str, source: str, rule: Rule) -> None:
        found = ratio(varied[varied.study == study], "value", over, seed)
        run.claim(f"{claim}: {over[0]} over {over[1]}", source, found, rule, testable=learned)

    modes, extremes = ("multivariate", "univariate"), (max(shares), min(shares))
    widest = max(widths), min(sorted(widths)[-2:])
    judge("mode", modes, "The mode matters by under 5%", "1.00 (overall)", within(0.95, 1.05))
    judge("share", extremes, "More data helps Crossformer", "0.34 (scaling)", below(1))
    judge("width", widest, "Its last widening gains under 5%", "1.00 (scaling)", above(0.95))

    def agreement(rows: np.ndarray) -> float:
        return scores.ranks.iloc[rows].mean().corr(by_mse.iloc[rows].mean(), "spearman")

    by_mse = scores.test.pivot_table("mse rank", "item", "model")
    found = bootstrap(agreement, len(by_mse), resamples=300, seed=seed)
    claim = "The MAE and MSE rankings agree: Spearman above 0.7"
    run.claim(claim, "0.73 (robustness)", found, above(0.7))
