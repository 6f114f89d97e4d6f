"""Hosts as the planner sees them: sizes as shares of the largest."""

from dataclasses import dataclass, fields, replace
from itertools import count, islice
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array


def fresh_names(taken: set[str], number: int, digits: int = 1, stem: str = "host") -> list[str]:
    names = (f"{stem}-{n:0{digits}}" for n in count(1))
    return list(islice((name for name in names if name not in taken), number))


def sums(group_of: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """[group, ...] from values[member, ...]. An empty group has zeros."""
    ones, columns = np.ones(len(values), values.dtype), np.arange(len(values) + 1)
    table = csc_array((ones, group_of, columns), shape=(groups, len(values)))
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return (table @ flat).reshape(groups, *values.shape[1:])


@dataclass(frozen=True, eq=False)
class Hosts:
    """Every array is by host."""

    capacity: np.ndarray  # [host, resource]
    room: np.ndarray  # [host, limit]: how much may be allocated on it
    price: np.ndarray  # of keeping it on
    size: np.ndarray  # how much of this fleet it can carry, where the largest has about 1
    drained: np.ndarray
    barred: np.ndarray  # [host, class]: VMs of that class may not run on it
    zones: np.ndarray  # [host, column]: its failure domain, such as its rack, by each such column
    pool: np.ndarray  # its cluster. Each must hold the risk by itself

    @classmethod
    def alike(cls, number: int, resources: int) -> Self:
        ones = np.ones(number)
        plain = np.zeros((number, 1), bool), np.zeros((number, 0), int), np.zeros(number, int)
        return cls(
            np.ones((number, resources)), np.ones((number, 0)), ones, ones, ones == 0, *plain
        )

    @property
    def domains(self) -> np.ndarray:
        """[level, host]: at level 0 each host is by itself. The columns of `zones` follow."""
        return np.vstack([np.arange(len(self)), self.zones.T])

    def __len__(self) -> int:
        return len(self.price)

    def take(self, chosen: ArrayLike) -> Self:
        rows = np.asarray(chosen, int)
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def as_one(self) -> Self:
        """In a single cluster, and open to every VM."""
        return replace(self, pool=np.zeros(len(self), int), barred=self.barred & False)

    def used_by_cluster(self, host_of: np.ndarray) -> list[np.ndarray]:
        """The hosts that run something, for each cluster that has one."""
        used = np.unique(host_of)
        return [used[self.pool[used] == pool] for pool in np.unique(self.pool[used])]

    @property
    def kind(self) -> np.ndarray:
        """Hosts that could stand in for each other have one number."""
        described = np.c_[self.capacity, self.room, self.price, self.barred, self.zones, self.pool]
        return np.unique(described, axis=0, return_inverse=True)[1].ravel()

    def by_value(self, first: ArrayLike = 0) -> np.ndarray:
        """The usable hosts: the cheapest for their size, then the largest, then by `first`."""
        ties = -np.broadcast_to(np.asarray(first, float), len(self))
        order = np.lexsort([ties, -self.size, (self.price / self.size).round(9)])
        return order[~self.drained[order]]

    def loads(self, host_of: np.ndarray, use: np.ndarray) -> np.ndarray:
        """[host, resource, step]: shares of capacity, from use[item, resource, step]."""
        return sums(host_of, use, len(self)) / self.capacity[..., None].astype(use.dtype)

    def shares(self, host_of: np.ndarray, use: np.ndarray) -> np.ndarray:
        """[host, step]: how full its fullest resource is."""
        return self.loads(host_of, use).max(axis=1)
