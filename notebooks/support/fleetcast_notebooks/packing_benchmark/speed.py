"""Our kernels against what a careful programmer would write without them."""

import os
import subprocess
import sys
from collections.abc import Callable
from tempfile import TemporaryDirectory
from timeit import Timer

import numpy as np

from fleetcast.data.sets.vector_packing import Instance
from fleetcast.forecasting.quantiles import LEVELS
from fleetcast.metrics import consolidation, host_intervals, timed
from fleetcast.packing import pack

Pair = tuple[Callable, Callable]  # the plain way to do a task, and ours
Rows = list[list[float]]


def drawn(usage: np.ndarray, vms: int, seed: int) -> np.ndarray:
    """Two days of a fleet's VMs, repeated and slightly rescaled if it has too few."""
    rng, pool = np.random.default_rng(seed), usage[:, -48:]
    if vms <= len(pool):
        return rng.permutation(pool)[:vms]
    return rng.choice(pool, vms) * rng.uniform(0.8, 1, (vms, 1))


def drawn_day(usage: np.ndarray, capacity: float, vms: int, seed: int) -> Instance:
    return Instance(drawn(usage, vms, seed)[:, 24:], np.asarray(capacity))


def plain_first_fit(demand: Rows, capacity: float) -> list[list[int]]:
    """The VMs of each host. It stops testing a host at the first hour that does not fit."""
    loads: Rows = []
    tenants: list[list[int]] = []
    for vm in sorted(range(len(demand)), key=lambda vm: -sum(demand[vm])):
        for load, members in zip(loads, tenants):
            for used, extra in zip(load, demand[vm]):
                if used + extra > capacity:
                    break
            else:
                load[:] = [used + extra for used, extra in zip(load, demand[vm])]
                members.append(vm)
                break
        else:
            loads.append(list(demand[vm]))
            tenants.append([vm])
    return tenants


def pack_and_replay(today: np.ndarray, tomorrow: np.ndarray, capacity: float) -> Pair:
    """Each side gives the share of tomorrow's host-hours above capacity."""
    demand, actual = today.tolist(), tomorrow.tolist()

    def plain() -> float:
        overloaded = []
        for members in plain_first_fit(demand, capacity):
            overloaded += [sum(hour) > capacity for hour in zip(*(actual[vm] for vm in members))]
        return sum(overloaded) / len(overloaded)

    return plain, lambda: consolidation(pack(today, capacity).host_of, tomorrow, capacity)["vr"]


def host_interval(today: np.ndarray, tomorrow: np.ndarray, seed: int) -> Pair:
    """Each side draws the interval of one host's load, from forecasts made up around `today`."""
    quantiles, host_of = today[..., None] * (0.5 + np.array(LEVELS)), np.zeros(len(today), int)

    def plain() -> np.ndarray:
        rng, totals = np.random.default_rng(seed), np.zeros((24, 100))
        for vm, draw in np.ndindex(len(quantiles), 100):
            level = rng.random()
            for hour in range(24):
                totals[hour, draw] += np.interp(level, LEVELS, quantiles[vm, hour])
        return np.quantile(totals, [0.025, 0.975], axis=-1)

    return plain, lambda: host_intervals(host_of, tomorrow, quantiles, LEVELS)


def race(task: Pair, turn: int) -> dict[str, float]:
    plain, ours = task
    ours()  # compiles
    plain_seconds, our_seconds = timed(Timer(plain).timeit, 3)[1], timed(Timer(ours).timeit, 60)[1]
    return {"plain (ms)": 1000 * plain_seconds / 3, "ours (ms)": 1000 * our_seconds / 60}


def seconds_to_compile() -> float:
    first_use = """import time; from fleetcast.packing import pack; began = time.process_time()
pack([[4], [4], [3], [3], [3], [3]], 10, "search"); print(time.process_time() - began)"""
    with TemporaryDirectory() as empty:
        fresh = os.environ | {"NUMBA_CACHE_DIR": empty}
        return float(subprocess.check_output([sys.executable, "-c", first_use], env=fresh))
