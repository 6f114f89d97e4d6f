"""The tables of notebook 02. Each function lays out a result, and keeps it with the run."""

import numpy as np
import pandas as pd
from statsmodels.api import OLS, add_constant
from statsmodels.stats.diagnostic import het_breuschpagan

from fleetcast import data, metrics
from fleetcast.data.sets.clusters import BUILT_IN, PAPER_TRACES
from fleetcast_notebooks import harness
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.study import SIMPLE, Clusters

PAPER = harness.published("hbnn")
PRINTED = PAPER[PAPER.level.isna()].pivot_table("value", "model", ["metric", "resource"])
NETWORK = ["model", "part", "seed"]  # the labels that tell trained networks apart


def on_the_papers_traces(rows: pd.DataFrame) -> bool:
    """Only then can a published number be compared with ours."""
    return set(rows.trace) == set(PAPER_TRACES)


def _beside_published(rows: pd.DataFrame, scores: list[str]) -> pd.DataFrame:
    ours = rows.pivot_table(scores, "model", "resource", sort=False)
    theirs = PRINTED.reindex(ours.index, columns=ours.columns).dropna(axis=1, how="all")
    theirs = theirs.rename(columns="{} (published)".format, level=1)
    return ours.join(theirs) if on_the_papers_traces(rows) else ours


def savings(run: Run, scores: pd.DataFrame, leanest: pd.Series) -> None:
    """Each model's SR and TPR, and the points of TPR that it saves on each simple rule."""
    scores, case = scores.query("level in [0.95, 0.99]"), ["resource", "level", "trace"]
    tpr = scores.pivot(index=case, columns="model", values="tpr")
    paired = scores.join(tpr[SIMPLE], on=case)
    saved = {f"saving on {rule}": paired[rule] - paired.tpr for rule in SIMPLE}
    groups = ["resource", "level", "model"]
    table = metrics.means(scores.assign(**saved), groups, ["sr", "tpr", *saved])
    table[["sr", "tpr"]] = table[["sr", "tpr"]].map(lambda estimate: estimate.value)
    table["picked"] = [model == leanest[resource] for resource, _, model in table.index]
    run.table(table, "calibrated_all", "Every model, calibrated.", show=False)
    shown = table.loc["cpu"].loc[0.95].sort_values("tpr")
    run.table(shown, "calibrated", "CPU at the 95% level, calibrated.", digits=2)


def machines(run: Run) -> None:
    """The share of each built-in trace's CPU demand that lies above its lowest load."""
    totals = {name: data.to_wide(data.load_cluster(name)).loc["cpu"] for name in BUILT_IN}
    above = pd.Series({name: 1 - cpu.min() / cpu.mean() for name, cpu in totals.items()})
    worth = pd.DataFrame({"share above the floor": above, "machines a point": 100 * above})
    caption = "What a point of TPR is worth where CPU demand averages 10,000 machines."
    run.table(worth.rename_axis("trace"), "machines", caption, digits=2, data="Substitute data")


def accuracy(run: Run, results: pd.DataFrame, models: list[str]) -> None:
    """Table 1, with the errors behind it and the paper's own numbers."""
    table = _beside_published(results, ["mse", "late mse", "mae"]).loc[models]
    run.table(table, "table1_accuracy", "Table 1. Mean test errors.", show=False)
    run.table(table.drop(columns="mae", level=0), "table1_mse", "Table 1, MSE only.", digits=4)
    errors = results[["model", "seed", "trace", "resource", "mse", "mae", "validation mse"]]
    run.table(errors, "errors_by_trace", "Errors.", show=False)
    run.published(PAPER, "Tables 1 to 8 of the paper.")


def faults(run: Run, results: pd.DataFrame) -> None:
    """How many of each model's networks have each fault. Their curves are kept too."""
    _, flags = run.curves(results.drop_duplicates(NETWORK), NETWORK)
    table, valid = harness.faults(flags, "model"), results.pivot_table("validation mse", "model")
    table["validation MSE over the last value's"] = valid / valid.loc["last value"]
    run.table(table, "faults", "Networks with each fault.", digits=2)


def recipes(run: Run, compared: pd.DataFrame) -> str:
    """Returns the trace set apart: that on which a recipe is furthest behind the last value."""
    mse = compared.pivot_table("mse", "trace", "model", sort=False)
    hardest = (mse.max(axis=1) / mse["last value"]).idxmax()
    table = pd.DataFrame({"mse": mse.mean(), f"on {hardest}": mse.loc[hardest]})
    table["on the others"] = mse.drop(hardest).mean()
    table["seconds a network"] = compared.groupby("model").seconds.mean()
    run.table(table, "recipes", "CPU MSE by recipe.", digits=4)
    return hardest


def service(run: Run, scores: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
    """Keeps and returns the means of `scores` over traces, beside the paper's SR and TPR."""
    keys = ["model", "resource", "level"]
    table = scores.groupby(keys).mean(numeric_only=True)
    if on_the_papers_traces(scores):
        theirs = PAPER.pivot_table("value", keys, "metric")[["sr", "tpr"]]
        table = table.join(theirs.add_suffix(" (published)"))
    run.table(table, name, caption, show=False)
    return table


def own_bounds(run: Run, scores: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Returns Table 6, and shows its rows for one `kind` of network, such as M-B."""
    table = service(run, scores, "table6_service", "Table 6, in full.")
    shown = table.xs(("cpu", 0.95), level=[1, 2]).filter(like=kind, axis=0)
    run.table(shown, "table6_cpu_95", f"Table 6, for the {kind} networks on CPU at 95%.")
    return table


def horizons(run: Run, by_ahead: dict[int, pd.DataFrame]) -> None:
    """The models that were run at every horizon."""
    rows = pd.concat(by_ahead, names=["ahead", "row"])
    table = rows.pivot_table("mse", "model", ["resource", "ahead"]).dropna()
    run.table(table, "horizons", "Test MSE by resource and steps ahead, with one seed.", digits=4)


def transfer(run: Run, moved: pd.DataFrame, rules: pd.DataFrame) -> None:
    """Tables 3 to 5, and the curves of the networks in them."""
    run.curves(moved[~moved.tuned].drop_duplicates(NETWORK), NETWORK, "transfer")
    far = moved.model.str.contains("others")
    table = _beside_published(moved[~far], ["mse", "ql99"])
    run.table(table, "tables3and4_transfer", "Tables 3 and 4. Accuracy under transfer.", digits=4)
    if far.any():
        rows = pd.concat([moved[far], rules[rules.trace.isin(moved.trace[far])]])
        table = rows.pivot_table("mse", "model", ["resource", "trace"], sort=False)
        run.table(table, "table5_other_providers", "Table 5. MSE on other providers.", digits=4)


def traces(run: Run, clusters: Clusters) -> pd.DataFrame:
    """Returns each trace's sizes and, if it has memory, the Breusch-Pagan test's `p`."""
    facts: dict[str, dict[str, float]] = {}
    for name, trace in clusters.together.items():
        facts[name] = {"steps": len(trace.values), "training": trace.train_end}
        if "memory" in clusters.resources:
            cpu, memory = add_constant(trace.values[:, 0]), trace.values[:, 1]
            facts[name]["correlation"] = np.corrcoef(trace.values.T)[0, 1]
            facts[name]["p"] = het_breuschpagan(OLS(memory, cpu).fit().resid, cpu)[1]
    table = pd.DataFrame.from_dict(facts, orient="index").rename_axis("trace")
    run.table(table, "traces", "The traces, with the Breusch-Pagan test's p-value.")
    return table


def forecasts(
    run: Run, rows: pd.DataFrame, leanest: pd.Series, clusters: Clusters, memory: int
) -> None:
    """The test forecasts of the simple rules and the `leanest`, with calibrated 95% bounds."""
    kept, wanted = [], rows.model.isin(SIMPLE) | (rows.model == rows.resource.map(leanest))
    for row in rows[wanted].itertuples():
        forecast, wide = row.forecast, clusters.wides[row.trace]
        mean, first = forecast.mean[None, forecast.test], clusters.alone[row.trace].test_start
        origins = wide.columns[first - forecast.ahead + 1 :][: mean.size]
        labels = {"dataset": row.trace, "model": row.model, "origin": origins}
        table = harness.forecast_table(wide.loc[[row.resource]].iloc[:, first:], mean, **labels)
        table["q0.95"] = forecast.calibrated([0.95], memory)[forecast.test, 0]
        kept.append(table)
    run.forecasts(kept)
