"""Which models and VMs take part, and their forecasts and placements as jobs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.data import clean, resample, to_wide
from fleetcast.errors import InputError
from fleetcast.forecasting import Forecaster, registry
from fleetcast_notebooks.cloudcons.cases import Case, without_outage
from fleetcast_notebooks.cloudcons.fleet_errors import errors_by_vm
from fleetcast_notebooks.cloudcons.tables import cleaning, paper_scores
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.harness.experiments import tidy


def lineup(models: list[str], options: Mapping) -> tuple[dict[str, str], dict[str, str]]:
    """The family of each model that can run, and what the rest, and the paper's others, lack."""
    return registry.lineup(models, options, paper_scores().columns)


def build(run: Run, name: str, steps: int = 1, accuracy: bool = False, **budget: int) -> Forecaster:
    """A model with the run's options. A network trains for `steps`, times its own factor."""
    given, own = run.parameters, run.parameters["training"].get(name, {})
    options = given["model_options"].get(name, {})
    if accuracy and "quantiles" not in options:
        options = options | given["accuracy_options"].get(name, {})
    budget |= {
        "steps": steps * own.get("times", 1),
        "trials": given["trials"],
        "seed": given["seed"],
    }
    settings = {key: value for key, value in own.items() if key != "times"}
    return registry.forecaster(name, options, settings=settings, **budget)


def load(run: Run, names: Iterable[str]) -> tuple[dict[str, str], dict[str, pd.DataFrame]]:
    """The name to show for each fleet, and its cleaned readings by that name."""
    given, label, cleaned, logs = run.parameters, {}, {}, {}
    limits = {key: given[key] for key in ("min_days", "max_missing")}
    for name in dict.fromkeys(names):
        fleet, raw = run.fleet(name, given["simulated_vms"])
        raw, days = without_outage(raw)
        if days:
            run.say(f"outage {fleet}", f"{days} days of {fleet} are cut out: it was not recorded.")
        label[name], (cleaned[fleet], logs[fleet]) = fleet, clean(raw, **limits)
    cleaning(run, logs)
    return label, cleaned


def runnable(run: Run, family: Mapping[str, str]) -> list[str]:
    """The pretrained models that can be asked anything here, or else seasonal naive."""
    options = run.parameters["model_options"]
    names = [name for name in family if "quantiles" not in options.get(name, {})]
    return [name for name in names if family[name] == "zero-shot"] or ["SeasonalNaive"]


def tunable(family: Mapping[str, str], options: Mapping) -> list[str]:
    """The models that can be trained further here, which one read from a file cannot."""
    able = [name for name in registry.TUNABLE if name in family]
    return [name for name in able if "quantiles" not in options.get(name, {})]


def sample(wide: pd.DataFrame, size: int | None, seed: int) -> pd.DataFrame:
    return wide if size is None or size >= len(wide) else wide.sample(size, random_state=seed)


def within_limits(fleet: str, case: Case, least: float, most: float | None) -> pd.Series:
    """Whether each VM's mean use, before the first scenario, lies between the limits."""
    busy = case.wide.iloc[:, : case.origins[0]].mean(axis=1).between(least, most or np.inf)
    if not busy.any():
        raise InputError(
            f"{fleet} has no VM between min_use and max_use. "
            "If its use does not run from 0 to 1, set max_use to null."
        )
    return busy


def windows(run: Run, fleets: Mapping, frequencies: Mapping, hours: int, vms: int | None) -> dict:
    """The accuracy study's case for each training, by fleet, step and longest horizon."""
    cases, apart = {}, run.parameters["train_per_horizon"]
    for (fleet, readings), (step, setting) in product(fleets.items(), frequencies.items()):
        wide = sample(to_wide(resample(readings, step), hours), vms, run.parameters["seed"])
        for group in [[h] for h in setting["horizons"]] if apart else [setting["horizons"]]:
            cases[fleet, step, max(group)] = Case.for_accuracy(wide, setting["context"], group)
    return cases


def forecast(run: Run, jobs: Mapping[tuple, tuple], stage: str) -> tuple[dict, pd.DataFrame]:
    """The result of each job, and all their errors by VM.

    A job is `Case.forecast`'s arguments. Its key is the fleet, the model and, optionally, the step.
    """
    results, errors = run.map(Case.forecast, jobs, stage), []
    for key, (case, *_) in jobs.items():
        labels = {"step": "1h"} | dict(zip(("fleet", "model", "step"), key))
        errors.append(errors_by_vm(case, results[key]).assign(**labels))
    return results, pd.concat(errors, ignore_index=True) if errors else pd.DataFrame()


def with_past(run: Run, cases: Mapping, models: Mapping, days: int, done: Mapping) -> dict:
    """By fleet and model: the forecasts of the scenarios, after those of some earlier `days`."""
    jobs = {(fleet, name): (cases[fleet], models[name]) for fleet in cases for name in models}
    rest = {key: job for key, job in jobs.items() if key not in done}
    found = {**done, **run.map(Case.forecast, rest, "forecasts for the ways")}
    earlier = {}
    for key, (case, model) in jobs.items():
        if origins := case.with_earlier(days).windows[0]:
            earlier[key] = replace(case, windows={0: origins}), model
    for key, past in run.map(Case.forecast, earlier, "earlier forecasts").items():
        quantiles = np.concatenate([past.quantiles, found[key].quantiles])
        found[key] = replace(
            found[key], quantiles=quantiles, origins=past.origins + found[key].origins
        )
    return found


def replay(
    run: Run, decide: Callable, truth: Mapping, plans: Mapping, stage: str, by: str = "setting"
) -> pd.DataFrame:
    """The rows of decide(*truth[fleet], plan) for each of plans[fleet, model, `by`].

    A plan that is a tuple gives several arguments.
    """
    jobs = {}
    for key, plan in plans.items():
        labels = tuple(zip(("fleet", "model", by), key))
        jobs[labels] = truth[key[0]] + (plan if isinstance(plan, tuple) else (plan,))
    return tidy(run.map(decide, jobs, stage))
