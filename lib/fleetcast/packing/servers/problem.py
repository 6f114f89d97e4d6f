"""The purchase problem, in exact whole numbers."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from fleetcast.errors import InputError

Layout = tuple[int, tuple[int, ...]]  # a server type, and how many of each instance type it holds
Layouts = Counter[Layout]
RESOURCES = ["cpu", "memory"]


@dataclass(frozen=True, eq=False)
class Problem:
    size: np.ndarray  # [instance type, resource], in whole units
    count: np.ndarray  # [instance type]
    room: np.ndarray  # [server type, resource], in the same units
    cost: np.ndarray  # [server type]
    unit: np.ndarray  # [resource]: one whole unit, in vCPU and GB

    @property
    def most(self) -> np.ndarray:
        """[server type, instance type]: how many fit on an empty server."""
        return (self.room[:, None] // self.size).min(axis=2)

    def price(self, layouts: Layouts) -> float:
        return float(sum(self.cost[server] * n for (server, _), n in layouts.items()))


def checked_table(table: pd.DataFrame, what: str, last: str) -> pd.DataFrame:
    """A catalogue with distinct names, positive sizes, and a valid count, cost or share."""
    columns = ["name", *RESOURCES, last]
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        raise InputError(f"{what} must be a table with the columns {', '.join(columns)}.")
    table = table[columns].reset_index(drop=True)
    if table.name.duplicated().any():
        twice = table.name[table.name.duplicated()].iloc[0]
        raise InputError(f"{what} lists {twice!r} twice. Give each row its own name.")
    for column in columns[1:]:
        numbers = pd.to_numeric(table[column], errors="coerce").astype(float)
        good, rule = np.isfinite(numbers) & (numbers > 0), "a positive number"
        if column == "count":
            good, rule = numbers.between(0, 1e10) & (numbers % 1 == 0), "a whole number, 0 or more"
        if not good.all():
            row = table[~good].iloc[0]
            raise InputError(
                f"The {column} of {row['name']!r} in {what} is {row[column]}; it must be {rule}."
            )
        table[column] = numbers
    return table


def formulate(instances: pd.DataFrame, servers: pd.DataFrame) -> Problem:
    """From checked tables. Sizes are counted in the largest unit that divides every instance's."""
    sizes, rooms, units = [], [], []
    for resource in RESOURCES:
        exact = [Fraction(f"{value:.12g}") for value in instances[resource]]
        denominator = math.lcm(*(value.denominator for value in exact))
        unit = Fraction(math.gcd(*(int(value * denominator) for value in exact)), denominator)
        sizes.append([int(value / unit) for value in exact])
        rooms.append([int(Fraction(f"{value:.12g}") / unit) for value in servers[resource]])
        units.append(float(unit))
        if max(rooms[-1], default=0) > 10**7:
            raise InputError(
                f"The {resource} sizes have too many decimals. Round them up to three."
            )
    count = instances["count"].to_numpy(np.int64)
    room = np.array(rooms, np.int64).T.reshape(-1, 2)
    problem = Problem(np.array(sizes).T, count, room, servers.cost.to_numpy(), np.array(units))
    if (homeless := ~problem.most.any(axis=0)).any():
        row = instances[homeless].iloc[0]
        raise InputError(
            f"The instance {row['name']!r} ({row.cpu:g} vCPU, {row.memory:g} GB) fits on no "
            "server. "
            "Add a larger server type, or remove the instance."
        )
    return problem
