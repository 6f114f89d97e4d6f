"""The tables of notebook 05. `rows` has one row for each data set, origin, model and seed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleetcast.forecasting.hierarchical import LEVELS, Study
from fleetcast.forecasting.registry import missing_requirement
from fleetcast.metrics import crps
from fleetcast.metrics.uncertainty import typical
from fleetcast_notebooks.harness import Run, forecast_table, published

KEYS = ["dataset", "back", "model", "seed"]
PAPER = published("frt")
# Section 4.1 of the paper: all its other baselines give points.
DISTRIBUTIONS = ("DeepAR", "DeepVAR", "Hier-E2E", "FRT", "FRT-NaiveBU")


def hierarchies(run: Run, studies: Mapping[str, Study]) -> None:
    facts = []
    for name, study in studies.items():
        tree = study.hierarchy
        by_level = "/".join(str(len(series)) for series in tree.levels.values())
        steps, repairs = tree.bottom.shape[1], sum(tree.repairs.values())
        facts.append((name, by_level, steps, tree.season, study.horizon, repairs))
    columns = ["dataset", "series by level", "steps", "season", "horizon", "repairs"]
    run.table(pd.DataFrame(facts, columns=columns), "data", "The hierarchies.")


def workload_name(run: Run, names: list[str]) -> str:
    """Which of the data sets' `names` is the workload. If the first must stand in, it says so."""
    wanted = run.parameters["workload"]
    for source, name in zip(run.parameters["datasets"], names):
        if wanted in (source, name):
            return name
    instead = f"so depth is studied and autoscaling replayed on {names[0]}"
    run.say("workload", f"The workload, {wanted}, is not among the datasets, {instead}.")
    return names[0]


def forecasts(rows: pd.DataFrame) -> pd.DataFrame:
    """A long table of the forecasts, beside what happened."""
    return pd.concat(
        forecast_table(row.actual, row.quantiles, LEVELS, dataset=row.dataset, model=row.model)
        for row in rows.itertuples()
    )


def means(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """[model, data set]"""
    return rows.pivot_table(column, "model", "dataset", sort=False)[rows.dataset.unique()]


def scores(run: Run, rows: pd.DataFrame) -> None:
    """Keep every score, and count the models that are nowhere near seasonal naive."""
    run.table(rows[[*KEYS, "crps", "point crps"]], "scores", "Every forecast's score.", show=False)
    latest = means(rows[rows.back == 0], "crps")
    astray = (latest > 1.5 * latest.loc["SeasonalNaive"]).any(axis=1)
    if failed := rows.failed[rows.model == "pretrained alone"].sum():
        run.say("partner_failed", f"Seasonal naive stood in for the partner {failed:.0f} times.")
    print(f"{astray.sum()} models have over 1.5 times seasonal naive's CRPS at the paper's origin.")


def printed(table: int) -> pd.DataFrame:
    """One of the paper's tables, with a row for each model."""
    return PAPER[PAPER.table == table].pivot(index="model", columns="key", values="value")


def printed_scores(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1, for those of its sets that were run whole."""
    whole = [] if run.parameters["history"] else rows.dataset.unique()
    return printed(1)[printed(1).columns.intersection(whole)]


def as_the_paper_scores(rows: pd.DataFrame) -> pd.Series:
    """Each row's CRPS, as a distribution or as a point."""
    return rows.crps.where(rows.model.isin(DISTRIBUTIONS), rows["point crps"])


def table1(run: Run, rows: pd.DataFrame) -> None:
    """Like beside like on the paper's sets, and then every model as a distribution."""
    if not (theirs := printed_scores(run, rows)).empty:
        _beside_the_paper(run, rows[rows.model.isin(theirs.index)], theirs)
    caption = "Every model as a distribution. CRPS at the paper's origin, as means over seeds."
    run.table(means(rows, "crps"), "table1_distributions", caption, digits=4)
    run.table(means(rows, "point crps"), "table1_points", "Every model as a point.", show=False)
    run.published(PAPER, "Tables 1 to 5 of the paper.")


def _beside_the_paper(run: Run, rows: pd.DataFrame, theirs: pd.DataFrame) -> None:
    rows = rows.assign(like=as_the_paper_scores(rows))
    ours, spreads = means(rows, "like"), rows.groupby(["dataset", "model"]).like.std()
    kinds = {model: "distribution" if model in DISTRIBUTIONS else "point" for model in ours.index}
    table, stamp = pd.DataFrame({"scored as": kinds}).rename_axis("model"), run.stamp(*theirs)
    for name in theirs:
        table[name] = _with_spread(ours[name], spreads[name])
        table[f"{name} (published)"] = _with_spread(theirs[name], printed(1)[f"{name} sd"])
    caption = "Table 1. CRPS, with the standard deviation over seeds where there are several."
    run.table(table, "table1", caption, data=stamp)

    ways = {"as the paper scores them": ours, "all as distributions": means(rows, "crps")}
    agreement = {way: theirs.corrwith(own, method="spearman") for way, own in ways.items()}
    table = pd.DataFrame(agreement).loc[theirs.columns].rename_axis("dataset")
    caption = "Spearman's correlation of our ranking with the paper's."
    run.table(table, "agreement", caption, digits=2, data=stamp)


def _with_spread(mean: pd.Series, spread: pd.Series) -> pd.Series:
    known = spread.dropna().map(" ± {:.4f}".format)
    return mean.map("{:.4f}".format) + known.reindex(mean.index, fill_value="").astype(str)


def trials(run: Run, rows: pd.DataFrame) -> None:
    """Each candidate and mix against Blend alone, on the origins before the test."""
    if rows.empty:
        run.say("trials", "No candidate was tried: none can run, or the history is too short.")
        return
    rows = rows.assign(coverage=[_inside(row.actual, row.quantiles) for row in rows.itertuples()])
    is_blend = rows.mix == "Blend"
    blend, rows = rows[is_blend].groupby("dataset").crps.mean(), rows[~is_blend]
    table = rows.pivot_table("crps", ["partner", "mix"], "dataset") / blend
    table["all"] = table.apply(typical, axis=1)
    table["coverage"] = rows.groupby(["partner", "mix"]).coverage.mean()
    table["failed"] = rows.groupby(["partner", "mix", "dataset"]).failed.max().unstack().sum(axis=1)
    caption = "CRPS over Blend's, on origins before the test. Under 1 is better than Blend."
    run.table(table.sort_values("all"), "trials", caption, data=run.stamp(*blend.index))


def memorised(run: Run, rows: pd.DataFrame) -> None:
    """Scores on a leaking set's last origin, with its copies and without."""
    if len(rows):
        table = rows.pivot_table("crps", ["dataset", "model"], "copies", sort=False)
        table = table.add_suffix(" the copies")
        caption = "CRPS on the same test steps, as means over seeds."
        run.table(table, "memorised", caption, digits=4, data=run.stamp(*rows.dataset.unique()))


def faults(run: Run, flags: pd.DataFrame) -> None:
    found = flags["flags"].str.get_dummies("; ").rename(columns={"none": "no fault"})
    counts = found.groupby(flags.model, sort=False).sum()
    run.table(counts, "faults", "How many trainings show each fault.")


def _inside(actual: ArrayLike, quantiles: np.ndarray) -> float:
    """The share inside the 90% band."""
    y = np.asarray(actual)
    return float(np.mean((quantiles[..., 0] - 1e-9 <= y) & (y <= quantiles[..., -1] + 1e-9)))


def by_level(rows: pd.DataFrame, studies: Mapping[str, Study]) -> pd.DataFrame:
    """Each forecast's CRPS at each level of its hierarchy, and the share inside its 90% band."""
    found = []
    for row in rows.itertuples():
        for names in studies[row.dataset].hierarchy.levels.values():
            places = row.actual.index.get_indexer(names)
            y, q = row.actual.to_numpy()[places], row.quantiles[places]
            found.append((row.dataset, row.model, len(names), crps(y, q, LEVELS), _inside(y, q)))
    return pd.DataFrame(found, columns=["dataset", "model", "series", "crps", "coverage"])


def table3(run: Run, rows: pd.DataFrame, name: str) -> None:
    table = _costs(rows, name).join(printed(3).add_suffix(" (published)"))
    caption = f"Table 3. On {name}. The published times are from a GPU."
    run.table(table.drop(columns="crps"), "table3_cost", caption, data=run.stamp(name))


def table5(run: Run, rows: pd.DataFrame, name: str) -> None:
    theirs = printed(5)[["MB", "GPU MB", "seconds", "crps"]].add_suffix(" (published)")
    table = _costs(rows, name).join(theirs, how="inner")
    caption = (
        f"Table 5. On {name}. The published figures are from a GPU, on private data, and score "
        "TFT, Informer and Autoformer as points. Ours score them as distributions."
    )
    run.table(table, "table5_cost", caption, data=run.stamp(name))


def _costs(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    by_model = rows[rows.dataset == name].groupby("model", sort=False)
    return by_model[["MB", "training seconds", "sampling seconds", "crps"]].mean().dropna()


def table4(run: Run, rows: pd.DataFrame, name: str) -> None:
    """The first variant in `rows` has three layers of each kind. The others are "kind = count"."""
    by_model = rows.groupby("model", sort=False).crps
    scores, theirs = _with_spread(by_model.mean(), by_model.std()), printed(4)
    counts = sorted({3, *run.parameters["layer_counts"]})
    table = pd.DataFrame(index=pd.Index(counts, name="layers"))
    for kind in ("encoder_layers", "decoder_layers", "flow_layers"):
        table[kind] = [scores.get(f"{kind} = {count}", scores.iloc[0]) for count in counts]
        table[f"{kind} (published)"] = theirs[kind].rename(int)
    caption = f"Table 4. FRT's CRPS on {name}. The published scores are on private data."
    run.table(table, "table4_layers", caption, digits=4, data=run.stamp(name))


def policies(run: Run, replayed: Mapping[tuple, dict], name: str) -> pd.DataFrame:
    """Keep and return what `metrics.autoscaling` found for each (policy, setting)."""
    table = pd.DataFrame(replayed).T.rename_axis(["policy", "setting"])
    table["pods"] = table["pod steps"] / run.parameters["replay_steps"]
    table["load not served (%)"] = 100 * table.unserved
    caption = "Each policy, at each headroom or quantile."
    run.table(table, "autoscaling", caption, data=run.stamp(name), show=False)
    return table


def models(run: Run, rules: pd.DataFrame, partners: bool = False) -> None:
    """Keep the list of this run's models, and of the rest of the paper's."""
    family = dict.fromkeys(rules.model, "classical")
    family |= dict.fromkeys(run.parameters["networks"], "bottom-up network")
    family |= dict.fromkeys([*run.parameters["joint"], "Blend"], "joint network")
    for candidate in run.parameters["candidates"].values() if partners else ():
        if not missing_requirement(candidate["model"], candidate.get("options")):
            family[candidate["model"]] = "pretrained"
    absent = dict.fromkeys(printed(1).index, "add it to classical, joint or networks")
    quoted = PAPER.model[PAPER.table == 2]
    absent |= dict.fromkeys(quoted, "not implemented; Table 2 quotes its score")
    run.models(family, absent, show=False)
