"""The claims of notebook 03: each one's words, published figure and rule."""

import numpy as np
import pandas as pd

from fleetcast.metrics import Estimate, bootstrap, mean_interval, typical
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


def ours(run: Run, scores: Scores, ways: dict[str, dict[str, Estimate]], gain: Estimate) -> None:
    """From the best network's duels, ways[rival][measure], and the `gain` of choosing by regime."""
    best, yardstick, rule, rival = scores.best, scores.yardstick, scores.rule, scores.rival
    claim = f"{best}, picked on validation, has at most 0.92 of {yardstick}'s MAE"
    run.claim(claim, "", ways[yardstick]["typical MAE"], at_most(0.92))
    for kind, name in [("simple rule", rule), ("other model", rival)]:
        run.claim(f"{best} beats the best {kind}, {name}", "", ways[name]["typical MAE"], below(1))
    for name in sorted(scores.networks):
        recipes = name, f"{name}, authors' recipe"
        if found := ratio(scores.test, "model", recipes, run.parameters["seed"]):
            run.claim(f"The mended recipe lowers {name}'s MAE", "", found, below(1))
    run.claim("Choosing by regime lowers the mean rank", "", gain, below(0))
    claim = f"By mean MAE, {best} has at most 0.92 of {yardstick}'s"
    run.claim(claim, "", ways[yardstick]["mean MAE"], at_most(0.92))


def benchmark(run: Run, scores: Scores, ratios: dict[str, Estimate | None]) -> None:
    """The paper's winner, and the `ratios` that the notebook measured."""
    if "Crossformer" in scores.order:
        rival = next(model for model in scores.order if model != "Crossformer")
        behind = scores.ranks["Crossformer"] - scores.ranks[rival]
        found = mean_interval(behind, seed=run.parameters["seed"])
        claim = f"Crossformer leads: its mean rank less that of the best rival, {rival}"
        run.claim(claim, "-0.50 (overall)", found, below(0), ".2f")

    short, long = scores.test.context.min(), scores.test.context.max()
    printed = PAPER["context", "neural"] / PAPER["context", "zero-shot"]
    for who, at, found_at, rule in [
        ("Networks", short, ratios["short context"], below(1)),
        ("Zero-shot models", long, ratios["long context"], above(1)),
    ]:
        theirs = "96" if at == short else "576" if at == 576 else "1024"
        claim = f"{who} lead at context {at}: the networks' MAE over zero-shot"
        run.claim(claim, f"{printed[theirs]:.2f} (context {theirs})", found_at, rule)

    printed = PAPER["horizon"].unstack().mean()
    theirs = "288" if scores.test.horizon.max() == 288 else "512"
    claim = "Error grows with the horizon: longest over shortest"
    source = f"{printed[theirs] / printed['48']:.2f} (horizon {theirs})"
    run.claim(claim, source, ratios["horizon"], above(1))

    printed = PAPER["forecastability"].unstack().mean()
    claim = "Low forecastability is harder: LOW over HIGH"
    source = f"{printed.LOW / printed.HIGH:.2f} (forecastability)"
    run.claim(claim, source, ratios["forecastability"], above(1))

    printed = PAPER["overall"].unstack().mae
    claim = "Crossformer matches Chronos-2, 100 times its size in the paper"
    source = f"{printed['Crossformer'] / printed['Chronos-2']:.2f} (overall)"
    run.claim(f"{claim}: MAE ratio of at most 1.05", source, ratios["size"], at_most(1.05))


def robustness(run: Run, scores: Scores, varied: pd.DataFrame) -> None:
    """What the changes in `varied` do, and whether ranking by MSE would give another order."""
    seed, shares, widths = (run.parameters[key] for key in ("seed", "data_shares", "widths"))
    learned = scores.maes[scores.networks].apply(typical).min() < typical(scores.maes.SeasonalNaive)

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
