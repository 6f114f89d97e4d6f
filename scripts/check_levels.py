"""How often stated levels held on public data that the method had not seen, as the docs show it.

Name one part: forecast or hierarchy (ten minutes or more), demand or runway (under a minute each).
"""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd

from fleetcast.data.sets.grouped import load_hierarchy
from fleetcast.data.sets.named import load_panel
from fleetcast.forecasting import DECILES, Task, forecaster, forecasts, hierarchical
from fleetcast.forecasting.automatic import Automatic
from fleetcast.forecasting.pfd import best_forecast
from fleetcast.forecasting.pfd.choice import AHEAD
from fleetcast.metrics import crps
from fleetcast_notebooks.pfd_supply.jobs import NO_ORDERS
from fleetcast_planner.runway.trend import band, weekly_peaks

FLEETS = ["borg2011", "azure2017", "bitbrains", "bitbrains_july", "faststorage"]
HOURLY = dict.fromkeys([*FLEETS, "shavedice"], 24) | {"ett1": 48}  # and their horizons
HIERARCHIES = {"tourism": 8, "tourism_l": 12, "traffic": 1, "traffic_clean": 1, "shavedice": 24}


def forecast() -> pd.DataFrame:
    """On the last five windows of up to 48 series of each hourly set, from three months at most."""
    rows = {}
    models = {name: forecaster(name) for name in ("Chronos-2", "auto", "SeasonalMedian")}
    models["auto, on fracast"] = Automatic(forecaster("fracast"))
    for fleet, horizon in HOURLY.items():
        values = load_panel(fleet, "1h").values
        values = np.random.default_rng(1).permutation(values[np.isfinite(values[:, -240])])[:48]
        task, end = Task(horizon, 2160, 24, (*DECILES, 0.95, 0.99)), values.shape[1]
        actual = values[:, -5 * horizon :].reshape(-1, 5, horizon).swapaxes(0, 1)
        origins, known = range(end - 5 * horizon, end, horizon), np.isfinite(actual)
        for name, model in models.items():
            found = forecasts.run(model, values, origins, task, 2160, None, True).quantiles[known]
            below = (actual[known][:, None] <= found).mean(axis=0)
            rows[name, fleet] = [*below[-3:], crps(actual[known], found[:, :9])]
    return pd.DataFrame(rows, [0.9, 0.95, 0.99, "CRPS"]).T.sort_index()


def hierarchy() -> pd.DataFrame:
    """The 90% band, at notebook 05's five origins. Each level of a hierarchy counts alike."""
    rows = {}
    for name, horizon in HIERARCHIES.items():
        study, held = hierarchical.Study.of(load_hierarchy(name), horizon, 5), []
        for past, actual in map(study.case, study.origins):
            low, high = np.quantile(hierarchical.forecast(past, horizon), [0.05, 0.95], axis=0)
            inside = (low <= actual) & (actual <= high)
            held += [inside.loc[names].mean(axis=None) for names in past.levels.values()]
        rows[name] = np.mean(held)
    return pd.Series(rows, name="held").to_frame()


def by_region(step: str) -> tuple[np.ndarray, np.ndarray]:
    panel = load_panel("shavedice", step)
    return panel.values, pd.DataFrame(panel.values).groupby(panel.ends.index.str[0]).sum().values


def demand() -> pd.DataFrame:
    """The level 0.95, from an origin every 30 days of the second year."""
    products, regions = by_region("1D")
    rows = {}
    for name, values in {"products": products, "regions": regions, "total": regions.sum(0)}.items():
        values, covered = np.atleast_2d(values), []
        for origin in range(365, 731, 30):
            sold = values[values[:, :origin].any(axis=1)]
            bound = best_forecast(sold[:, :origin], NO_ORDERS, 365).bound(0.95)
            covered.append(sold[:, origin : origin + 365] <= bound)
        by_day = np.concatenate(covered).mean(axis=0)
        rows[name] = {last: by_day[first:last].mean() for first, last in pairwise(AHEAD[:-1])}
    return pd.DataFrame(rows).T.rename_axis(columns="up to so many days ahead")


def runway() -> pd.DataFrame:
    """The 80% band, from every week, for each region and their total."""
    regions, rows = by_region("1h")[1], []
    for peaks in map(weekly_peaks, [*regions, regions.sum(axis=0)]):
        for history in (2, 4, 8, 13, 26, 52):
            for now in range(history, len(peaks) - 3):
                ahead = np.array([weeks for weeks in (4, 13, 26, 52) if now + weeks <= len(peaks)])
                low, _, high = band(peaks[now - history : now], ahead)
                actual = peaks[now + ahead - 1]
                rows += [
                    (history, *each) for each in zip(ahead, (low <= actual) & (actual <= high))
                ]
    table = pd.DataFrame(rows, columns=["weeks of history", "weeks ahead", "held"])
    return table.pivot_table("held", "weeks of history", "weeks ahead")


if __name__ == "__main__":
    parts = {"forecast": forecast, "hierarchy": hierarchy, "demand": demand, "runway": runway}
    print(parts[sys.argv[1]]().round(4).to_string())
