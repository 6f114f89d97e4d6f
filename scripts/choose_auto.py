"""The evidence for `model="auto"`, as docs/forecasting.md shows it.

Models and mixes are scored on three windows that precede each data set's last five, on which
check_levels.py tests the choice. It needs the public data and FlowState.
"""

from itertools import combinations

import numpy as np
import pandas as pd

import fleetcast
from fleetcast import data
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.data.sets.named import load_named
from fleetcast.forecasting import DECILES
from fleetcast.forecasting.automatic import CONTEXT

FLEETS = ["borg2011", "azure2017", "bitbrains", "faststorage"]
LARGE = ["Chronos-2", "Chronos-Bolt", "TimesFM-2.5", "FlowState"]
KEYS, COLUMNS = ["unique_id", "cutoff", "ds"], list(map(str, DECILES))


def earlier(table: pd.DataFrame, step: str, horizon: int, most: int) -> tuple[pd.DataFrame, int]:
    """A seeded sample of the series, without their last five windows."""
    table = data.resample(table, step)
    names = np.random.default_rng(0).permutation(table.unique_id.unique())[:most]
    ends = table.groupby("unique_id").ds.transform("max")
    kept = table.unique_id.isin(names) & (table.ds <= ends - 5 * horizon * pd.Timedelta(step))
    return table[kept], horizon


def cases() -> dict[str, tuple[pd.DataFrame, int]]:
    clusters = [
        data.load_cluster(name).query("unique_id == 'cpu'").assign(unique_id=name)
        for name in PAPER_TRACES
    ]
    return {name: earlier(data.load_fleet(name), "1h", 24, 100) for name in FLEETS} | {
        "clusters": earlier(pd.concat(clusters, ignore_index=True), "5min", 48, 12),
        "shavedice": earlier(load_named("shavedice"), "1D", 28, 47),
        "ett1": earlier(load_named("ett1"), "1h", 48, 7),
    }


def scores(table: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Of each model, and of the mean of each pair of the larger ones."""
    options = {"horizon": horizon, "windows": 3, "context": CONTEXT, "clip": True}
    found = fleetcast.compare(table, [*LARGE, "fracast"], **options).forecasts
    each = {name: rows.set_index(KEYS)[COLUMNS] for name, rows in found.groupby("model")}
    each |= {f"{a} + {b}": (each[a] + each[b]) / 2 for a, b in combinations(LARGE, 2)}
    del each["SeasonalNaive"]
    tables = {name: rows.reset_index() for name, rows in each.items()}
    return fleetcast.compare(table, tables, **options).leaderboard.set_index("model")


def choose() -> None:
    boards = pd.concat({name: scores(*case) for name, case in cases().items()}, names=["data"])
    crps = boards.relative_crps.unstack("data")
    crps["geometric mean"] = np.exp(np.log(crps).mean(axis=1))
    print(crps.sort_values("geometric mean").round(3).to_string())
    print(boards.coverage.unstack("data").round(3).to_string(), flush=True)


if __name__ == "__main__":
    choose()
