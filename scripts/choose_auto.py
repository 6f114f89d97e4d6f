"""The evidence for `model="auto"`, as docs/forecasting.md shows it.

Name one part: models, which needs FlowState, or contexts. Both need the public data, and leave out
each data set's last five windows, on which check_levels.py tests the choice.
"""

import sys
from itertools import combinations

import numpy as np
import pandas as pd

import fleetcast
from fleetcast import data
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.data.sets.named import load_named
from fleetcast.forecasting import DECILES
from fleetcast.forecasting.automatic import CONTEXT

LARGE = ["Chronos-2", "Chronos-Bolt", "TimesFM-2.5", "FlowState"]
KEYS, COLUMNS = ["unique_id", "cutoff", "ds"], list(map(str, DECILES))
FLEETS = ["borg2011", "azure2017", "bitbrains", "faststorage"]
# Each case is a data set, a step and a horizon, and then perhaps the windows and their stride.
FOR_MODELS = [(name, "1h", 24) for name in FLEETS]
FOR_MODELS += [("clusters", "5min", 48), ("shavedice", "1D", 28), ("ett1", "1h", 48)]
CASES = [*FOR_MODELS, ("shavedice", "1h", 24), ("azure2017", "5min", 48)]
CASES += [("ett1", "1h", 48, 14, 1013), ("shavedice", "1h", 24, 5, 4007)]  # windows over the years


def sample(name: str, step: str, most: int, left_out: int = 0) -> pd.DataFrame:
    """A seeded sample of the series, without their last `left_out` steps."""
    if name == "clusters":
        each = [data.load_cluster(trace).assign(trace=trace) for trace in PAPER_TRACES]
        table = pd.concat(each).query("unique_id == 'cpu'")
        table = table.assign(unique_id=table.pop("trace"))
    else:
        table = data.load_fleet(name) if name in FLEETS else load_named(name)
    table = data.resample(table, step)
    names = np.random.default_rng(0).permutation(table.unique_id.unique())[:most]
    ends = table.groupby("unique_id").ds.transform("max")
    return table[table.unique_id.isin(names) & (table.ds <= ends - left_out * pd.Timedelta(step))]


def models(name: str, step: str, horizon: int) -> pd.Series:
    """CRPS over seasonal naive's, of each model and of the mean of each pair of the larger ones."""
    table = sample(name, step, 100, 5 * horizon)
    options = {"horizon": horizon, "windows": 3, "context": CONTEXT, "clip": True}
    found = fleetcast.compare(table, [*LARGE, "fracast"], **options).forecasts
    each = {name: rows.set_index(KEYS)[COLUMNS] for name, rows in found.groupby("model")}
    each |= {f"{a} + {b}": (each[a] + each[b]) / 2 for a, b in combinations(LARGE, 2)}
    del each["SeasonalNaive"]
    tables = {name: rows.reset_index() for name, rows in each.items()}
    return fleetcast.compare(table, tables, **options).leaderboard.set_index("model").relative_crps


def contexts(
    name: str, step: str, horizon: int, windows: int = 0, stride: int | None = None
) -> pd.Series:
    """Chronos-2's CRPS from each context, over that from the longest, on about 90 forecasts."""
    table, crps = sample(name, step, 30, 5 * horizon), {}
    options = {"windows": windows or 90 // table.unique_id.nunique(), "stride": stride}
    for steps in (512, 672, 1024, CONTEXT):
        found = fleetcast.compare(
            table, ["Chronos-2"], horizon, context=steps, clip=True, **options
        )
        crps[steps] = found.leaderboard.set_index("model").crps["Chronos-2"]
    return pd.Series(crps) / crps[CONTEXT]


if __name__ == "__main__":
    score, cases = {"models": (models, FOR_MODELS), "contexts": (contexts, CASES)}[sys.argv[1]]
    scores = pd.DataFrame({str(case): score(*case) for case in cases})
    print(scores.assign(mean=np.exp(np.log(scores).mean(axis=1))).T.round(3).to_string())
