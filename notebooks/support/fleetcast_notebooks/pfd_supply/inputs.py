"""What the parameters ask for: demand, customers, extractors and slow rules."""

import math
from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
import pandas as pd

from fleetcast.data import daily, orders, to_wide, weights
from fleetcast.data.sets import hardware
from fleetcast.data.sets.products import load_demand
from fleetcast.data.sets.simulators.customers import Habits, simulate_orders
from fleetcast.forecasting import missing_requirement
from fleetcast_notebooks.harness import Run, cases
from fleetcast_notebooks.pfd_supply.jobs import World, by_forecaster
from fleetcast_notebooks.pfd_supply.parameters import BUILT_IN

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
        found["llm"] = llm.extract
    return found


def read(run: Run, extract: Callable, messages: Iterable, types: pd.DataFrame, label: str) -> list:
    """Each message's extraction. The work is cached, and stays on this machine."""
    jobs = {number: (message, types) for number, message in enumerate(messages)}
    return list(run.map(extract, jobs, label, local=True).values())


def slow_forecasts(run: Run, past: np.ndarray) -> dict[str, np.ndarray]:
    """By each of `slow_rules` that is installed. Says how often each one failed."""
    names = [name for name in run.parameters["slow_rules"] if not missing_requirement(name)]
    jobs = {name: (name, past, run.parameters["horizon"]) for name in names}
    found = run.map(by_forecaster, jobs, "slow rules")
    for name, (_, failed) in found.items():
        run.say(name, f"Seasonal naive stood in for {failed} failed forecasts of {name}.")
    return {name: forecast for name, (forecast, _) in found.items()}
