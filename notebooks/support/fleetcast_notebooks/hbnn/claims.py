"""The claims of notebook 02, each with the rule that judges it."""

from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import diebold_mariano_test

from fleetcast.metrics import mean_interval
from fleetcast_notebooks.harness import Run, above, at_most, below, within
from fleetcast_notebooks.hbnn.jobs import LEVELS
from fleetcast_notebooks.hbnn.tables import PAPER, PRINTED, comparable, networks

SETTLED = 50  # epochs without a gain, after which the authors call a network trained
RANKINGS = [  # the claim; a model and its rival; the rule for their ratio of MSE; the paper's table
    ("Pooling helps the bivariate HBNN", "M-B-HBNN", "S-B-HBNN", below(1), 1),
    ("Univariate beats bivariate on single traces", "S-U-LSTMD", "S-B-LSTMD", below(1), 1),
    ("LSTMD is more accurate than HBNN", "S-U-LSTMD", "S-U-HBNN", below(1), 1),
    ("An unseen trace costs at most 10% more MSE", "All-but-one", "All", at_most(1.1), 3),
    ("Fine-tuning harms point accuracy", "All FT", "All", above(1), 3),
    ("In one provider it costs over 10%", "TL-GC19 All-but-one", "TL-GC19 All", above(1.1), 4),
]


def _marks(rows: pd.DataFrame, *models: str, headline: bool = False) -> dict[str, Any]:
    curves = networks(rows[rows.model.isin(models)]).curve
    cut_short = any(len(curve) - 1 - np.argmin(curve) < SETTLED for curve in curves)
    return {"source": "paper", "headline": headline, "cut_short": cut_short}


def accuracy(run: Run, rows: pd.DataFrame) -> None:
    """`rows` include those on transfer, under the paper's names."""
    on_cpu = rows[rows.resource == "cpu"]
    by_seed, mse = (on_cpu.pivot_table("mse", by, "model") for by in ("seed", "trace"))
    for model in ("M-B-HBNN", "S-U-LSTMD"):  # the paper's choice, and its most accurate
        printed, found = PRINTED.mse.cpu[model], None
        if comparable(run) and model in by_seed:
            found = mean_interval(by_seed[model].dropna() / printed)
        claim = f"{model}'s CPU MSE is within 10% of the published: ratio"
        marks = _marks(rows, model, headline=model == "M-B-HBNN")
        run.claim(claim, f"{printed} (Table 1)", found, within(0.9, 1.1), ".2f", **marks)
    for claim, model, rival, rule, table in RANKINGS:
        printed = f"{PRINTED.mse.cpu[model] / PRINTED.mse.cpu[rival]:.2f} (Table {table})"
        marks = _marks(rows, model, rival, headline=model == "All-but-one")
        if {model, rival} <= set(mse):
            claim, scores = f"{claim}: {model}", mse.dropna(subset=model)
            run.wins(claim, scores, model, printed, among=[rival], rule=rule, **marks)
        else:
            run.claim(claim, printed, **marks)
    if (model := "TL-GC19 to others") in mse and "All" in mse:
        claim, strangers = (
            "Transfer to other providers fails, with twice the MSE",
            mse.dropna(subset=model),
        )
        marks = _marks(rows, model) | {"among": ["All"], "rule": above(2)}
        run.wins(claim, strangers, model, "above 10 (Table 5)", **marks)
    if {"All", "All-but-one"} <= set(mse):
        ql99 = on_cpu.assign(ql=on_cpu.ql.str[LEVELS.index(0.99)]).pivot_table(
            "ql", "trace", "model"
        )
        claim, marks = "Fine-tuning lowers the quantile loss: All FT", _marks(rows, "All", "All FT")
        run.wins(claim, ql99, "All FT", "0.93 (Table 3)", among=["All"], **marks)
        claim, spread = (
            "The spread is larger on an unseen trace",
            on_cpu.pivot_table("spread", "trace", "model"),
        )
        marks = _marks(rows, "All", "All-but-one") | {"among": ["All"], "rule": above(1)}
        run.wins(claim, spread, "All-but-one", "above 1 (Figure 8)", **marks)


def own_bounds(run: Run, rows: pd.DataFrame, scores: pd.DataFrame, flagship: str) -> None:
    plain = flagship.replace("HBNN", "LSTM")
    rival, theirs = f"{plain} as HBNN", PAPER.query("table == 6 and metric == 'tpr'")
    for (resource, level), own in scores.query("level in [0.95, 0.99]").groupby(
        ["resource", "level"]
    ):
        tpr = own.pivot_table("tpr", "trace", "model")
        saved = mean_interval(tpr[rival] - tpr[flagship]) if {rival, flagship} <= {*tpr} else None
        printed = theirs[(theirs.resource == resource) & (theirs.level == level)].set_index("model")
        published = printed.value["M-B-LSTM as HBNN"] - printed.value["M-B-HBNN"]
        if published > 0:  # or the paper does not claim it
            claim = f"At {level:.0%}, {flagship} reserves less {resource} than an LSTM of equal SR"
            marks = _marks(rows, flagship, plain, headline=(resource, level) == ("cpu", 0.95))
            claim, source = f"{claim}: points saved", f"{published:.2f} (Table 6)"
            run.claim(claim, source, saved, above(0), ".2f", **marks)


def statistical_tests(run: Run, rows: pd.DataFrame, traces: pd.DataFrame) -> None:
    """The paper's two tests find nothing."""
    on_cpu = traces[traces.resource == "cpu"].set_index("trace")
    alike = rows.model.str.fullmatch(r"(M-.|S-U)-\w+") & (rows.seed == run.settings.seed)
    means = rows[alike & (rows.resource == "cpu")].groupby("trace")["mean"]
    shares = []
    for trace, forecasts in means:
        tests = [
            diebold_mariano_test(on_cpu.actual[trace], *pair, horizon=run.settings.ahead)
            for pair in combinations(forecasts, 2)
        ]
        shares += [np.mean([test.pvalue < 0.05 for test in tests])] if tests else []
    claim = "By Diebold-Mariano, at most a tenth of the pairs of networks differ on a trace"
    share = mean_interval(shares).clipped(0, 1) if shares else None
    marks = _marks(rows, *rows.model[alike])
    run.claim(claim, "none (Section 4.1)", share, at_most(0.1), ".2f", **marks)
    if on_cpu.p.notna().all():
        claim = "Breusch-Pagan finds no uneven scatter: the share of traces on which it does"
        share = (on_cpu.p < 0.05).mean()  # of a test for independent steps, which these are not
        run.claim(claim, "none (Section 4.1)", share, below(0.5), ".2f", testable=False)


def savings(run: Run, rows: pd.DataFrame, table: pd.DataFrame, flagship: str) -> None:
    """From `tables.savings`."""
    for model, level in product([flagship, "ours"], [0.95, 0.99]):
        claim = f"Calibrated to {level:.0%}, {model} reserves less CPU than any ridge: points saved"
        marks = _marks(rows, model, headline=(model, level) == (flagship, 0.95))
        marks["source"] = "ours"
        # Our network was designed with the test parts of the paper's traces in view.
        marks["testable"] = not (model == "ours" and comparable(run))
        run.claim(claim, "", table.saving.get(("cpu", level, model)), above(0), ".2f", **marks)
