"""What the parameters ask for: demand, customers, extractors and slow rules."""

import math
from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.data import orders, to_wide, weights
from fleetcast.data.sets import hardware
from fleetcast.data.sets.products import load_demand
from fleetcast.data.sets.simulators import Habits, simulate_orders
from fleetcast.errors import some
from fleetcast.forecasting import Forecaster, forecaster, missing_requirement
from fleetcast_notebooks.harness import Run, cases
from fleetcast_notebooks.pfd_supply.jobs import World, by_forecaster, ordered_so_far
from fleetcast_notebooks.pfd_supply.parameters import BUILT_IN
from fleetcast_readers.messages.chat_server import TOO_LONG
from fleetcast_readers.series import daily

# The library's own, which the notebook reaches through this module.
instance_types, server_types = hardware.load_instance_types, hardware.load_server_types
orders_by_day = daily.orders_by_day


def demand(run: Run, catalogue: pd.DataFrame) -> tuple[str, pd.DataFrame, pd.DataFrame, list]:
    """Its name, vCPUs [product, day] without and with simulated customers, and the messages."""
    name, requests, seed = (run.parameters[key] for key in ("demand", "requests", "seed"))
    table = load_demand(name, seed)
    source = run.data(name, table, "simulated" if name == "sim_demand" else "substitute")
    organic = observed = to_wide(table)
    messages = orders.read_requests(requests) if requests else []
    if name in BUILT_IN:
        habits = Habits(run.parameters["stay"] or math.inf)
        customers = simulate_orders(organic, catalogue, run.parameters["order_rate"], habits, seed)
        observed, messages = organic + customers.taken, customers.requests
    if messages:
        texts = pd.DataFrame({"text": [message.text for message in messages]})
        run.data(requests or "customers", texts, "substitute" if requests else "simulated")
    return source, organic, observed, messages


def worlds(run: Run, organic: pd.DataFrame, catalogue: pd.DataFrame) -> pd.Series:
    """A `World` for each setting and draw of the sweep. A user's own demand gets none."""
    sweep, rate, found = run.parameters["sweep"], run.parameters["order_rate"], {}
    if sweep and run.parameters["demand"] in BUILT_IN:
        axes = sweep["stay"], sweep["reliability"], sweep["size"], range(sweep["draws"])
        for stay, reliability, size, draw in product(*axes):
            habits = Habits(stay or math.inf, reliability, size)
            seed = run.parameters["seed"] + draw
            made = simulate_orders(organic, catalogue, rate, habits, seed)
            world = World((organic + made.taken).to_numpy(), made.orders, made.foreseen, seed)
            found[f"{stay} days" if stay else "for good", reliability, size, draw] = world
    return cases(found, "stay", "reliability", "size", "draw")


def extractors(run: Run) -> dict[str, Callable]:
    """The rules, and the language models that the parameters name."""
    given = run.parameters
    found: dict[str, Callable] = {"rules": orders.extract_by_rules}
    if given["local_model"]:
        model = orders.LocalModel.load(given["local_model"])
        run.weights["local_model"] = weights.origin(given["local_model"], model.weights)
        found |= {"model": model.extract, "both": model.with_rules}
    if given["llm_endpoint"]:
        llm = orders.LanguageModel(given["llm_endpoint"], given["llm_model"], given["llm_timeout"])
        found["llm"], run.weights["llm"] = llm.extract, llm.origin()
    return found


def read(run: Run, extract: Callable, messages: Iterable, types: pd.DataFrame, label: str) -> list:
    """Each message's extraction. The work stays on this machine."""
    jobs = {number: (message, types) for number, message in enumerate(messages)}
    found = run.map(extract, jobs, label, local=True)
    if long := [jobs[key][0] for key, each in found.items() if TOO_LONG in each.review]:
        named = some([f"{message.user} on {message.sent}" for message in long])
        run.say(label, f"{len(long)} messages were too long for the model: those of {named}.")
    return list(found.values())


def slow_forecasts(run: Run, past: np.ndarray) -> dict[str, np.ndarray]:
    """By each of `slow_rules` that is installed. Says how often each one failed."""
    horizon = run.parameters["horizon"]
    return _forecasts(run, {name: (model, past, horizon) for name, model in _slow(run).items()})


def told_the_orders(
    run: Run, past: np.ndarray, ordered: pd.DataFrame, origins: range
) -> dict[str, np.ndarray]:
    """By those of `slow_rules` that take a covariate: the running sum of the vCPUs ordered."""
    history, horizon, products = past.shape[1], run.parameters["horizon"], len(past) // len(origins)
    sums = [ordered_so_far(ordered, products, o, range(o - history, o + horizon)) for o in origins]
    arguments = past, horizon, np.concatenate(sums)[:, None]
    able = {name: model for name, model in _slow(run).items() if model.takes_covariates}
    return _forecasts(run, {f"{n}, orders as a covariate": (able[n], *arguments) for n in able})


def _slow(run: Run) -> dict[str, Forecaster]:
    names = run.parameters["slow_rules"]
    return {name: forecaster(name) for name in names if not missing_requirement(name)}


def _forecasts(run: Run, jobs: dict[str, tuple]) -> dict[str, np.ndarray]:
    found = run.map(by_forecaster, jobs, " and ".join(jobs)) if jobs else {}
    for name, (_, failed) in found.items():
        if failed:
            run.say(name, f"Seasonal naive stood in for {failed} failed forecasts of {name}.")
    return {name: forecast for name, (forecast, _) in found.items()}
