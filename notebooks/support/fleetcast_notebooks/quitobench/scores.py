"""Every model's errors and ranks, in the forms that the tables, figures and claims share."""

import pandas as pd

from fleetcast.metrics import (
    Estimate,
    bootstrap,
    geometric_ratio,
    mean_interval,
    ratio_interval,
    typical,
)
from fleetcast.metrics.uncertainty import ENOUGH_TO_RESAMPLE, FromFewCases

# An MAE below this is as good as none, and a geometric mean should not count its digits.
FLOOR = 0.01
SETTING = ["part", "item", "mode", "context", "horizon"]


class Scores:
    """Seeds are averaged, and then the models are ranked on each item in each setting.

    A model that has no `family` is a network's second recipe. It is kept in `aside` and is not
    ranked, so that no model counts twice. `regimes` is by item.
    """

    def __init__(self, rows: pd.DataFrame, family: dict[str, str], regimes: pd.Series) -> None:
        table = rows.groupby([*SETTING, "model"], as_index=False)[["mae", "mse", "size"]].mean()
        table["family"], table["regime"] = table.model.map(family), table["item"].map(regimes)
        table["forecastability"] = table.regime.str.split("_").str[-1]
        table["entry"] = table.model + " at " + table.context.astype(str)
        self.aside = table[table.family.isna() & (table.part == "test")]
        table = table.dropna(subset="family").copy()
        table[["rank", "mse rank"]] = table.groupby(SETTING)[["mae", "mse"]].rank()
        self.valid, self.test = table[table.part == "valid"], table[table.part == "test"]

        self.family = family
        self.ranks = self.test.pivot_table("rank", "item", "model")
        self.maes = self.test.pivot_table("mae", "item", "model")
        self.order = list(self.ranks.mean().sort_values().index)
        # The strongest rivals: the best simple rule, and the best pair of a rule and a context.
        rules = self.test[self.test.family == "baseline"]
        self.rule, self.rule_entry = (
            rules.groupby(by).mae.mean().idxmin() for by in ("model", "entry")
        )

    def members(self, *families: str) -> list[str]:
        return [name for name, family in self.family.items() if family in families]

    def picked(self, *families: str, context: int | None = None) -> str | None:
        """The model of these families with the best mean rank on the validation part."""
        rows = self.valid[self.valid.family.isin(families)]
        rows = rows if context is None else rows[rows.context == context]
        return rows.groupby("model")["rank"].mean().idxmin() if len(rows) else None

    def entry(self, *families: str) -> str | None:
        """Their model and context with the lowest mean MAE on the validation part."""
        rows = self.valid[self.valid.family.isin(families)]
        return rows.groupby("entry").mae.mean().idxmin() if len(rows) else None

    def by(self, factor: str) -> pd.DataFrame:
        """The mean test MAE [model, value of `factor`], with the best ranked model first."""
        return self.test.pivot_table("mae", "model", factor).loc[self.order]

    def places(self, seed: int) -> pd.Series:
        """Each model's place, as a range over the models whose rank does not clearly differ."""
        places = {}
        for model in self.order:
            others = [other for other in self.order if other != model]
            gaps = [mean_interval(self.ranks[model] - self.ranks[o], seed=seed) for o in others]
            first = 1 + sum(gap.low > 0 for gap in gaps)
            last = len(self.order) - sum(gap.high < 0 for gap in gaps)
            places[model] = str(first) if first == last else f"{first} to {last}"
        return pd.Series(places)


def ratio(
    rows: pd.DataFrame, column: str, over: tuple, seed: int, geometric: bool = False
) -> Estimate | None:
    """The mean MAE where `column` has the first value in `over`, over that at the second."""
    average = typical if geometric else "mean"
    first, second = (rows[rows[column] == at].groupby("item").mae.agg(average) for at in over)
    if first.empty or second.empty or over[0] == over[1]:
        return None
    paired = first.index.equals(second.index)
    if geometric:
        return geometric_ratio(first, second, paired=paired, seed=seed)
    if paired:
        return ratio_interval(first, second, seed=seed)
    above, below = first.to_numpy(), second.to_numpy()
    sizes = len(above), len(below)
    found = bootstrap(lambda i, j: above[i].mean() / below[j].mean(), *sizes, seed=seed)
    return FromFewCases(*found) if min(sizes) < ENOUGH_TO_RESAMPLE else found
