"""The claims of notebook 02, each with the rule that judges it."""

import numpy as np
import pandas as pd

from fleetcast.metrics import mean_interval
from fleetcast_notebooks.harness import Run, above, at_most, below, within
from fleetcast_notebooks.hbnn.study import SIMPLE
from fleetcast_notebooks.hbnn.tables import PRINTED, on_the_papers_traces

OURS = ("ours", "ours, one trace")
RANKINGS = [  # the claim; a model and its rival; the rule for their ratio of MSE; the paper's table
    ("Pooling helps the bivariate HBNN", "M-B-HBNN", "S-B-HBNN", below(1), 1),
    ("Univariate beats bivariate on single traces", "S-U-LSTMD", "S-B-LSTMD", below(1), 1),
    ("LSTMD is more accurate than HBNN", "S-U-LSTMD", "S-U-HBNN", below(1), 1),
    ("S-B-HBNN fails to converge, with twice the MSE", "S-B-HBNN", "S-U-HBNN", above(2), 1),
    ("An unseen trace is within 10%", "All-but-one", "All", at_most(1.1), 3),
    ("Fine-tuning harms point accuracy", "All FT", "All", above(1), 3),
    ("In one provider it is over 10% worse", "TL-GC19 All-but-one", "TL-GC19 All", above(1.1), 4),
]


def accuracy(run: Run, ladder: pd.DataFrame, results: pd.DataFrame, flagship: str) -> None:
    """The paper's best and its preferred network against their rows, and against simple rules."""
    on_cpu = pd.concat([ladder, results]).query("resource == 'cpu'")
    by_seed = on_cpu.pivot_table("mse", "seed", "model")
    for how, column, model in [
        ("By the authors' recipe", "their recipe", "S-U-LSTMD"),
        ("With random validation", "random validation", "S-U-LSTMD"),
        ("By the authors' recipe", flagship, flagship),
    ]:
        printed, found = PRINTED.mse.cpu[model], None
        if on_the_papers_traces(results):
            found = mean_interval(by_seed[column].dropna() / printed)
        claim = f"{how}, {model}'s CPU MSE is within 10% of the published: ratio"
        marks: dict = {"source": "ours" if column == "random validation" else "paper"}
        marks["headline"] = column == "their recipe"
        run.claim(claim, f"{printed} (Table 1)", found, within(0.9, 1.1), **marks)
    mse = results.query("resource == 'cpu'").pivot_table("mse", "trace", "model")
    for model in [flagship, *(name for name in run.seen if name in mse)]:
        run.wins(f"{model} has a lower CPU MSE than the simple rules", mse, model, among=SIMPLE)


def own_bounds(run: Run, scores: pd.DataFrame, flagship: str, seed: int) -> None:
    tpr = scores.query("resource == 'cpu' and level == 0.95").pivot_table("tpr", "trace", "model")
    gap = mean_interval(tpr[flagship] - tpr[flagship.replace("HBNN", "LSTM as HBNN")], seed=seed)
    claim = f"At equal SR, {flagship} reserves less CPU than the LSTM: TPR difference"
    run.claim(claim, "-1.02 (Table 6)", gap, below(0), ".2f", headline=True)


def reservations(run: Run, scores: pd.DataFrame, method: str, leanest: pd.Series) -> None:
    """Ours: the `method` meets its level everywhere, and it and the networks beat every ridge."""
    scores = scores.query("level in [0.95, 0.99]")
    for (resource, level), rows in scores.groupby(["resource", "level"]):
        # In the order of `tables.savings`, so that both draw the same resamples.
        tpr = rows.pivot(index="trace", columns="model", values="tpr").loc[rows.trace.unique()]
        for model in [each for each in (method, leanest[resource], *OURS) if each in tpr]:
            rival = tpr.filter(like="ridge").drop(columns=model, errors="ignore").mean().idxmin()
            claim = (
                f"Calibrated to {level:.0%}, {model} reserves less {resource} than the best ridge"
            )
            main = (model, resource, level) == (method, "cpu", 0.95)
            gaps = tpr[model] - tpr[rival]
            gap = mean_interval(gaps)
            run.claim(f"{claim}: TPR difference", "", gap, below(0), ".2f", headline=main)
            unseen = [t for t in tpr.index if run.seen.get(model, {}).get(t) == "unseen"]
            if main and unseen:
                gap = mean_interval(gaps[unseen])
                run.claim(f"{claim} on unseen traces: TPR difference", "", gap, below(0), ".2f")
    for resource, rows in scores[scores.model == method].groupby("resource"):
        claim = f"{method} holds 95% and 99% on every trace's {resource}, within 0.5 points"
        worst, cases = (rows.sr - 100 * rows.level).abs().max(), rows.trace.nunique()
        marks: dict = {"headline": resource == "cpu", "cases": cases}
        run.claim(f"{claim}: the furthest SR", "", worst, at_most(0.5), ".2f", **marks)


def rankings(run: Run, results: pd.DataFrame) -> None:
    """One network against another on CPU. `results` include those of transfer, if any."""
    on_cpu = results.query("resource == 'cpu'")
    mse = on_cpu.pivot_table("mse", "trace", "model")
    for claim, model, rival, rule, table in RANKINGS:
        printed = f"{PRINTED.mse.cpu[model] / PRINTED.mse.cpu[rival]:.2f} (Table {table})"
        if {model, rival} <= set(mse):
            claim, scores = f"{claim}: {model}", mse.dropna(subset=model)
            options: dict = {
                "naive": "last value",
                "rule": rule,
                "headline": model == "All-but-one",
            }
            run.wins(claim, scores, model, printed, among=[rival], **options)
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
