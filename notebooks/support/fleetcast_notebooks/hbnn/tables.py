"""The tables of notebook 02, made from its rows. Each is shown, and kept with the run."""

import numpy as np
import pandas as pd

from fleetcast import metrics
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.metrics.service import margin_for
from fleetcast_notebooks.harness import Run, forecast_table, published
from fleetcast_notebooks.hbnn.jobs import LEVELS
from fleetcast_notebooks.hbnn.parameters import NETWORKS

PAPER = published("hbnn")
PRINTED = PAPER[PAPER.level.isna()].pivot_table("value", "model", ["metric", "resource"])
KEYS = ["model", "resource", "trace"]
TABLE5_TARGETS = {"gc11": "GC11", "ali18": "AC18", "ali20_c": "AC20", "ali20_g": "AC20"}


def comparable(run: Run) -> bool:
    """Only on the paper's own task can a published number be compared with ours."""
    given = run.settings
    return set(given.traces) == set(PAPER_TRACES) and (given.window, given.ahead) == (288, 3)


def untuned(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.tuned.ne(True)]


def _beside_published(run: Run, ours: pd.DataFrame) -> pd.DataFrame:
    """ours[model, (score, resource)], with each published column after its own."""
    columns = {}
    for (score, resource), values in ours.items():
        columns[f"{resource} {score}"] = values
        if comparable(run) and (score, resource) in PRINTED:
            columns[f"{resource} {score} (published)"] = PRINTED[score, resource].reindex(
                ours.index
            )
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def accuracy(run: Run, rows: pd.DataFrame) -> None:
    run.published(PAPER, "Tables 1 to 8 of the paper.")
    rows = rows[~rows.model.str.startswith("ridge, ")]  # whose means are ridge's
    order = pd.Index(list(dict.fromkeys([*rows.model, *NETWORKS])), name="model")
    ours = rows.pivot_table(["mse", "mae"], "model", "resource").reindex(order)
    seeds = rows.groupby("model").seed.nunique().astype(str).reindex(order, fill_value="not run")
    table = _beside_published(run, ours[["mse"]]).assign(seeds=seeds)
    run.table(table, "table1", "Table 1. Mean squared error on the test part.", digits=4)
    table = _beside_published(run, ours[["mae"]])
    run.table(table, "table1_mae", "Table 1. Mean absolute error.", digits=4, show=False)
    if "fell back" in rows and (failed := rows.groupby("model")["fell back"].sum()).any():
        run.table(failed[failed > 0].to_frame(), "fallbacks", "Forecasts left to seasonal naive.")


def networks(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each trained network, however many traces it forecast."""
    return rows.dropna(subset="curve").drop_duplicates(["model", "seed", "training seconds"])


def training(run: Run, rows: pd.DataFrame) -> None:
    each = networks(untuned(rows))
    groups = each.assign(epochs=each.curve.map(len)).groupby("model", sort=False)
    table = pd.DataFrame({"networks": groups.size(), "epochs": groups.epochs.mean()})
    table["training (s)"] = groups["training seconds"].mean()
    if len(tuned := networks(rows[rows.tuned.eq(True)])):
        table["fine-tuning (s)"] = tuned.groupby("model")["training seconds"].mean()
    table["a forecast (µs)"] = 1e6 * groups["forecast seconds"].mean()
    if comparable(run):
        theirs = PAPER[PAPER.metric == "train 80%"].set_index("model").value
        table.insert(3, "published, on a GPU (s)", theirs)
    faults = each.faults.str.get_dummies("; ").groupby(each.model).sum()
    caption = "Table 2. Means for one network on one core, and the networks with each fault."
    run.table(table.join(faults), "table2_time", caption, digits=0)


def by_level(rows: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """SR, TPR and QL for each model, resource, trace and level, as means over the seeds."""
    scores = ["sr", "tpr", "ql"]
    long = rows[KEYS].assign(level=[LEVELS] * len(rows), **{s: rows[prefix + s] for s in scores})
    long = long.explode(["level", *scores]).astype(dict.fromkeys(["level", *scores], float))
    return long.groupby([*KEYS, "level"], as_index=False, sort=False).mean()


def matched(rows: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Rows for each plain LSTM, given in hindsight the margin that gives it a sibling's SR."""
    actual, found = traces.set_index(["trace", "resource"]).actual, []
    rivals = rows[rows.model.str.fullmatch(".-.-(HBNN|LSTMD)")]
    rivals = rivals.assign(head=rivals.model.str[4:], model=rivals.model.str[:4] + "LSTM")
    pairs = rivals[[*KEYS, "seed", "head", "sr"]].merge(rows[[*KEYS, "seed", "mean"]])
    for pair in pairs.to_dict("records"):
        y, mean = actual[pair["trace"], pair["resource"]].astype(float), pair["mean"]
        bounds = [mean + margin_for(y, mean, sr / 100) for sr in pair["sr"]]
        served = [metrics.service_level(y, *each) for each in zip(bounds, LEVELS)]
        label = f"{pair['model']} as {pair['head']}"
        found.append(pair | {"model": label} | pd.DataFrame(served).to_dict("list"))
    return pd.DataFrame(found)


def service(run: Run, scores: pd.DataFrame, name: str, caption: str, shown: str) -> pd.DataFrame:
    """Means of `by_level` over traces. The models that match `shown` are shown for CPU at 95%."""
    keys = ["model", "resource", "level"]
    table = scores.groupby(keys, sort=False).mean(numeric_only=True)
    if comparable(run):
        theirs = PAPER.pivot_table("value", keys, "metric")[["sr", "tpr"]]
        table = table.join(theirs.add_suffix(" (published)"))
    run.table(table, name, f"{caption} In full.", show=False)
    part = table.xs(("cpu", 0.95), level=[1, 2]).drop(columns="ql")
    part = part[part.index.str.match(shown) | part.index.isin([*run.settings.my_models])]
    run.table(part, f"{name}_cpu_95", f"{caption} CPU, at a level of 95%.", digits=2)
    return table


def scenarios(rows: pd.DataFrame, flagship: str, family: list[str]) -> pd.DataFrame:
    """The rows on transfer, under the paper's names. The flagship is its scenario All."""
    rows = rows[rows.model.str.match("All|TL-") | (rows.model == flagship)]
    names = rows.model.replace(flagship, "All")
    names = names.mask((names == "TL-GC19 All") & ~rows.trace.isin(family), "TL-GC19 to others")
    return rows.assign(model=names + np.where(rows.tuned, " FT", ""))


def transfer(run: Run, moved: pd.DataFrame, rivals: pd.DataFrame) -> None:
    """Tables 3 to 5, each with the `rivals` on the same traces."""
    rivals = rivals[rivals.model.isin(["ridge", *run.settings.pretrained, *run.settings.my_models])]
    far = moved.model.str.contains("others")
    within = moved.model.str.startswith("TL") & ~far

    def means(rows: pd.DataFrame) -> pd.DataFrame:
        rows = pd.concat([rows, rivals[rivals.trace.isin(rows.trace)]])
        rows["ql99"] = rows.ql.str[LEVELS.index(0.99)]
        return rows.pivot_table(["mse", "mae", "ql99"], "model", "resource", sort=False)

    def keep(table: pd.DataFrame, name: str, caption: str) -> None:
        run.table(table.filter(like="mse"), name, f"{caption} Mean squared error.", digits=4)
        run.table(table, f"{name}_all", f"{caption} MAE and the 99% bound's loss too.", show=False)

    table = _beside_published(run, means(moved[~far & ~within]))
    keep(table, "table3_transfer", "Table 3. Transfer among all traces.")
    if within.any():
        table = _beside_published(run, means(moved[within]))
        keep(table, "table4_transfer", "Table 4. Transfer within the family.")
    parts = {}
    for target, rows in moved[far].groupby(moved.trace[far].replace(TABLE5_TARGETS), sort=False):
        names = {"TL-GC19 to others": target, "TL-GC19 to others FT": f"{target} FT"}
        table = _beside_published(run, means(rows).rename(names))
        parts[target] = table.rename({target: "HBNN", f"{target} FT": "HBNN FT"})
    if parts:
        table = pd.concat(parts, names=["target"])
        keep(table, "table5_other_providers", "Table 5. Transfer to other providers.")


def savings(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """Each model's calibrated SR and TPR, and the points that it saves on the best ridge."""
    parts, scores = [], by_level(rows, "calibrated ").query("level in [0.95, 0.99]")
    for _, own in scores.groupby(["resource", "level"]):
        tpr = own.pivot(index="trace", columns="model", values="tpr")
        rival = tpr.filter(regex="^ridge").mean().idxmin()
        parts.append(own.assign(rival=rival, saving=own.trace.map(tpr[rival]) - own.tpr))
    paired, groups = pd.concat(parts), ["resource", "level", "model"]
    table = paired.groupby(groups, sort=False).agg({"sr": "mean", "tpr": "mean", "rival": "first"})
    table = table.join(metrics.means(paired, groups, ["saving"]))
    table["median saving"] = paired.groupby(groups).saving.median()
    run.table(table, "calibrated", "Every model, calibrated.", show=False)
    shown = table.xs("cpu").xs(0.95).drop(columns="rival").sort_values("tpr")
    run.table(shown, "calibrated_cpu_95", "CPU, calibrated to 95%.", digits=2)
    return table


def forecasts(run: Run, rows: pd.DataFrame, traces: pd.DataFrame, models: list[str]) -> None:
    """The first seed's test forecasts, each with its own 95% bound."""
    kept, models = [], [*models, *run.settings.pretrained, *run.settings.my_models]
    rows = rows[rows.model.isin(models) & (rows.seed == run.settings.seed)]
    for row in rows[[*KEYS, "mean", "bound"]].merge(traces).to_dict("records"):
        times = pd.date_range(row["test begins"], periods=len(row["actual"]), freq="5min")
        actual = pd.DataFrame([row["actual"]], [row["resource"]], times)
        origin = times - (run.settings.ahead - 1) * times.freq
        labels = {"dataset": row["trace"], "model": row["model"], "origin": origin}
        table = forecast_table(actual, row["mean"][None], **labels)
        kept.append(table.assign(**{"q0.95": row["bound"]}))
    run.forecasts(kept)
