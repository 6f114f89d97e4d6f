"""A fleet's forecast errors, VM by VM, and how those of two models compare."""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.forecasting.backtests import Backtest
from fleetcast.forecasting.quantiles import DECILES
from fleetcast.metrics.leaderboards import window_errors
from fleetcast.metrics.uncertainty import Estimate, bootstrap
from fleetcast_notebooks.cloudcons.cases import Case


def errors_by_vm(case: Case, result: Backtest) -> pd.DataFrame:
    """`window_errors` for each horizon, with each row's `mase` and its mean pinball loss `crps`."""
    deciles, parts = result.at(DECILES).clip(0), []
    for horizon, origins in case.windows.items():
        found = deciles[[result.origins.index(origin) for origin in origins], :, :horizon]
        as_published = window_errors(case.wide, origins, found, case.task.season, robust=False)
        parts.append(as_published.assign(horizon=horizon))
    rows = pd.concat(parts, ignore_index=True)
    scores = {"mase": rows.scaled.where(rows.has_scale), "crps": rows.loss / rows.steps / 2}
    return rows.assign(vm=rows.unique_id, **scores)


def error_ratio(
    errors: pd.DataFrame,
    metric: str,
    duels: Mapping[str, tuple[str, str]],
    seed: int = 0,
    blocks: Mapping[str, int] | None = None,
) -> Estimate:
    """One model's error over another's, with an interval that resamples each fleet's VMs.

    `errors` has `errors_by_vm`'s rows, with their fleet, step and model. `duels` gives each fleet's
    two models. The ratios are averaged geometrically over steps and horizons, then over fleets.
    With `blocks`, each fleet's origins are resampled too, since its VMs may burst together.
    """
    pairs = []  # for each fleet and model, [vm, origin, step and horizon]
    for fleet, models in duels.items():
        rows = errors[(errors.fleet == fleet) & errors.model.isin(models)]
        rows = rows if blocks else rows.assign(origin=0)
        keys = ["vm", "origin", "model", "step", "horizon"]
        table = rows.groupby(keys)[metric].mean().unstack(keys[2:]).sort_index(axis=1)
        shape = rows.vm.nunique(), rows.origin.nunique(), -1
        pairs.append([table[model].to_numpy().reshape(shape) for model in models])

    def ratio(*drawn: np.ndarray) -> float:
        logs = []
        for pair, vms, origins in zip(pairs, drawn, drawn[len(pairs) :]):
            above, below = (np.nansum(each[vms][:, origins], axis=(0, 1)) for each in pair)
            logs.append(np.log(above / below).mean() if below.all() and above.all() else np.nan)
        return float(np.exp(np.mean(logs)))

    sizes = [ours.shape[axis] for axis in (0, 1) for ours, _ in pairs]
    lengths = [1] * len(pairs) + [blocks[fleet] if blocks else 1 for fleet in duels]
    return bootstrap(ratio, *sizes, block=lengths, seed=seed)


def relative_to(baseline: str, errors: pd.DataFrame, seed: int = 0) -> pd.Series:
    """The `error_ratio` of each metric, fleet and model to the baseline."""
    found, fleets, models = {}, errors.fleet.unique(), errors.model.unique()
    for metric, fleet, model in product(["mase", "crps"], fleets, models):
        found[metric, fleet, model] = error_ratio(errors, metric, {fleet: (model, baseline)}, seed)
    return pd.Series(found).rename_axis(["metric", "fleet", "model"])


def most_accurate(ratios: pd.Series, metric: str, among: Iterable[str]) -> pd.Series:
    """Each fleet's best of some models, in the result of `relative_to`."""
    values = ratios[metric].map(lambda estimate: estimate.value)
    return values.unstack("fleet").loc[list(among)].idxmin()
