"""The tables of notebook 01, the paper's own, and what else is kept with the results."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fleetcast.forecasting import ContextLog
from fleetcast.forecasting.registry import TUNABLE
from fleetcast_notebooks.cloudcons.cases import Case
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
        rows.append((fleet, *counts, capacity[fleet], days))
    columns = ["fleet", "present throughout", "within limits", "packed", "capacity", "days covered"]
    run.table(pd.DataFrame(rows, columns=columns), "scenarios", "The VMs to place.", digits=1)


def errors_by_horizon(run: Run, errors: pd.DataFrame, day_errors: pd.DataFrame) -> None:
    """Also says how many forecasts, of both studies, have no MASE."""
    means = errors.groupby(["fleet", "model", "step", "horizon"])[["mase", "crps"]].mean()
    run.table(means, "table3_by_horizon", "Mean errors by frequency and horizon.", show=False)
    share = pd.concat([day_errors, errors]).mase.isna().mean()
    run.say("unscaled", f"MASE leaves out {share:.2%} of forecasts, whose history repeats exactly.")


def decisions(run: Run, rows: pd.DataFrame, scores: list[str]) -> None:
    """The means by model, and by packer and model."""
    by_model = rows.groupby(["fleet", "model"], sort=False)[scores].mean()
    run.table(by_model, "tables4and5_decisions", "Tables 4 and 5. Packing the median.")
    by_both = rows.groupby(["packer", "fleet", "model"], sort=False).mean().drop(columns="scenario")
    by_both = by_both.loc[rows.packer.unique()]
    run.table(by_both, "tables7to14_by_packer", "Tables 7 to 14. Each packer.", show=False)


def fine_tuning(run: Run, errors: pd.DataFrame, placed: pd.DataFrame) -> None:
    """The errors and decisions of the models in `placed`, if there are any."""
    if len(placed):
        table = errors.groupby(["fleet", "model"])[["mase", "crps"]].mean()
        table = table.join(placed.groupby(["fleet", "model"])[["util", "vr"]].mean(), how="inner")
        run.table(table, "table15_fine_tuning", "Table 15. Zero-shot against fine-tuned.", digits=4)
    run.published(paper_tuning(), "Table 15 of the paper.", "published_table15")


def untuned(run: Run, tuned: Iterable[str], tunable: list[str], absent: Mapping[str, str]) -> None:
    """Say why each other model of the paper's Table 15 is not fine-tuned."""
    reasons = {**absent, **dict.fromkeys(tunable, "add it to fine_tune")}
    for name in paper_tuning().index.unique("model").difference(list(tuned), sort=False):
        why = reasons.get(name, "it is read from a file")
        why = why if name in TUNABLE else "its adapter cannot train"
        run.say(f"untuned {name}", f"Fine-tuning {name} is not run: {why}.")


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
