"""The tables of notebook 02. Each function lays out a result, and keeps it with the run."""

import numpy as np
import pandas as pd
from statsmodels.api import OLS, add_constant
from statsmodels.stats.diagnostic import het_breuschpagan

from fleetcast import data, metrics
from fleetcast.data.sets.clusters import BUILT_IN, PAPER_TRACES
from fleetcast_notebooks import harness
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.reservations import KEYS
from fleetcast_notebooks.hbnn.study import Clusters

PAPER = harness.published("hbnn")
PRINTED = PAPER[PAPER.level.isna()].pivot_table("value", "model", ["metric", "resource"])
TABLE5_TARGETS = {"gc11": "GC11", "ali18": "AC18", "ali20_c": "AC20", "ali20_g": "AC20"}
NETWORK = ["model", "part", "seed"]  # the labels that tell trained networks apart


def on_the_papers_traces(rows: pd.DataFrame) -> bool:
    """Only then can a published number be compared with ours."""
    return set(rows.trace) == set(PAPER_TRACES)


def _beside_published(ours: pd.DataFrame, comparable: bool) -> pd.DataFrame:
    """ours[model, (score, resource)], with each published column after its own."""
    columns = {}
    for (score, resource), values in ours.items():
        columns[score, resource] = values
        if comparable and (score, resource) in PRINTED:
            columns[score, f"{resource} (published)"] = PRINTED[score, resource].reindex(ours.index)
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def savings(run: Run, scores: pd.DataFrame, leanest: pd.Series) -> pd.DataFrame:
    """Keep and return each model's SR and TPR, and the points that it saves on the best ridge."""
    parts = []
    for _, rows in scores.query("level in [0.95, 0.99]").groupby(["resource", "level"]):
        tpr = rows.pivot(index="trace", columns="model", values="tpr")
        rival = tpr.filter(like="ridge").mean().idxmin()
        parts.append(rows.assign(rival=rival, saving=rows.trace.map(tpr[rival]) - rows.tpr))
    paired, groups = pd.concat(parts), ["resource", "level", "model"]
    table = paired.groupby(groups, sort=False).agg({"sr": "mean", "tpr": "mean", "rival": "first"})
    table = table.join(metrics.means(paired, groups, ["saving"]))
    table["picked"] = [model == leanest[resource] for resource, _, model in table.index]
    run.table(table, "calibrated", "Every model, calibrated.", show=False)
    return table


def by_trace(run: Run, scores: pd.DataFrame, models: list[str]) -> None:
    rows = scores.query("level in [0.95, 0.99] and model in @models")
    run.table(rows[[*KEYS, "level", "sr", "tpr"]], "service_by_trace", "By trace.", show=False)
    rows = rows[rows.resource == "cpu"].assign(level=rows.level.map("at {:.0%}".format))
    table = rows.pivot(index="trace", columns=["model", "level"], values="sr")[models]
    run.table(table.loc[rows.trace.unique()], "success_rates", "SR on each trace's CPU.", digits=2)


def machines(run: Run) -> None:
    """The share of each built-in trace's CPU demand that lies above its lowest load."""
    totals = {name: data.to_wide(data.load_cluster(name)).loc["cpu"] for name in BUILT_IN}
    above = pd.Series({name: 1 - cpu.min() / cpu.mean() for name, cpu in totals.items()})
    worth = pd.DataFrame({"share above the floor": above, "machines a point": 100 * above})
    caption = "What a point of TPR is worth where CPU demand averages 10,000 machines."
    run.table(worth.rename_axis("trace"), "machines", caption, digits=2, data="Substitute data")


def accuracy(run: Run, results: pd.DataFrame, models: list[str], name: str, caption: str) -> None:
    """MSE beside the paper's. MAE, and the errors on each trace, are kept apart."""
    ours = results.pivot_table(["mse", "mae"], "model", "resource").loc[models]
    table = _beside_published(ours, on_the_papers_traces(results))
    mse = table.mse.copy()
    for resource in [each for each in mse if f"{each} (published)" in mse]:
        gap = mse[resource] / mse[f"{resource} (published)"] - 1
        mse[f"{resource} gap (%)"] = (100 * gap).map("{:+.1f}".format, na_action="ignore")
    run.table(mse.sort_index(axis=1), name, f"{caption} Mean test MSE.", digits=4)
    run.table(table.mae, f"{name}_mae", f"{caption} Mean test MAE.", show=False)
    errors = results[["model", "seed", "trace", "resource", "mse", "mae", "validation mse"]]
    run.table(errors, f"{name}_by_trace", f"{caption} Errors by trace.", show=False)
    run.published(PAPER, "Tables 1 to 8 of the paper.")


def faults(run: Run, results: pd.DataFrame, suffix: str) -> None:
    """How many of each model's networks have each fault. Their curves are kept too."""
    _, flags = run.curves(results.drop_duplicates(NETWORK), NETWORK, f"learning{suffix}")
    run.table(harness.faults(flags, "model"), f"faults{suffix}", "Networks with each fault.")


def recipes(run: Run, compared: pd.DataFrame, name: str, caption: str) -> str:
    """Returns the trace set apart: that on which a recipe is furthest behind the last value."""
    mse = compared.pivot_table("mse", "trace", "model", sort=False)
    hardest = (mse.max(axis=1) / mse["last value"]).idxmax()
    table = pd.DataFrame({"mse": mse.mean(), f"on {hardest}": mse.loc[hardest]})
    table["on the others"] = mse.drop(hardest).mean()
    table["seeds"] = compared.groupby("model").seed.nunique()
    run.table(table, name, caption, digits=4)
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


def transfer(run: Run, moved: pd.DataFrame, rivals: pd.DataFrame, bounds: pd.DataFrame) -> None:
    """Tables 3 to 5, with the errors of the `rivals` and the losses of their `bounds`."""
    run.curves(moved[~moved.tuned].drop_duplicates(NETWORK), NETWORK, "transfer")
    at_99 = bounds[bounds.level == 0.99].rename(columns={"ql": "ql99"})
    others = pd.concat([rivals, at_99[[*KEYS, "ql99"]]])
    comparable, far = on_the_papers_traces(moved), moved.model.str.contains("others")
    within = moved.model.str.startswith("TL") & ~far

    def means(rows: pd.DataFrame) -> pd.DataFrame:
        """With the rivals' on the same traces."""
        rows = pd.concat([rows, others[others.trace.isin(rows.trace)]])
        table = rows.pivot_table(["mse", "mae", "ql99"], "model", "resource", sort=False)
        return table[["mse", "mae", "ql99"]]

    for number, rows, about in [
        (3, moved[~far & ~within], "among all traces"),
        (4, moved[within], "within the family"),
    ]:
        if len(rows):
            table = _beside_published(means(rows), comparable)
            run.table(
                table, f"table{number}_transfer", f"Table {number}. Transfer {about}.", digits=4
            )

    parts = {}
    for target, rows in moved[far].groupby(moved.trace[far].replace(TABLE5_TARGETS), sort=False):
        names = {"TL-GC19 to others": target, "TL-GC19 to others FT": f"{target} FT"}
        table = _beside_published(means(rows).rename(names), comparable)
        parts[target] = table.rename({target: "HBNN", f"{target} FT": "HBNN FT"})
    if parts:
        table = pd.concat(parts, names=["target"])
        run.table(
            table, "table5_other_providers", "Table 5. Transfer to other providers.", digits=4
        )


def transferred_service(
    run: Run, carried: pd.DataFrame, outside: pd.DataFrame, kin: list[str]
) -> pd.DataFrame:
    """Keeps and returns Tables 7 and 8, with the `outside` models on the same traces as each."""
    within = outside[outside.trace.isin(kin)]
    rows = pd.concat([carried, outside, within.assign(model="TL-GC19 " + within.model)])
    return service(run, rows, "tables7and8_transfer_service", "Tables 7 and 8.")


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
    run: Run, rows: pd.DataFrame, models: list[str], leanest: pd.Series, clusters: Clusters
) -> None:
    """The test forecasts of the `models` and the `leanest`, with calibrated 95% bounds."""
    kept, memory = [], run.parameters["memory"]
    wanted = rows.model.isin(models) | (rows.model == rows.resource.map(leanest))
    for row in rows[wanted].itertuples():
        forecast, wide = row.forecast, clusters.wides[row.trace]
        mean, first = forecast.mean[None, forecast.test], clusters.alone[row.trace].test_start
        origins = wide.columns[first - forecast.ahead + 1 :][: mean.size]
        labels = {"dataset": row.trace, "model": row.model, "origin": origins}
        table = harness.forecast_table(wide.loc[[row.resource]].iloc[:, first:], mean, **labels)
        table["q0.95"] = forecast.calibrated([0.95], memory, rate=0)[forecast.test, 0]
        kept.append(table)
    run.forecasts(kept)
