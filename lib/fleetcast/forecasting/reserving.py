"""`fleetcast.reserve`: how much to set aside so that demand is met at a service level.

It is a forecast, plus its spread times a quantile of the latest errors, each of which is counted in
its own forecast's spread.
"""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fleetcast.arguments import check
from fleetcast.data.sets.named import load_panel
from fleetcast.errors import InputError
from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.conformal import conformal_bounds
from fleetcast.forecasting.gaps import filled
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.registry import PRETRAINED, forecaster, name_of
from fleetcast.forecasting.sliding import sliding_quantiles
from fleetcast.forecasting.windows import Trace
from fleetcast.forecasting.zero_shot.pretrained import Pretrained

Forecast = tuple[np.ndarray, np.ndarray]  # the centre and the spread at each target
CONTEXT, WINDOW = 576, 288  # steps that a pretrained model and the others look at, at most
SPREAD_LEVEL = 0.95  # a pretrained model's spread is read off this quantile
HALF_LIVES = (6, 288)  # in steps, of the two running means of ridge's absolute errors


def reserve(
    data: Any,
    level: float = 0.95,
    ahead: int = 3,
    *,
    model: str | Forecaster = "network",
    memory: int = 576,
    step: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> pd.DataFrame:
    """For each series, what to reserve for the step that lies `ahead` of its last reading.

    data:   as for `fleetcast.forecast`, with its `step` and reading options.
    level:  the share of steps at which demand should stay within the reservation.
    model:  "network", which reserved least CPU in notebook 02; "ridge"; or a pretrained model.
    memory: how many past forecasts set the margin. Each is made anew in every call.

    The result has unique_id, ds, forecast and reserve, and `covered`: the share of the latest
    steps that the same method covered. Its `attrs` hold the "model" and "notes" on repairs.

    >>> aside = fleetcast.reserve("examples/usage.csv", level=0.95, model="ridge")
    >>> list(aside)
    ['unique_id', 'ds', 'forecast', 'reserve', 'covered']
    """
    check(level=level or 0, ahead=ahead, memory=memory, seed=seed)
    fewest = max(math.ceil(level / (1 - level) - 1e-9), 10)  # errors, to have one at that level
    if memory < fewest:
        raise InputError(f"A level of {level} needs a memory of {fewest} or more. Raise memory.")
    model = forecaster(model) if isinstance(model, str) and model in PRETRAINED else model
    if not isinstance(model, Pretrained) and model not in ("network", "ridge"):
        raise InputError(f"model must be network, ridge or one of {', '.join(PRETRAINED)}.")
    panel = load_panel(data, step, **reading)

    pasts = []
    for name, values in zip(panel.ends.index, panel.values):
        values = values[np.isfinite(values).argmax() :]
        first, to_learn = max(len(values) - memory, len(values) // 2), 4 * max(ahead + 1, 4)
        if np.isfinite(values[first:]).sum() < fewest or first < to_learn:
            raise InputError(
                f"{name} has too few readings. At a level of {level} and {ahead} steps ahead it "
                f"needs {2 * max(fewest, to_learn)}, the later half without gaps. Supply more, or "
                "lower the level."
            )
        pasts.append(_Past(values, first, ahead))
    if isinstance(model, Pretrained):
        forecasts = [_by_pretrained(model, past, panel.clock.season) for past in pasts]
    else:
        forecasts = _by_network(pasts, seed) if model == "network" else list(map(_by_ridge, pasts))

    for note in panel.notes:
        warnings.warn(note, stacklevel=2)
    rows = [_reservation(past, *forecast, level) for past, forecast in zip(pasts, forecasts)]
    table = panel.table(np.array([panel.values.shape[1] + ahead - 1])).join(pd.DataFrame(rows))
    used = model if isinstance(model, str) else name_of(model)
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


class _Past:
    """A series over its usual size. Its `targets` are the steps from `first` to the wanted one."""

    def __init__(self, values: np.ndarray, first: int, ahead: int) -> None:
        self.unit, self.ahead = np.nanmean(np.abs(values)) or 1.0, ahead
        self.trace = Trace(filled(values[None]).T / self.unit, int(0.8 * first), first, first)
        self.targets = range(first, len(values) + ahead)
        self.actual = np.r_[values[first:] / self.unit, np.full(ahead, np.nan)]
        self.window = min(WINDOW, first // 16 * 4)  # the network reads four steps at a time


def _by_pretrained(model: Pretrained, past: _Past, season: int) -> Forecast:
    context = min(CONTEXT, past.targets.start - past.ahead + 1)
    task = Task(past.ahead, context, season, (0.5, SPREAD_LEVEL))
    centre, upper = sliding_quantiles(model, past.trace.values[:, 0], past.targets, task).T
    return centre, upper_spread(centre, upper)


def _by_ridge(past: _Past) -> Forecast:
    _, ridge = fit_ridge(past.trace, past.window, past.ahead)
    centre = ridge.predict(past.trace.values, past.targets)[:, 0]
    return centre, moving_spread(past.actual - centre, past.ahead)


def _by_network(pasts: list[_Past], seed: int) -> list[Forecast]:
    """One network for all the series, which learns ridge's errors on each, and their spread."""
    from fleetcast.forecasting.hbnn import ClusterModel, Settings  # loads torch

    window = min(past.window for past in pasts)
    budget: dict[str, Any] = {"epochs": 20, "batches": 60, "patience": 20}
    settings = Settings("LSTMD", window, pasts[0].ahead, 4, 4, anchored=True, **budget)
    named = {str(number): past for number, past in enumerate(pasts)}
    model = ClusterModel.fit({name: past.trace for name, past in named.items()}, settings, seed)
    found = [model.predict(past.trace.values, past.targets, name) for name, past in named.items()]
    return [(each.mean[:, 0], each.spread[:, 0]) for each in found]


def _reservation(
    past: _Past, centre: np.ndarray, spread: np.ndarray, level: float
) -> dict[str, float]:
    """The last forecast is the answer, and the errors of the others set its margin."""
    actual, ahead = past.actual, past.ahead
    # After an idle stretch there is no spread, and any error would count as infinite.
    spread = np.maximum(spread, 0.1 * np.nanmean(np.abs(actual - centre)))

    kept = np.r_[np.flatnonzero(np.isfinite(actual)), len(actual) - 1]
    known = np.searchsorted(kept, kept - ahead, side="right")
    parts = actual[kept], centre[kept], spread[kept]
    bounds = conformal_bounds(*parts, [level], known, memory=len(kept), rate=0)[:, 0]
    floor = -np.inf if (past.trace.values < 0).any() else 0
    later = slice(len(kept) // 2, -1)  # the earlier bounds rest on too few errors
    return {
        "forecast": past.unit * max(centre[-1], floor),
        "reserve": past.unit * max(bounds[-1], floor),
        "covered": np.mean(actual[kept][later] <= bounds[later]),
    }
