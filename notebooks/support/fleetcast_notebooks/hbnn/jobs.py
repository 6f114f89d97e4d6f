"""The jobs of notebook 02. Each gives a record for every trace and resource that it forecasts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fleetcast.errors import InputError
from fleetcast.forecasting import Forecaster, Task, backtest
from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.conformal import conformal_bounds
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.reserving import SPREAD_LEVEL, moving_spread, upper_spread
from fleetcast.forecasting.sliding import sliding_quantiles
from fleetcast.forecasting.windows import Trace, split
from fleetcast.forecasting.zero_shot.pretrained import Pretrained
from fleetcast.metrics import service_level, timed
from fleetcast.metrics.service import margin_for

if TYPE_CHECKING:  # it loads torch
    from fleetcast.forecasting import hbnn

Wides = Mapping[str, pd.DataFrame]  # each trace as [resource, time]
LEVELS = (0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)
RULES = ["last value", "ridge", "ridge, moving spread", "ridge, adaptive"]
HOUR, DAY = 12, 288  # in steps
FEWEST = 50  # targets to train on, and to test on, in each trace


def authors_split(wides: Wides, window: int, ahead: int) -> dict[str, Trace]:
    """The authors cut windows first and split those, so every part ends a window late."""
    traces = split(wides, pooled=True)
    late = {
        name: int(np.clip(len(trace.values) - trace.test_start - FEWEST, 0, window + ahead - 1))
        for name, trace in traces.items()
    }
    least = min(late.values())  # or one trace would learn from another's test period
    for name, trace in traces.items():
        if trace.train_end < window + FEWEST:
            raise InputError(
                f"{name} has {trace.train_end} training steps before any trace of its dates is "
                "tested. Cut the traces to the same dates, supply longer ones, or shorten the "
                "window."
            )
        ends = trace.train_end + least, trace.valid_end + least, trace.test_start + late[name]
        traces[name] = Trace(trace.values, *ends)
    return traces


def _alone(wide: pd.DataFrame, window: int, ahead: int, name: str = "A trace") -> Trace:
    return authors_split({name: wide}, window, ahead)[name]


def _compact(values: np.ndarray) -> np.ndarray:
    """Scaled use to one part in 4,000, which takes a third of the room."""
    return (np.round(values * 2**12) / 2**12).astype(np.float32)


def scored(
    actual: np.ndarray,
    mean: np.ndarray,
    spread: np.ndarray,
    first: int,
    *,
    ahead: int,
    memory: int,
    bounds: np.ndarray | None = None,
    rate: float = 0.0,
) -> dict[str, Any]:
    """The scores of a forecast whose test begins at the step `first`. Lists are by LEVELS.

    Its own bounds[step, level] are Gaussian, unless given. A point forecast, with no spread, gets
    the margins that would have met each level before the test.
    """
    if bounds is None and spread.any():
        bounds = mean[:, None] + spread[:, None] * ndtri(LEVELS)
    elif bounds is None:
        bounds = mean[:, None] + [margin_for(actual[:first], mean[:first], q) for q in LEVELS]
    known = np.maximum(np.arange(len(actual)) - ahead + 1, 0)
    calibrated = conformal_bounds(actual, mean, spread, LEVELS, known, memory, rate)

    errors = (actual - mean)[first:]
    found = {"mse": np.mean(errors**2), "mae": np.mean(np.abs(errors))}
    for prefix, every in {"": bounds, "calibrated ": calibrated}.items():
        served = [service_level(actual[first:], b, q) for b, q in zip(every[first:].T, LEVELS)]
        found |= {prefix + score: [each[score] for each in served] for score in ("sr", "tpr", "ql")}
    kept = {"mean": mean, "bound": bounds[:, LEVELS.index(0.95)]}
    return found | {name: _compact(values[first:]) for name, values in kept.items()}


def network(
    sources: Wides,
    targets: Wides,
    resources: Sequence[str],
    settings: "hbnn.Settings",
    seed: int,
    *,
    draws: int,
    memory: int,
    trials: int,
    tuning: Mapping[str, Any] | None = None,
    **changed: Any,
) -> list[dict[str, Any]]:
    """Train on `sources` and forecast `targets`. With `tuning`, also after fine-tuning on each."""
    from fleetcast.forecasting import hbnn

    window, ahead = settings.window, settings.ahead
    every = {name: wide.loc[resources] for name, wide in {**sources, **targets}.items()}
    together = authors_split(every, window, ahead)
    training = {name: together[name] for name in sources}
    settings = hbnn.search(training, settings, trials, seed) if trials else settings
    model, seconds = timed(hbnn.ClusterModel.fit, training, settings, seed, **changed)

    records = []
    for name in targets:
        trace = _alone(every[name], window, ahead, name)
        versions = {False: (model, seconds)}
        if tuning:
            rate = settings.learning_rate
            versions[True] = timed(
                model.fine_tune, {name: trace}, seed, learning_rate=rate, **tuning
            )
        steps = range(trace.train_end, len(trace.values))
        first = trace.test_start - trace.train_end
        for tuned, (own, spent) in versions.items():
            found, predicting = timed(own.predict, trace.values, steps, name, draws, seed)
            assert own.curve
            learning: dict[str, Any] = {
                "curve": own.curve.validation[1:],
                "faults": "; ".join(own.curve.flags),
            }
            learning |= {"training seconds": spent, "forecast seconds": predicting / len(steps)}
            for at, resource in enumerate(resources):
                parts = trace.values[steps, at], found.mean[:, at], found.spread[:, at]
                record = {"trace": name, "resource": resource, "tuned": tuned}
                record |= scored(*parts, first, ahead=ahead, memory=memory)
                for part in ("spread", "aleatoric", "epistemic"):
                    record[part] = getattr(found, part)[first:, at].mean()
                records.append(record | learning)
    return records


def rule(
    model: str, wide: pd.DataFrame, resources: Sequence[str], window: int, ahead: int, memory: int
) -> list[dict[str, Any]]:
    """One of RULES, on one trace."""
    trace = _alone(wide.loc[resources], window, ahead)
    values, first = trace.values, trace.test_start - trace.train_end
    if model == "last value":
        means = values[trace.train_end - ahead : -ahead]
    else:
        early, final = fit_ridge(trace, window, ahead)  # each forecasts only unseen steps
        validation = early.predict(values, range(trace.train_end, trace.test_start))
        means = np.r_[validation, final.predict(values, range(trace.test_start, len(values)))]
    records = []
    for resource, actual, mean in zip(resources, values[trace.train_end :].T, means.T):
        spread = moving_spread(actual - mean, ahead) if "moving" in model else 0 * mean
        rate = 0.01 if "adaptive" in model else 0
        scores = scored(actual, mean, spread, first, ahead=ahead, memory=memory, rate=rate)
        records.append({"resource": resource} | scores)
    return records


def forecaster(
    model: Forecaster,
    wide: pd.DataFrame,
    resources: Sequence[str],
    window: int,
    ahead: int,
    memory: int,
    context: int | None = None,
) -> list[dict[str, Any]]:
    """Any other model, on one trace. It learns from all before the steps that calibrate it."""
    trace = _alone(wide.loc[resources], window, ahead)
    steps = range(max(trace.test_start - memory, trace.train_end), len(trace.values))
    levels = (0.5, *LEVELS)
    task = Task(ahead, min(context or window, steps.start - ahead + 1), DAY, levels)
    series, fell_back = trace.values.T, np.zeros(len(resources), int)
    if isinstance(model, Pretrained):  # which gains from taking many steps in one batch
        quantiles = np.stack([sliding_quantiles(model, each, steps, task) for each in series])
    else:
        found = backtest(model, series, [step - ahead + 1 for step in steps], task)
        quantiles, fell_back = found.quantiles[:, :, -1].swapaxes(0, 1), found.fell_back.sum(axis=0)
    records = []
    for resource, actual, own, failed in zip(resources, series[:, steps], quantiles, fell_back):
        median, upper = at_levels(own, levels, [0.5, SPREAD_LEVEL]).T
        spread = upper_spread(median, upper)
        bounds = own[:, 1:] if spread.any() else None
        first = trace.test_start - steps.start
        scores = scored(actual, median, spread, first, ahead=ahead, memory=memory, bounds=bounds)
        records.append({"resource": resource, "fell back": failed} | scores)
    weights = {"weights": str(model.origin())} if isinstance(model, Pretrained) else {}
    return [record | weights for record in records]


def excerpt(trace: pd.DataFrame, window: int, ahead: int) -> list[dict[str, Any]]:
    """What the pictures and tests need of a trace, with the Breusch-Pagan test's `p`."""
    from statsmodels.api import OLS, add_constant
    from statsmodels.stats.diagnostic import het_breuschpagan

    parts = _alone(trace, window, ahead)
    about = {"validation from": parts.train_end / DAY, "test from": parts.test_start / DAY}
    about |= {"test begins": trace.columns[parts.test_start], "p": np.nan}
    if "memory" in trace.index:
        cpu, memory = add_constant(trace.loc["cpu"].to_numpy()), trace.loc["memory"].to_numpy()
        about["p"] = het_breuschpagan(OLS(memory, cpu).fit().resid, cpu)[1]
    records = []
    for resource, use in trace.iterrows():
        density, edges = np.histogram(use, 50, density=True)
        record = {"resource": resource, "density": density, "edges": edges}
        record |= {"average": use.mean(), "deviation": use.std(), "skew": use.skew()}
        record["hourly"] = _compact(use.resample("1h").mean().to_numpy())
        record["actual"] = _compact(use.to_numpy()[parts.test_start :])
        records.append(record | about)
    return records
