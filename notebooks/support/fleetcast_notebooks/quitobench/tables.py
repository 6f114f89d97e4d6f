"""The tables of notebook 03, and the sentences that go with them."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from fleetcast.forecasting import has_seen
from fleetcast.forecasting.registry import lineup
from fleetcast.metrics import Estimate, mean_interval, typical
from fleetcast_notebooks.harness import Run, below, forecast_table, published
from fleetcast_notebooks.harness.verdicts import lack_of_evidence
from fleetcast_notebooks.quitobench.items import Item
from fleetcast_notebooks.quitobench.scores import FLOOR, Scores, ratio

MEASURES = ["trend", "seasonality", "forecastability"]
NETWORKS = ["Crossformer", "PatchTST", "iTransformer", "TSMixer", "DLinear"]
PAPER = published("quitobench").set_index(["table", "model", "key"]).value.sort_index()


def fast_mode(run: Run, exact: pd.DataFrame, quick: pd.DataFrame) -> float:
    """Say what the approximate STL saves and costs. Returns the most that it moves a measure."""
    error = (exact[MEASURES] - quick[MEASURES]).abs().max(axis=None)
    speed = sum(run.seconds["exact STL"].values()) / sum(run.seconds["fast STL"].values())
    saves = f"On {len(exact)} items, the approximate STL is {speed:.0f} times as fast"
    changed = (exact.regime != quick.regime).sum()
    costs = f"moves a measure by {error:.3f} at most, and changes {changed} labels"
    run.say("fast_mode", f"{saves}, {costs}.")
    return error


def models(run: Run, names: list[str], options: dict, networks: Iterable[str]) -> dict[str, str]:
    """List this run's models and the paper's. Returns the family of each of `names` that runs."""
    others = PAPER["overall"].index.unique("model").difference(NETWORKS)
    family, absent = lineup(names, options, others)
    absent |= dict.fromkeys(NETWORKS, "add it to networks")
    run.models(family | dict.fromkeys(networks, "neural"), absent)
    run.published(PAPER.to_frame(), "The paper's results.")
    return family


def seen_items(run: Run, chosen: pd.DataFrame) -> pd.Index:
    """Keep the items, marked with what has seen their source. Returns those that nothing has."""
    marks = pd.DataFrame(index=chosen.index)
    for model, by_source in run.seen.items():
        marks[model] = [_seen(model, item, by_source) for item in chosen.index]
    table = chosen[[*MEASURES, "regime"]].join(marks)
    run.table(table, "items", "The items, and which pretrained models have seen them.", show=False)
    unseen = marks.index[(marks == "unseen").all(axis=1)]
    share = f"{len(unseen)} of the {len(marks)} items are known to be new to every pretrained model"
    run.say("unseen", f"{share} here. Cluster totals are marked one by one, in items.csv.")
    return unseen


def _seen(model: str, item: str, by_source: Mapping[str, str]) -> str:
    source, _, name = item.partition(": ")
    is_a_set_itself = source in ("clusters", "cluster_totals") and by_source[source] == "seen"
    return has_seen(model, name) if is_a_set_itself else by_source.get(source, "unknown")


def leaderboard(run: Run, scores: Scores, unseen: pd.Index) -> pd.DataFrame:
    """Show the leaderboard and return it. Keep the means in each setting."""
    seed, test = run.parameters["seed"], scores.test
    board = pd.DataFrame({"place": scores.places(seed)}).rename_axis("model")
    board["family"] = pd.Series(scores.family)
    board["rank"] = [mean_interval(scores.ranks[model], seed=seed) for model in board.index]
    board["rank, unseen items"] = scores.ranks.loc[unseen].mean()
    board["mae"], board["typical mae"] = scores.maes.mean(), test.groupby("model").mae.agg(typical)
    board["parameters"] = test.groupby("model")["size"].mean().dropna().map("{:,.0f}".format)
    board = board.join(PAPER["overall"].unstack()[["rank", "mae"]].add_suffix(" (published)"))
    run.table(board, "leaderboard", "The leaderboard. Published figures are for Quito's series.")
    settings = test.groupby(["model", "mode", "context", "horizon"])
    run.table(settings[["rank", "mae", "mse"]].mean(), "by_setting", "Each setting.", show=False)
    run.table(scores.maes.rename_axis(columns=None), "by_item", "MAE by item.", show=False)
    return board


def longer_context(run: Run, scores: Scores, calmed: list[str]) -> None:
    """Each model's error at the longest context over that at the shortest."""
    test, ends = scores.test, [scores.test.context.max(), scores.test.context.min()]
    has_calmed = test["item"].isin(calmed)

    def growth(rows: pd.DataFrame, average: Callable) -> pd.Series:
        long, short = (rows[rows.context == at].groupby("model").mae.apply(average) for at in ends)
        return long / short

    table = pd.DataFrame(
        {
            "mean MAE": growth(test, pd.Series.mean),
            "typical MAE": growth(test, typical),
            "typical MAE, floored": growth(test.assign(mae=test.mae.clip(FLOOR)), typical),
            "typical MAE, calmed items": growth(test[has_calmed], typical),
            "typical MAE, the others": growth(test[~has_calmed], typical),
        }
    )
    counts = {"calmed": len(calmed), "items": len(scores.ranks)}
    caption = "The longest context over the shortest. {calmed} of {items} items have calmed."
    run.table(table.loc[scores.order], "longer_context", caption.format(**counts), digits=2)
    run.table(pd.DataFrame([counts]), "calmed", "The items that have calmed.", show=False)


def longer_training(
    run: Run, longer: pd.DataFrame, usual: pd.DataFrame, plain: pd.DataFrame
) -> None:
    """Beside the usual training with the same seed, and the pretrained models."""
    same = longer.iloc[[0]][["context", "horizon"]].assign(mode=run.parameters["modes"][0])
    usual = usual[usual.model.isin(longer.model) & usual.seed.isin(longer.seed)]
    others = pd.concat([usual, plain[plain.model.isin(run.seen)]]).merge(same)
    rows = pd.concat([others, longer.assign(model=longer.model + ", trained longer")])
    table = rows.pivot_table("mae", "model", "part")[["valid", "test"]]
    run.table(table, "longer_training", "Mean MAE in that one setting, with one seed.")


def changes(run: Run, varied: pd.DataFrame) -> None:
    groups = varied.groupby(["study", "network", "value"], sort=False)
    summary = groups["size"].first().astype(int).to_frame("parameters")
    summary["mae"], summary["typical mae"] = groups.mae.mean(), groups.mae.agg(typical)
    run.table(summary, "changes", "Test errors after each change, with one seed.", digits=4)


def etth1(run: Run, learned: pd.DataFrame, naive: pd.DataFrame) -> pd.DataFrame:
    """Show the test errors on ETTh1, with each network's faults, and return them."""
    about = "ETTh1, the data of Crossformer's paper"
    _, flags = run.curves(learned, ["model", "seed"], "etth1", data=about)
    rows = pd.concat([learned.merge(flags), naive.assign(model="SeasonalNaive")], ignore_index=True)
    errors = rows[["model", "seed", "size", "mse", "mae", "flags"]]
    errors = errors.astype({"seed": "Int64", "size": "Int64"})
    run.table(errors, "etth1", "Test errors.", data=about)
    return errors


def choice(run: Run, gains: Mapping[str, Estimate]) -> str:
    """Show what choosing by regime does to the mean rank. Returns the first row's verdict."""
    table = pd.DataFrame({"change in rank": list(gains.values())}, pd.Index(gains, name="among"))
    words = {"holds": "better", "differs": "worse"}
    found = [not lack_of_evidence(gain) and below(0)(*gain[1:]) for gain in gains.values()]
    table["verdict"] = [words.get(str(each), "not clearly different") for each in found]
    run.table(table, "choice", "Choosing by regime, against one model for all.", digits=2)
    return table.verdict.iloc[0]


def advice(run: Run, scores: Scores, labels: pd.DataFrame, unused: pd.Series, verdict: str) -> None:
    """The model for each item at the longest context: its regime's best, if choosing is better."""
    valid = scores.valid[scores.valid.context == scores.valid.context.max()]
    always = valid.groupby("model")["rank"].mean().idxmin()
    best = valid.pivot_table("rank", "model", "regime").idxmin()
    table = labels[[*MEASURES, "regime"]].assign(**{"best in regime": labels.regime.map(best)})
    table["use"] = table["best in regime"].fillna(always) if verdict == "better" else always
    table["note"] = table.index.map(unused).fillna("")
    run.table(table, "advice", "Each item's regime, and the model to use.", show=len(table) <= 40)


def duels(run: Run, pairs: Mapping[str, tuple], unseen: pd.Index) -> pd.DataFrame:
    """Show and return each of `pairs`, the arguments of `ratio`, measured three ways."""
    seed, found = run.parameters["seed"], {}
    for name, (rows, column, over) in pairs.items():
        found[name] = {
            "first": over[0],
            "second": over[1],
            "mean MAE": ratio(rows, column, over, seed),
            "typical MAE": ratio(rows, column, over, seed, geometric=True),
            "typical MAE, floored": ratio(
                rows.assign(mae=rows.mae.clip(FLOOR)), column, over, seed, True
            ),
            "mean MAE, unseen items": ratio(rows[rows["item"].isin(unseen)], column, over, seed),
        }
    table = pd.DataFrame.from_dict(found, orient="index").rename_axis("comparison")
    run.table(table.dropna(subset="mean MAE"), "duels", "The first one's error over the second's.")
    return table


def undecided(run: Run, items: int) -> None:
    """The open claims that rest on `items`, and how many would decide each."""
    table = run.undecided().query("~claim.str.contains('ETTh1')")
    needed = items * table.pop("times the cases")
    counts = needed.map("{:,.0f}".format, na_action="ignore")
    table["items needed"] = counts.mask(needed > 10_000, "over 10,000")
    run.table(table, "undecided", f"The claims that {items} items leave open.")


def first_forecasts(rows: pd.DataFrame, items: dict[str, Item], regimes: pd.Series) -> pd.DataFrame:
    """The first forecast of each test row in the longest setting, beside what happened."""
    longest = rows.query("part == 'test' and horizon == horizon.max() and context == context.max()")
    parts = []
    for row in longest.itertuples():
        actual = items[row.item].window(0, row.horizon).add_prefix(f"{row.item}, channel ", axis=0)
        about = {"dataset": row.item.split(":")[0], "model": row.model, "regime": regimes[row.item]}
        parts.append(forecast_table(actual, row.first, **about))
    return pd.concat(parts)
