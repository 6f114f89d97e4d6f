"""`fleetcast.reserve`: how much to set aside so that demand is met at a service level.

The method is the one that reserved least in notebook 02: a forecast, plus its spread times a
quantile of the latest errors, each counted in its own forecast's spread.
"""

import math
import warnings
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fleetcast.data.sets.named import load_panel
from fleetcast.errors import InputError
from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.conformal import conformal_bounds
from fleetcast.forecasting.gaps import filled
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.registry import PRETRAINED, forecaster, missing_requirement, name_of
from fleetcast.forecasting.sliding import sliding_quantiles
from fleetcast.forecasting.windows import Trace
from fleetcast.forecasting.zero_shot.pretrained import Pretrained

CONTEXT, RIDGE_WINDOW = 576, 288  # steps that a pretrained model and ridge look at, at most
SPREAD_LEVEL = 0.95  # a pretrained model's spread is read off this quantile
HALF_LIVES = (6, 288)  # in steps, of the two running means of ridge's absolute errors


def reserve(
    data: pd.DataFrame | str | Path,
    level: float = 0.95,
    ahead: int = 3,
    *,
    model: str | Pretrained = "auto",
    memory: int = 576,
    step: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """For each series, what to reserve for the step that lies `ahead` of its last reading.

    data:   as for `fleetcast.forecast`, with its `step` and reading options.
    level:  the share of steps at which demand should stay within the reservation.
    model:  a pretrained model, or "ridge". "auto" is Chronos-2, or ridge if that cannot run.
    memory: how many past forecasts set the margin. Each is made anew in every call.

    The result has unique_id, ds, forecast and reserve, and `covered`: the share of the latest
    steps that the same method covered. Its `attrs` hold the "model" and "notes" on repairs.
    """
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, as 0.95 does; got {level!r}.")
    for name, count in {"ahead": ahead, "memory": memory}.items():
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name} must be a whole number of steps, 1 or more; got {count!r}.")
    fewest = max(math.ceil(level / (1 - level) - 1e-9), 10)  # errors, to have one at that level
    if memory < fewest:
        raise InputError(f"A level of {level} needs a memory of {fewest} or more. Raise memory.")
    panel, pretrained = load_panel(data, step, **reading), _pretrained(model)

    rows = []
    for name, values in zip(panel.ends.index, panel.values):
        values = values[np.isfinite(values).argmax() :]
        first = max(len(values) - memory, len(values) // 2)
        if np.isfinite(values[first:]).sum() < fewest or first < 4 * (ahead + 1):
            raise InputError(
                f"{name} has too few readings. At a level of {level} and {ahead} steps ahead it "
                f"needs {2 * max(fewest, 4 * (ahead + 1))}, the later half without gaps. Supply "
                "more, or lower the level."
            )
        task = Task(ahead, min(CONTEXT, first - ahead + 1), panel.clock.season, (0.5, SPREAD_LEVEL))
        rows.append(_reservation(values, first, pretrained, task, level))
    for note in panel.notes:
        warnings.warn(note, stacklevel=2)
    table = panel.table(np.array([panel.values.shape[1] + ahead - 1])).join(pd.DataFrame(rows))
    used = name_of(pretrained) if pretrained else "ridge"
    table.attrs = {"model": used, "notes": panel.notes + panel.gaps()}
    return table


def upper_spread(median: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The standard deviation of a Gaussian that has this median and SPREAD_LEVEL quantile."""
    return (upper - median) / ndtri(SPREAD_LEVEL)


def moving_spread(errors: np.ndarray, ahead: int) -> np.ndarray:
    """For each forecast, the size of the errors known by then. Before any, the first one's."""
    sizes = pd.Series(np.abs(errors))
    quick, slow = (sizes.ewm(halflife=steps).mean() for steps in HALF_LIVES)
    return ((quick + slow) / 2).shift(ahead).bfill().to_numpy()


def _pretrained(model: str | Pretrained) -> Pretrained | None:
    """None stands for ridge."""
    if model == "auto":
        why = missing_requirement("Chronos-2")
        if why:
            warnings.warn(f"auto falls back to ridge, which reserves more. {why}.", stacklevel=3)
        model = "ridge" if why else "Chronos-2"
    found = forecaster(model) if isinstance(model, str) and model in PRETRAINED else model
    if isinstance(found, Pretrained):
        return found
    if model != "ridge":
        raise InputError(f"model must be auto, ridge or one of {', '.join(PRETRAINED)}.")
    return None


def _reservation(
    values: np.ndarray, first: int, model: Pretrained | None, task: Task, level: float
) -> dict[str, float]:
    """Forecast every step from `first` on. The last is the answer, and the others its margin."""
    ahead, series = task.horizon, filled(values[None])[0]
    targets = range(first, len(values) + ahead)
    actual = np.r_[values[first:], np.full(ahead, np.nan)]
    if model:
        centre, upper = sliding_quantiles(model, series, targets, task).T
        spread = upper_spread(centre, upper)
    else:
        trace = Trace(series[:, None], int(0.8 * first), first, first)
        _, ridge = fit_ridge(trace, min(RIDGE_WINDOW, first // 4), ahead)
        centre = ridge.predict(trace.values, targets)[:, 0]
        spread = moving_spread(actual - centre, ahead)
    # After an idle stretch there is no spread, and any error would count as infinite.
    spread = np.maximum(spread, 0.1 * np.nanmean(np.abs(actual - centre)))

    kept = np.r_[np.flatnonzero(np.isfinite(actual)), len(actual) - 1]
    known = np.searchsorted(kept, kept - ahead, side="right")
    parts = actual[kept], centre[kept], spread[kept]
    bounds = conformal_bounds(*parts, [level], known, memory=len(kept), rate=0)[:, 0]
    floor = -np.inf if (series < 0).any() else 0
    later = slice(len(kept) // 2, -1)  # the earlier bounds rest on too few errors
    return {
        "forecast": max(centre[-1], floor),
        "reserve": max(bounds[-1], floor),
        "covered": np.mean(actual[kept][later] <= bounds[later]),
    }
