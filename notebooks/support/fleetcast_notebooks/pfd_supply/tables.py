"""The tables of notebook 04: joins, means and captions."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fleetcast import metrics
from fleetcast.forecasting import missing_requirement
from fleetcast_notebooks.harness import Run, forecast_table, published

PAPER = published("pfd").set_index(["table", "metric", "at", "model"]).value.sort_index()
SETTING = ["stay", "reliability", "size"]
DRAWN = "SIMULATED draws from the catalogues"


def beside_actuals(
    forecasts: Mapping[str, np.ndarray], source: str, observed: pd.DataFrame, origins: range
) -> pd.DataFrame:
    """Each model's forecast[origin and product, day] as a long table, beside what happened."""
    parts = []
    for model, forecast in forecasts.items():
        for origin, part in zip(origins, np.split(forecast, len(origins))):
            actual = observed.iloc[:, origin : origin + part.shape[1]]
            parts.append(forecast_table(actual, part, dataset=source, model=model))
    return pd.concat(parts)


def extraction(run: Run, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Each extractor's share of each outcome."""
    ways, stamp = ["right", "needless review", "wrong"], "Made-up, model-labelled requests"
    outcomes = outcomes.assign(**{way: 1.0 * (outcomes.outcome == way) for way in ways})
    rates = metrics.means(outcomes, ["extractor"], ways)
    run.table(rates, "extraction", "Shares of the requests.", digits=2, data=stamp)
    by_kind = outcomes.groupby(["kind", "extractor"])[ways].sum().astype(int)
    run.table(by_kind, "extraction_by_kind", "Requests by kind.", data=stamp, show=False)
    return rates


def table2(run: Run, scores: pd.DataFrame) -> None:
    """The forecasts' errors beside the published ones, best first."""
    table = scores.rename_axis("model").sort_values(f"MAE, day {run.parameters['horizon']}")
    printed = PAPER[2, "mae", 90].rename("published MAE, day 90 (thousands)")
    run.table(table.join(printed), "table2_forecasts", "Table 2, best first.")
    run.published(PAPER.to_frame(), "Tables 2 to 4 of the paper.")


def ceilings(run: Run, errors: pd.DataFrame) -> pd.Series:
    """The ceiling's error over the last week's, in each setting."""
    total = errors.groupby(SETTING, sort=False).sum()
    room = total.ceiling / total["last week"]
    caption = "The ceiling's error, divided by that of repeating the last week."
    run.table(room.unstack("size").add_prefix("size "), "ceilings", caption)
    return room


def sweep(run: Run, errors: pd.DataFrame, twins: Mapping[str, str]) -> pd.DataFrame:
    """Each method's error over its twin's in each setting, with an interval over the products."""
    rows = []
    for setting, own in errors.groupby(SETTING, sort=False):
        means = own.groupby("product").mean(numeric_only=True)
        for method, twin in twins.items():
            rows.append((*setting, method, metrics.ratio_interval(means[method], means[twin])))
    ratios = pd.DataFrame(rows, columns=[*SETTING, "method", "ratio"])
    run.table(ratios, "sweep", "The error with orders over the error without.", show=False)
    return ratios


def table3(run: Run, ablated: pd.DataFrame, swept: pd.DataFrame, steps: Iterable) -> pd.DataFrame:
    """The ablation beside the sweep's methods, in the same worlds. Returns [product, model]."""
    models = ["last week", "rule + orders", *steps, "PFD", "ceiling"]
    errors = ablated.merge(swept).groupby("product")[[*models, "PFD (no orders)"]].mean()
    table = errors[models].mean().rename_axis("model").to_frame("relative error")
    run.table(table, "table3_ablation", "Table 3. The switches, added one at a time.", digits=4)
    return errors


def table4(run: Run, bought: pd.DataFrame) -> pd.DataFrame:
    """The purchase methods' means, beside the published densities. Returns the rows behind them."""
    rows = bought.drop(columns="repeat")
    rows["% above the bound"] = 100 * (rows.cost / rows.bound - 1)
    means = rows.groupby(["types", "instances", "method"], sort=False).mean()
    printed = PAPER[4, "density"].rename_axis(["instances", "method"]).rename("published density")
    limit = run.parameters["time_limit"]
    caption = f"Table 4. Means over solved repeats. Time limit: {limit:g} s (published: 120 s)."
    run.table(means.join(printed), "table4_purchases", caption, data=DRAWN, show=False)
    return rows


def chain(run: Run, replayed: pd.DataFrame) -> pd.DataFrame:
    """What each policy bought, and how that served the demand."""
    found, origins, level = {}, replayed.origin.nunique(), run.parameters["service_level"]
    for name, rows in replayed.groupby("policy", sort=False):
        served = metrics.coverage_of(np.hstack([*rows.supplied]), np.vstack([*rows.actual]))
        found[name] = {"servers an origin": rows.servers.mean(), "cost": rows.cost.mean(), **served}
    table = pd.DataFrame(found).T.rename_axis("policy")
    caption = f"The chain over {origins} origins, at a service level of {level:.0%}."
    run.table(table, "chain", caption, digits=1)
    return table


def purchase_list(run: Run, layouts: pd.DataFrame, servers: pd.DataFrame) -> None:
    """How many servers of each type to buy, and what goes on them."""
    counts = servers.name.map(layouts.groupby("server")["count"].sum()).fillna(0).astype(int)
    caption = "Servers to buy. Memory is in GB, and the cost is for one."
    run.table(servers.assign(count=counts), "purchase_list", caption, digits=1)
    run.table(layouts, "layouts", "What goes on each server.", show=False)


def models(run: Run, rules: Iterable[str], networks: Iterable[str]) -> None:
    """The models that ran, and what would enable the others."""
    family = dict.fromkeys(rules, "rule") | dict.fromkeys(networks, "network")
    skipped = [name for name in run.parameters["slow_rules"] if name not in family]
    absent = {name: str(missing_requirement(name)) for name in skipped}
    absent |= dict.fromkeys(PAPER[2].index.unique("model"), "add it to baselines")
    run.models(family, absent, show=False)
