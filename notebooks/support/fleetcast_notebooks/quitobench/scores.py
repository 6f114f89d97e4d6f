"""Every model's errors and ranks, in the forms that the tables, figures and claims share."""

import pandas as pd

from fleetcast.metrics import Estimate, geometric_ratio, typical

SETTING = ["part", "item", "mode", "context", "horizon"]


class Scores:
    """Seeds are averaged, and then the models are ranked on each item in each setting.

    `plain` has the rows of the models in `family`, which serve every mode, and `learned` those of
    the `networks`, by either recipe. `regimes` is by item.
    """

    def __init__(
        self,
        plain: pd.DataFrame,
        family: dict,
        learned: pd.DataFrame,
        networks: dict,
        regimes: pd.Series,
    ) -> None:
        self.networks = list(networks)
        self.family = dict.fromkeys(learned.model, "as published") | family
        self.family |= dict.fromkeys(self.networks, "neural")
        rows = pd.concat([learned, *(plain.assign(mode=m) for m in learned["mode"].unique())])
        table = rows.groupby([*SETTING, "model"], as_index=False)[["mae", "mse", "size"]].mean()
        table[["rank", "mse rank"]] = table.groupby(SETTING)[["mae", "mse"]].rank()
        table["family"], table["regime"] = table.model.map(self.family), table["item"].map(regimes)
        table["forecastability"] = table.regime.str.split("_").str[-1]
        self.valid, self.test = table[table.part == "valid"], table[table.part == "test"]

        self.ranks = self.test.pivot_table("rank", "item", "model")
        self.maes = self.test.pivot_table("mae", "item", "model", aggfunc=typical)
        self.order = list(self.ranks.mean().sort_values().index)
        self.yardstick = "ES" if "ES" in family else "SeasonalNaive"
        # The best network is picked on validation, and its rivals on the test part.
        self.best = self.valid.groupby("model")["rank"].mean()[self.networks].idxmin()
        overall = self.maes.apply(typical)
        self.rule = overall[[name for name in family if family[name] == "baseline"]].idxmin()
        self.rival = overall.drop(self.best).idxmin()

    def by(self, factor: str) -> pd.DataFrame:
        """The typical test MAE [model, value of `factor`], with the best ranked model first."""
        return self.test.pivot_table("mae", "model", factor, aggfunc=typical).loc[self.order]


def ratio(rows: pd.DataFrame, column: str, over: tuple, seed: int) -> Estimate | None:
    """The typical MAE where `column` has the first value in `over`, over that at the second."""
    first, second = (rows[rows[column] == at].groupby("item").mae.agg(typical) for at in over)
    if first.empty or second.empty or over[0] == over[1]:
        return None
    return geometric_ratio(first, second, paired=first.index.equals(second.index), seed=seed)
