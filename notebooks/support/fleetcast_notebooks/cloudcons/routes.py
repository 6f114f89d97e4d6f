"""Ways from forecasts to hosts that place the VMs on a given number of hosts, for many numbers.

A *gauge* says how full a placement is expected to be. Taking the fewest hosts whose gauge is under
a limit, and sweeping that limit, gives the way's frontier.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.stats import rankdata

from fleetcast.forecasting import Backtest, Forecaster, Task, backtest
from fleetcast.forecasting.quantiles import level_weights
from fleetcast.metrics import consolidation, host_load
from fleetcast.packing import pack
from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.frontiers import Frontier
from fleetcast_planner.risk.rivals import to_least_loaded
from fleetcast_planner.risk.scenarios import Outlook

WAYS = ["added quantiles", "joint scenarios", "joint and recent days", "host totals"]
ERROR_DAYS = 7  # past forecasts, whose errors order the joint scenarios
RECENT = 14 * 24  # hours, as the planner has
GAUGES: dict[str, Callable] = {
    "mean": np.mean,
    "p90": lambda load: np.quantile(load, 0.9),
    "p99": lambda load: np.quantile(load, 0.99),
}
LIMITS = np.geomspace(1.3, 0.12, 70)  # of a gauge, in shares of a host's capacity
Placed = tuple[np.ndarray, np.ndarray]  # each VM's host, and the load[host, case] that is expected
Frontiers = dict[str, Frontier]  # by gauge


def balanced(past: np.ndarray, hosts: int) -> np.ndarray:
    """Each VM's host, by the balanced p95 rule: the largest first, onto the least loaded."""
    sizes = np.quantile(past, 0.95, axis=1)
    order = np.argsort(-sizes, kind="stable")
    return to_least_loaded(sizes[:, None], order, np.ones((hosts, 1)))


def joint(values: np.ndarray, result: Backtest, origin: int) -> np.ndarray:
    """Scenarios [vm, day * hour], which read each VM's quantiles at the ranks of its past errors.

    VMs that overshot their forecasts in the same past hour do so together in a scenario.
    """
    horizon = result.quantiles.shape[2]
    low, median, high = np.moveaxis(result.at([0.1, 0.5, 0.9]), -1, 0)
    errors: list[np.ndarray] = []
    known_until = origin
    for number, earlier in reversed(list(enumerate(result.origins))):
        if earlier + horizon <= known_until and len(errors) < ERROR_DAYS:
            miss = values[:, earlier : earlier + horizon] - median[number]
            errors.append(miss / (high[number] - low[number] + 1e-9))
            known_until = earlier
    if not errors:
        return median[result.origins.index(origin)].clip(0)
    ranks = rankdata(np.hstack(errors), axis=1)
    levels = (ranks - 0.5).reshape(len(values), -1, horizon) / ranks.shape[1]
    quantiles = result.quantiles[result.origins.index(origin)]
    drawn = np.einsum("vdhl,vhl->vdh", level_weights(result.levels, levels), quantiles)
    return drawn.reshape(len(values), -1).clip(0)


def call(function: Callable[..., Frontiers], *arguments: object) -> Frontiers:
    return function(*arguments)


def job(way: str, case: Case, size: float, model: Forecaster, result: Backtest, seed: int) -> tuple:
    """The function of one of `WAYS`, and its arguments."""
    return {
        "added quantiles": (added, case, size, result),
        "joint scenarios": (scenarios, case, size, seed, result, 0),
        "joint and recent days": (scenarios, case, size, seed, result, RECENT),
        "host totals": (host_totals, case, size, model),
    }[way]


def added(case: Case, size: float, result: Backtest) -> Frontiers:
    """The paper's way: first fit on a quantile of each VM, and on multiples of the highest."""
    levels = [0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.96, 0.97, 0.98, 0.99]
    quantiles = np.moveaxis(result.at(levels)[-len(case.origins) :].clip(0), -1, 1)
    outcomes = []
    for plans, actual in zip(quantiles, case.actual):
        plans = [*plans, *(factor * plans[-1] for factor in (1.1, 1.25, 1.5, 2, 3))]
        packings = [pack(plan, size) for plan in plans]
        outcomes.append([(p.hosts, consolidation(p.host_of, actual, size)["vr"]) for p in packings])
    return {"quantile": Frontier(*np.moveaxis(np.array(outcomes), -1, 0))}


def rule(case: Case, size: float, hours: int) -> Frontiers:
    """The balanced p95 rule, which expects its last `hours` to repeat."""

    def place(origin: int, counts: list[int]) -> Iterable[Placed]:
        past = _before(case, origin, hours)
        placements = [balanced(past, hosts) for hosts in counts]
        return [(host_of, host_load(host_of, past)) for host_of in placements]

    return _swept(case, size, place)


def scenarios(case: Case, size: float, seed: int, result: Backtest | None, hours: int) -> Frontiers:
    """Our spreader, on the joint scenarios of a model's `result` and on the last `hours`."""

    def place(origin: int, counts: list[int]) -> Iterable[Placed]:
        expected = _before(case, origin, hours)
        if result:
            expected = np.hstack([joint(case.wide.to_numpy(), result, origin), expected])
        shares = (expected / size).clip(0, 1)[None, :, None]
        outlook = Outlook(shares, np.full(len(expected), ""))
        placements = [outlook.spreader(hosts).improve(seed) for hosts in counts]
        return [(host_of, host_load(host_of, expected)) for host_of in placements]

    return _swept(case, size, place)


def host_totals(case: Case, size: float, model: Forecaster) -> Frontiers:
    """The rule places the VMs, and `model` forecasts each host's total from that total's past."""
    levels = tuple(np.arange(0.005, 1, 0.01))  # evenly spaced, so they stand for the distribution
    task = Task(case.task.horizon, case.task.context, case.task.season, levels)

    def place(origin: int, counts: list[int]) -> Iterable[Placed]:
        past = _before(case, origin, RECENT)
        placements = [balanced(past, hosts) for hosts in counts]
        totals = [host_load(host_of, past) for host_of in placements]
        found = backtest(model, np.vstack(totals), [past.shape[1]], task).quantiles[0].clip(0)
        return zip(placements, np.split(found, np.cumsum([len(each) for each in totals])))

    return _swept(case, size, place)


def _before(case: Case, origin: int, hours: int) -> np.ndarray:
    return case.wide.to_numpy()[:, max(0, origin - hours) : origin]


def _counts(case: Case, size: float) -> list[int]:
    """The numbers of hosts to try, 5% apart: from 0.9 to 3.2 times what the mean load fills."""
    filled = _before(case, case.origins[0], RECENT).sum(axis=0).mean() / size
    counts = np.ceil(0.9 * max(filled, 1) * 1.05 ** np.arange(27)).astype(int)
    return np.unique(counts.clip(max=len(case.wide))).tolist()


def _swept(case: Case, size: float, place: Callable[..., Iterable[Placed]]) -> Frontiers:
    chosen: dict[str, list] = {name: [] for name in GAUGES}
    for origin, actual in zip(case.origins, case.actual):
        placed = list(place(origin, _counts(case, size)))
        outcomes = np.array(
            [(len(load), consolidation(host_of, actual, size)["vr"]) for host_of, load in placed]
        )
        for name, gauge in GAUGES.items():
            fits = np.array([gauge(load) / size for _, load in placed]) <= LIMITS[:, None]
            fits[:, -1] = True  # the most hosts, if none is enough
            chosen[name].append(outcomes[fits.argmax(axis=1)])
    return {name: Frontier(*np.moveaxis(np.array(rows), -1, 0)) for name, rows in chosen.items()}
