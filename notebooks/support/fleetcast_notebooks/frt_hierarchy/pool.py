"""Blend pooled with a pretrained partner: choosing the partner, and the rows that it adds."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import backtest
from fleetcast.forecasting.hierarchical.bands import calibrated
from fleetcast.forecasting.hierarchical.blend.model import fit_blend
from fleetcast.forecasting.hierarchical.pooling import alternating, coherent, task_for
from fleetcast.forecasting.hierarchical.study import Study, quantiles_of
from fleetcast.forecasting.interface import Forecaster
from fleetcast.forecasting.margins import with_margins
from fleetcast.forecasting.registry import forecaster, missing_requirement
from fleetcast.forecasting.zero_shot.pretrained import Tunable
from fleetcast.metrics.cost import timed
from fleetcast_notebooks.frt_hierarchy.jobs import summary

POOL, ALONE = "Pool", "pretrained alone"


class Partner(NamedTuple):
    model: Forecaster
    calendar: bool  # it is told each step's place in the season
    tuning: Mapping[str, Any] | None  # the arguments of `fine_tuned`


def partners(settings: Mapping[str, Mapping[str, Any]], seed: int) -> dict[str, Partner]:
    """Those of the notebook's `candidates` that can run here. The others get a warning."""
    found = {}
    for label, own in settings.items():
        if why := missing_requirement(own["model"], own.get("options")):
            print(f"warning: {label} is not run: {why}", file=sys.stderr)
            continue
        model = forecaster(own["model"], own.get("options"), seed=seed)
        found[label] = Partner(model, own.get("calendar", False), own.get("tuning"))
    return found


def before_the_test(studies: Mapping[str, Study], count: int) -> dict[str, Study]:
    """For each study that is long enough, `count` origins whose targets precede all of its own."""
    found = {}
    for name, study in studies.items():
        with suppress(InputError):
            found[name] = Study.of(study.hierarchy.until(study.origins[-1]), study.horizon, count)
    return found


def blend_paths(study: Study, steps: int, samples: int, seed: int) -> list[np.ndarray]:
    """Blend's paths at each origin, from one training before the earliest."""
    pasts = [study.hierarchy.until(origin) for origin in study.origins]
    blend = fit_blend(pasts[-1], study.horizon, seed, steps, progress=False)
    drawn = [blend.sample(past, study.horizon, samples, seed) for past in pasts]
    return [calibrated(blend, past, paths, seed) for past, paths in zip(pasts, drawn)]


def partner_paths(
    partner: Partner, study: Study, templates: list[np.ndarray]
) -> tuple[list[np.ndarray], int]:
    """The partner's coherent paths at each origin, and the count of its forecasts that failed."""
    model, past = partner.model, study.hierarchy.until(study.origins[0]).as_now()
    long_enough = study.origins[-1] >= 3 * study.horizon
    if partner.tuning and long_enough and isinstance(model, Tunable):
        model = model.fine_tuned(**partner.tuning)
    covariates = None
    if partner.calendar:
        angle = 2 * np.pi * np.arange(study.origins[0] + study.horizon) / past.season
        covariates = np.tile([np.sin(angle), np.cos(angle)], (len(past.summing), 1, 1))
    task = task_for(past, study.horizon)
    result = backtest(model, past.values, study.origins, task, covariates=covariates)
    result = with_margins(result, model, past.values, task, covariates)
    paths = [coherent(past, *pair) for pair in zip(result.quantiles, templates)]
    return paths, int(result.fell_back.sum())


def mixes(case: tuple[Study, list[np.ndarray]], partner: Partner) -> pd.DataFrame:
    """A row for each origin and each way to use the partner. `case` has Blend's paths."""
    study, templates = case
    theirs, failed = partner_paths(partner, study, templates)
    rows = []
    for origin, blend, own in zip(study.origins, templates, theirs):
        actual = study.case(origin).actual
        ways = {"alone": own, "pooled": alternating(blend, own), "averaged": (blend + own) / 2}
        for mix, paths in (ways | {"Blend": blend}).items():
            rows.append({"mix": mix, "quantiles": quantiles_of(paths), "actual": actual})
    return pd.DataFrame(rows).assign(failed=failed)


def ours(
    study: Study, back: int, seed: int, *, partner: Partner | None, steps: int, samples: int
) -> pd.DataFrame:
    """The rows of Blend, the partner alone and their pool, at one origin."""
    origin, horizon = study.origins[back], study.horizon
    past, actual = study.case(origin)
    network, training = timed(fit_blend, past, horizon, seed, steps, False)
    blend, sampling = timed(network.sample, past, horizon, samples, seed)
    blend, checking = timed(calibrated, network, past, blend, seed)
    rows = {"Blend": summary(network, blend, training + checking, sampling)}
    if partner:
        one_origin = Study(study.hierarchy, horizon, (origin,))
        (own,), failed = partner_paths(partner, one_origin, [blend])
        for name, paths in {ALONE: own, POOL: alternating(blend, own)}.items():
            rows[name] = {"quantiles": quantiles_of(paths), "point": paths.mean(axis=0)}
        rows[ALONE]["failed"] = failed
    return pd.DataFrame([row | {"model": name, "actual": actual} for name, row in rows.items()])
