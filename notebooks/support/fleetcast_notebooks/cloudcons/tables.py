"""The tables of notebook 01, the paper's own, and what else is kept with the results."""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.forecasting import ContextLog
from fleetcast.metrics import leaderboard
from fleetcast.metrics.leaderboards import pooled
from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.frontiers import by_plan, hosts_ratio
from fleetcast_notebooks.harness import Run, forecast_table, published


def paper_scores() -> pd.DataFrame:
    """Tables 3 to 14, with a column for each model under our name for it."""
    paper = published("cloudcons").set_index(["table", "packer", "dataset", "metric"])
    spelling = {"TOTO": "Toto", "FlowState-9.1M": "FlowState", "Kairos 50m": "Kairos"}
    return paper.rename(columns=lambda name: spelling.get(name, name.replace(" ", "-")))


def paper_tuning() -> pd.DataFrame:
    return published("cloudcons_tuning").set_index(["table", "weights", "dataset", "model"])


def cleaning(run: Run, logs: Mapping[str, pd.DataFrame]) -> None:
    rows = {}
    for fleet, log in logs.items():
        fates = {why: (log.outcome == why).sum() for why in ("short", "gappy", "constant", "kept")}
        repairs = {"readings merged": log.merged.sum(), "steps filled": log.filled.sum()}
        rows[fleet] = {"traces": len(log), **fates, **repairs}
    run.table(pd.DataFrame(rows).T.rename_axis("fleet"), "table2_data", "Table 2. The fleets.")


def scenarios(run: Run, cases: Mapping[str, Case], busy: Mapping, capacity: Mapping) -> None:
    rows = []
    for fleet, case in cases.items():
        counts = len(busy[fleet]), busy[fleet].sum(), len(case.wide)
        days = (case.origins[-1] + case.task.horizon - case.origins[0]) / 24
        rows.append((fleet, *counts, capacity[fleet], days, len(case.origins) // case.block))
    columns = ["fleet", "present throughout", "within limits", "packed", "capacity", "days covered"]
    table = pd.DataFrame(rows, columns=[*columns, "blocks"])
    run.table(table, "scenarios", "The VMs to place.", digits=1)


def _printed(table: int) -> pd.DataFrame:
    """[(data set, metric), model] of one of the paper's tables."""
    rows = paper_scores().loc[table].droplevel("packer")
    return rows.rename(lambda name: f"{name} (published)", level="dataset")


def _seen(run: Run, rows: pd.Index) -> list[str]:
    """For each (fleet, model), whether a pretrained model has seen that fleet."""
    return [run.seen.get(model.removesuffix(" tuned"), {}).get(fleet, "") for fleet, model in rows]


def day_ahead(run: Run, errors: pd.DataFrame, cases: Mapping[str, Case]) -> pd.DataFrame:
    """Keep and return each fleet's leaderboard, as `fleetcast.compare` scores it."""
    seed, groups = run.parameters["seed"], errors.groupby("fleet", sort=False)
    boards = {fleet: leaderboard(rows, cases[fleet].block, seed) for fleet, rows in groups}
    board = pd.concat(boards, names=["fleet"])
    board["seen"] = _seen(run, board.index)
    run.table(board, "leaderboard", "Each model's errors in the scenarios.", show=False)
    return board


def relative(board: pd.DataFrame, models: Iterable[str]) -> pd.Series:
    """A leaderboard's ratios to seasonal naive, by metric, fleet and model."""
    rows = pd.MultiIndex.from_product(
        [board.index.unique("fleet"), models], names=board.index.names
    )
    ratios = {metric: board[f"relative_{metric}"][rows] for metric in ("mase", "crps")}
    return pd.concat(ratios, names=["metric"])


def table3(run: Run, ratios: pd.Series, errors: pd.DataFrame) -> None:
    """In the paper's layout and beside its figures, and then for each frequency."""
    models, fleets = ratios.index.unique("model"), ratios.index.unique("fleet")
    ours = ratios.map(lambda found: found.value).unstack("model").swaplevel()
    ours = ours.loc[list(product(fleets, ["mase", "crps"])), models]
    both = pd.concat([ours, _printed(3).filter(models)]).rename(str.upper, level=1).T
    caption = "Table 3. Errors over seasonal naive's. The published columns are of other fleets."
    run.table(both.rename_axis("model"), "table3", caption)

    raw = pooled(errors, ["fleet", "step", "horizon", "model"])[["mase", "crps"]]
    run.table(raw, "table3_by_horizon", "Raw errors by frequency and horizon.", show=False)
    caption = "Table 3 by frequency, as geometric means over the fleets and horizons."
    run.table(by_step(raw).loc[models], "table3_by_step", caption)
    share = errors.mase.isna().mean()
    run.say("unscaled", f"MASE leaves out {share:.2%} of forecasts, whose history repeats exactly.")


def by_step(raw: pd.DataFrame) -> pd.DataFrame:
    """[model, (metric, step)] over seasonal naive's, from errors by fleet, step and horizon."""
    naive = raw.xs("SeasonalNaive", level="model").reindex(raw.index.droplevel("model"))
    means = np.exp(np.log(raw / naive.to_numpy()).groupby(["model", "step"]).mean())
    # unstack's own sort=False mislabels the values in pandas 2.3.
    columns = list(product(raw.columns, raw.index.unique("step")))
    return means.unstack("step")[columns].rename(columns=str.upper, level=0)


def decisions(run: Run, rows: pd.DataFrame) -> None:
    """The means by model, in the paper's layout and above its figures; and by packer and model."""
    means, models = rows.groupby(["fleet", "model"], sort=False), rows.model.unique()
    for number, metrics, about in [
        (4, ["hosts", "util", "par", "vr", "vs"], "Packing the median"),
        (5, ["picp", "mpiw", "winkler"], "The 95% interval of each host's load"),
    ]:
        ours = {
            fleet: own.droplevel(0).T
            for fleet, own in means[metrics].mean().groupby("fleet", sort=False)
        }
        both = pd.concat([pd.concat(ours), _printed(number).filter(models)])
        caption = f"Table {number}. {about}. The published rows are of other fleets."
        run.table(both.rename_axis(["fleet", "metric"]), f"table{number}", caption)
    by_both = rows.groupby(["packer", "fleet", "model"], sort=False).mean().drop(columns="scenario")
    by_both = by_both.loc[rows.packer.unique()]
    run.table(by_both, "tables7to14_by_packer", "Tables 7 to 14. Each packer.", show=False)


def hosts_saved(
    run: Run, later: pd.DataFrame, chosen: pd.Series, cases: Mapping[str, Case]
) -> pd.DataFrame:
    """Show and return the `chosen` forecasters against history, on the `later` scenarios."""
    frontier, risk, seed = by_plan(later), run.parameters["target_vr"], run.parameters["seed"]
    duels = {
        fleet: (frontier[fleet, name], frontier[fleet, "history"]) for fleet, name in chosen.items()
    }
    table = pd.DataFrame({"forecaster": chosen, "seen": _seen(run, chosen.items())})
    for column, plans in {"hosts": chosen, "history": "history", "hindsight": "hindsight"}.items():
        names = pd.Series(plans, chosen.index)
        table[column] = [frontier[key].needed(risk) for key in names.items()]
    table["hosts saved"] = table.history - table.hosts
    table["ratio"] = [hosts_ratio([duels[f]], risk, cases[f].block, seed) for f in chosen.index]
    mean = hosts_ratio([*duels.values()], risk, [cases[f].block for f in chosen.index], seed)
    table = pd.concat([table, pd.DataFrame({"ratio": [mean]}, ["geometric mean"])])
    caption = f"Hosts for a VR of {risk:.1%}, with the forecaster chosen on earlier days."
    run.table(table.rename_axis("fleet"), "hosts_saved", caption, digits=2)
    return table


def fine_tuning(run: Run, errors: pd.DataFrame, placed: pd.DataFrame) -> None:
    """The errors over seasonal naive's and the decisions of the models in `placed`, if any."""
    run.published(paper_tuning(), "Table 15 of the paper.", "published_table15")
    if placed.empty:
        return
    raw = pooled(errors, ["fleet", "model"])[["mase", "crps"]]
    table = raw.div(raw.xs("SeasonalNaive", level="model"), level="fleet")
    table = table.join(placed.groupby(["fleet", "model"])[["util", "vr"]].mean(), how="inner")
    table["seen"] = _seen(run, table.index)
    printed = {
        (f"{fleet} (published)", model + " tuned" * (weights == "fine-tuned")): row
        for (_, weights, fleet, model), row in paper_tuning().iterrows()
        if model in set(placed.model)
    }
    both = pd.concat([table, pd.DataFrame(printed).T]) if printed else table
    caption = "Table 15. Zero-shot against fine-tuned, with errors over seasonal naive's."
    run.table(both.rename_axis(["fleet", "model"]), "table15_fine_tuning", caption)


def unchanged(run: Run, forecasts: Mapping, tuned_forecasts: Mapping) -> bool:
    """Say how many tunings left the forecasts as they were. Returns whether all did."""
    same = []
    for (fleet, name), after in tuned_forecasts.items():
        before = forecasts[fleet, name.removesuffix(" tuned")]
        same.append(np.array_equal(before.quantiles, after.quantiles))
    run.say("unchanged", f"{sum(same)} of {len(same)} tunings kept the pretrained weights.")
    return all(same)


def fallbacks(run: Run, forecasts: Mapping) -> None:
    rows = []
    for (fleet, name, *_), result in forecasts.items():
        rows += [(fleet, name, reason, count) for reason, count in result.failures.items()]
    table = pd.DataFrame(rows, columns=["fleet", "model", "reason", "forecasts"])
    run.table(table, "fallbacks", "Where seasonal naive stood in.", show=len(table) > 0)
    run.say("fell_back", f"Seasonal naive stood in for {table.forecasts.sum()} failed forecasts.")


def contexts(run: Run, cases: Iterable[Case]) -> None:
    """Keep all that these cases would ask of a model."""
    asked = ContextLog()
    for case in cases:
        case.forecast(asked)
    run.attach({"contexts.jsonl": asked.text()})


def last_forecasts(run: Run, cases: Mapping[str, Case], forecasts: Mapping) -> None:
    """Keep each model's forecast of the last scenario, beside what happened."""
    kept, levels = [], [0.05, 0.5, 0.9, 0.95, 0.99]
    for (fleet, name), result in forecasts.items():
        came = cases[fleet].wide.iloc[:, cases[fleet].origins[-1] :]
        quantiles = result.at(levels)[-1].clip(0)
        kept.append(forecast_table(came, quantiles, levels, dataset=fleet, model=name))
    run.forecasts(kept)
