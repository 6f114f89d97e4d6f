"""The tables of notebook 05. `rows` has one row for each data set, origin, model and seed."""

from collections.abc import Mapping

import pandas as pd

from fleetcast.forecasting.hierarchical import LEVELS, Study
from fleetcast.metrics import crps
from fleetcast_notebooks.harness import Run, forecast_table, published

KEYS = ["dataset", "back", "model", "seed"]
PAPER = published("frt")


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
    print(f"{len(rows)} forecasts by {len(latest)} models.")
    print(f"{astray.sum()} models have over 1.5 times seasonal naive's CRPS at the paper's origin.")


def printed(table: int) -> pd.DataFrame:
    """One of the paper's tables, with a row for each model."""
    return PAPER[PAPER.table == table].pivot(index="model", columns="key", values="value")


def printed_scores(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1, for those of its sets that were run whole."""
    whole = [] if run.parameters["history"] else rows.dataset.unique()
    return printed(1)[printed(1).columns.intersection(whole)]


def table1(run: Run, rows: pd.DataFrame) -> None:
    theirs = printed_scores(run, rows).add_suffix(" (published)")
    distributions, points = (means(rows, column).join(theirs) for column in ("crps", "point crps"))
    run.table(
        distributions, "table1_distributions", "Table 1. CRPS, as means over seeds.", digits=4
    )
    run.table(points, "table1_points", "Table 1, for point forecasts.", show=False)
    run.published(PAPER, "Tables 1 to 3 of the paper.")


def faults(run: Run, flags: pd.DataFrame) -> None:
    found = flags["flags"].str.get_dummies("; ").rename(columns={"none": "no fault"})
    counts = found.groupby(flags.model, sort=False).sum()
    run.table(counts, "faults", "How many trainings show each fault.")


def by_level(rows: pd.DataFrame, studies: Mapping[str, Study]) -> pd.DataFrame:
    """Each forecast's CRPS at each level of its hierarchy, and the share inside its 90% band."""
    found = []
    for row in rows.itertuples():
        for names in studies[row.dataset].hierarchy.levels.values():
            places = row.actual.index.get_indexer(names)
            y, q = row.actual.to_numpy()[places], row.quantiles[places]
            inside = (q[..., 0] - 1e-9 <= y) & (y <= q[..., -1] + 1e-9)
            found.append((row.dataset, row.model, len(names), crps(y, q, LEVELS), inside.mean()))
    return pd.DataFrame(found, columns=["dataset", "model", "series", "crps", "coverage"])


def table3(run: Run, rows: pd.DataFrame, name: str) -> None:
    by_model = rows[rows.dataset == name].groupby("model", sort=False)
    costs = by_model[["MB", "training seconds", "sampling seconds"]].mean().dropna()
    table = costs.join(printed(3).add_suffix(" (published)"))
    caption = f"Table 3. On {name}. The published times are from a GPU."
    run.table(table, "table3_cost", caption, data=run.stamp(name))


def table4(run: Run, rows: pd.DataFrame, name: str) -> None:
    by_seed = rows.pivot_table("crps", "seed", "model", sort=False)
    table = by_seed.T.add_prefix("seed ").assign(mean=by_seed.mean()).rename_axis("layers")
    caption = f"Table 4. FRT's CRPS on {name}."
    run.table(table, "table4_layers", caption, digits=4, data=run.stamp(name))


def policies(run: Run, replayed: Mapping[tuple, dict], name: str) -> pd.DataFrame:
    """Keep and return what `metrics.autoscaling` found for each (policy, setting)."""
    table = pd.DataFrame(replayed).T.rename_axis(["policy", "setting"])
    table["pods"] = table["pod steps"] / run.parameters["replay_steps"]
    table["load not served (%)"] = 100 * table.unserved
    caption = "Each policy, at each headroom or quantile."
    run.table(table, "autoscaling", caption, data=run.stamp(name), show=False)
    return table


def models(run: Run, rules: pd.DataFrame) -> None:
    """Keep the list of this run's models, and of the rest of the paper's."""
    family = dict.fromkeys(rules.model, "classical")
    family |= dict.fromkeys(run.parameters["networks"], "bottom-up network")
    family |= dict.fromkeys([*run.parameters["joint"], "Blend"], "joint network")
    absent = dict.fromkeys(printed(1).index, "add it to classical, joint or networks")
    quoted = PAPER.model[PAPER.table == 2]
    absent |= dict.fromkeys(quoted, "not implemented; Table 2 quotes its score")
    run.models(family, absent, show=False)
