"""The claims of notebook 02, each with the rule that judges it."""

import numpy as np
import pandas as pd

from fleetcast.metrics import mean_interval
from fleetcast_notebooks.harness import Run, above, at_most, below, within
from fleetcast_notebooks.hbnn.study import SIMPLE
from fleetcast_notebooks.hbnn.tables import PRINTED, on_the_papers_traces

RANKINGS = [  # the claim; a model and its rival; the rule for their ratio of MSE; the paper's table
    ("Pooling helps the bivariate HBNN", "M-B-HBNN", "S-B-HBNN", below(1), 1),
    ("Univariate beats bivariate on single traces", "S-U-LSTMD", "S-B-LSTMD", below(1), 1),
    ("LSTMD is more accurate than HBNN", "S-U-LSTMD", "S-U-HBNN", below(1), 1),
    ("S-B-HBNN fails to converge, with twice the MSE", "S-B-HBNN", "S-U-HBNN", above(2), 1),
    ("An unseen trace is within 10%", "All-but-one", "All", at_most(1.1), 3),
    ("Fine-tuning harms point accuracy", "All FT", "All", above(1), 3),
    ("In one provider it is over 10% worse", "TL-GC19 All-but-one", "TL-GC19 All", above(1.1), 4),
]


def calibration(run: Run, scores: pd.DataFrame, leanest: pd.Series, seed: int) -> None:
    """Ours: calibrated networks reserve less than the simple rules, and meet their level."""
    for resource, lean in leanest.items():
        for level in (0.95, 0.99):
            rows = scores[(scores.resource == resource) & (scores.level == level)]
            tpr, opening = rows.pivot_table("tpr", "trace", "model"), f"Calibrated to {level:.0%}"
            for model in (lean, "ours"):
                claim = f"{opening}, {model} reserves less {resource} than the simple rules"
                run.wins(claim, tpr, model, among=SIMPLE, source="ours")
            sr = mean_interval(rows.sr[rows.model == lean], seed=seed).clipped(0, 100)
            claim = f"{opening}, {lean}'s SR on {resource} is within 0.5 points"
            run.claim(claim, "", sr, within(100 * level - 0.5, 100 * level + 0.5), ".2f")


def own_bounds(run: Run, scores: pd.DataFrame, flagship: str, seed: int) -> None:
    tpr = scores.query("resource == 'cpu' and level == 0.95").pivot_table("tpr", "trace", "model")
    gap = mean_interval(tpr[flagship] - tpr[flagship.replace("HBNN", "LSTM as HBNN")], seed=seed)
    claim = f"At equal SR, {flagship} reserves less CPU than the LSTM: TPR difference"
    run.claim(claim, "-1.02 (Table 6)", gap, below(0), ".2f")


def accuracy(run: Run, results: pd.DataFrame, papers: list[str], best: pd.Series) -> None:
    """The paper's networks against their published rows, and against the simple rules."""
    for model in [model for model in papers if model != "S-B-HBNN"]:
        targets, resource, found = PRINTED.mse.loc[model], "cpu", None
        if on_the_papers_traces(results):
            by_seed = results[results.model == model].pivot_table("mse", "seed", "resource")
            resource = (by_seed / targets).mean().idxmax()
            found = mean_interval(by_seed[resource]).clipped(0)
        claim = f"{model} is at most 10% above its published MSE, on {resource}"
        target = targets[resource]
        run.claim(claim, f"{target} (Table 1)", found, at_most(1.1 * target), ".5f")
    mse = results.pivot_table("mse", ["resource", "trace"], "model")
    for model in [model for model in papers if model.startswith("S")]:
        claim = f"{model} beats the naive rule on CPU"
        run.wins(claim, mse.loc["cpu"], model, among=["last value"])
    for resource, model in best.items():
        claim = f"{model}, picked on validation, beats the simple rules on {resource}"
        run.wins(claim, mse.loc[resource], model, among=SIMPLE)


def rankings(run: Run, results: pd.DataFrame) -> None:
    """One network against another on CPU. `results` include those of transfer, if any."""
    on_cpu = results.query("resource == 'cpu'")
    mse = on_cpu.pivot_table("mse", "trace", "model")
    for claim, model, rival, rule, table in RANKINGS:
        printed = f"{PRINTED.mse.cpu[model] / PRINTED.mse.cpu[rival]:.2f} (Table {table})"
        if {model, rival} <= set(mse):
            claim, scores = f"{claim}: {model}", mse.dropna(subset=model)
            run.wins(claim, scores, model, printed, among=[rival], naive="last value", rule=rule)
        else:
            run.claim(claim, printed)
    if "All" in mse:
        ql99, spread = (on_cpu.pivot_table(score, "trace", "model") for score in ("ql99", "spread"))
        claim = "Fine-tuning lowers the quantile loss: All FT"
        run.wins(claim, ql99, "All FT", "0.93 (Table 3)", among=["All"])
        claim = "The spread is larger on an unseen trace: All-but-one"
        run.wins(claim, spread, "All-but-one", "above 1 (Figure 8)", among=["All"], rule=above(1))
    if (model := "TL-GC19 to others") in mse:
        claim = "Transfer to other providers fails, with twice the MSE"
        strangers = mse.dropna(subset=model)
        run.wins(claim, strangers, model, "above 10 (Table 5)", among=["All"], rule=above(2))


def statistical_tests(run: Run, wins: pd.DataFrame, facts: pd.DataFrame) -> None:
    """The paper's two tests find nothing. `facts` has a row for each trace."""
    alike = [model for model in wins if model.startswith(("M-", "S-U-"))]
    differing = (wins + wins.T).loc[alike, alike].to_numpy()[np.triu_indices(len(alike), 1)]
    claim = "By Diebold-Mariano, a pair of networks differs on at most a tenth of the traces"
    share = mean_interval(differing / len(facts)).clipped(0, 1)
    run.claim(claim, "none (Section 4.1)", share, at_most(0.1), cases=len(facts))
    if "p" in facts:
        claim = "CPU and memory are homoscedastic: under half of the traces have p below 0.05"
        share = mean_interval(facts.p < 0.05).clipped(0, 1)
        run.claim(claim, "none (Section 4.1)", share, below(0.5))
