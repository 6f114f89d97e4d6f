"""`buy_servers`: the one way in to every purchase method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fleetcast.arguments import check
from fleetcast.errors import InputError, unknown
from fleetcast.packing.servers.problem import Layouts, Problem, checked_table, formulate

METHODS = (
    "patterns",
    "paper",
    "first_fit_instance",
    "first_fit_server",
    "best_fit_instance",
    "best_fit_server",
    "ip",
)


@dataclass(frozen=True, eq=False)
class Purchase:
    """What some servers cost, and the instances that go on each."""

    cost: float
    layouts: pd.DataFrame  # server, count, and how many of each instance one such server holds
    _prove: Callable[[], float] = field(repr=False)

    @cached_property
    def lower_bound(self) -> float:
        """Proven: no purchase that holds the instances costs less."""
        return min(self._prove(), self.cost)  # equal, but for rounding, when the cost is optimal


def buy_servers(
    instances: pd.DataFrame,
    servers: pd.DataFrame,
    method: str = "patterns",
    *,
    time_limit: float | None = 120.0,
    seed: int = 0,
) -> Purchase:
    """Choose the cheapest servers that `method` can find to hold all the instances.

    instances:  name, cpu, memory, count.
    servers:    name, cpu, memory, cost.
    method:     "patterns" (ours), "paper" (Liu et al.), or one of its baselines:
                "first_fit_instance", "first_fit_server", "best_fit_instance", "best_fit_server",
                "ip".
    time_limit: seconds for the integer programs of "paper" and "ip".
    seed:       of the arrival order in the two "_instance" methods.

    >>> instances = pd.DataFrame({"name": ["small"], "cpu": [4], "memory": [8], "count": [10]})
    >>> servers = pd.DataFrame({"name": ["box"], "cpu": [16], "memory": [64], "cost": [100]})
    >>> buy_servers(instances, servers).cost  # four fit on a server, so it takes three
    300.0
    """
    if method not in METHODS:
        raise unknown("purchase method", method, METHODS)
    instances = checked_table(instances, "instances", "count")
    servers = checked_table(servers, "servers", "cost")
    if instances.name.isin(["server", "count"]).any():
        raise InputError(
            "An instance is called 'server' or 'count', as columns of the result are. Rename it."
        )
    wanted = instances[instances["count"] > 0]
    columns = ["server", "count", *instances.name]
    if wanted.empty:
        return Purchase(0.0, pd.DataFrame(columns=columns), float)

    problem = formulate(wanted, servers)
    layouts, prove = _solve(problem, method, time_limit, seed)
    ordered = sorted(layouts.items(), key=lambda item: (item[0][0], -item[1], item[0][1]))
    rows = [(servers.name[server], count, *held) for (server, held), count in ordered]
    table = pd.DataFrame(rows, columns=["server", "count", *wanted.name])
    return Purchase(problem.price(layouts), table.reindex(columns=columns, fill_value=0), prove)


def _solve(
    problem: Problem, method: str, time_limit: float | None, seed: int
) -> tuple[Layouts, Callable[[], float]]:
    from fleetcast.packing.servers.patterns import by_patterns, cost_bound  # loads the solver

    if method == "patterns":
        layouts, bound = by_patterns(problem)
        return layouts, partial(float, bound)

    from fleetcast.packing.servers import staged

    if method == "paper":
        layouts = staged.in_stages(problem, time_limit)
    elif method == "ip":
        layouts = staged.by_integer_program(problem, time_limit)
    elif method.endswith("instance"):
        layouts = staged.by_instance(problem, method.startswith("best"), seed)
    else:
        layouts = staged.by_server(problem, method.startswith("best"))
    return layouts, partial(cost_bound, problem)


def split_demand(vcpus: float, catalogue: pd.DataFrame) -> pd.DataFrame:
    """The instances that supply at least `vcpus`, in the ratio of the catalogue's shares."""
    table = checked_table(catalogue, "the catalogue", "share")
    check(vcpus=vcpus)
    exact = table.share * vcpus / (table.share @ table.cpu)
    count = np.floor(exact + 1e-9).astype(np.int64)
    for row in (count - exact).sort_values(kind="stable").index:  # largest remainders first
        count[row] += count @ table.cpu < vcpus - 1e-9
    return table.drop(columns="share").assign(count=count)
