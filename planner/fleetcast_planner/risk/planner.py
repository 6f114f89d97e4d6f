"""Free placements from any origin of a fleet's past, and what followed there."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import DAYS, Outlook, filled, outlook
from fleetcast_planner.risk.standard import FULL, Standard, first_that

STEP = 1.015  # between the host counts that are tried, which is one host in a small fleet


class Planner:
    """Plans from any origin of shares[resource, vm, hour], using only the hours before it.

    A plan for n hosts takes the first n of `hosts`. By default they are all alike.
    """

    def __init__(
        self,
        shares: np.ndarray,
        horizon: int,
        seed: int = 0,
        hosts: Hosts | None = None,
        sizes: np.ndarray | None = None,
        ceiling: np.ndarray | float = np.inf,
    ) -> None:
        self.shares, self.horizon, self.seed = shares, horizon, seed
        self.hosts = hosts or Hosts.alike(shares.shape[1], len(shares))
        self.ceiling = ceiling
        self.outlook = lru_cache(1)(lambda at: outlook(shares[..., :at], horizon, sizes, ceiling))
        self._known = lru_cache(10)(self._know)
        self.place = lru_cache(8)(self._place)

    def _know(self, origin: int) -> tuple[np.ndarray, Outlook, np.ndarray, np.ndarray]:
        expected = self.outlook(origin)
        missing = np.isnan(self.shares[..., origin : origin + self.horizon]).mean(axis=2)
        judged = (expected.fallback == "") & (missing <= 0.5).all(axis=0)
        hours = slice(max(0, origin - 24 * DAYS), origin + self.horizon)
        both = filled(self.shares[:, judged, hours]).clip(max=1)
        history = both[..., -self.horizon - 120 : -self.horizon].copy()
        return judged, expected.of(judged), history, both[..., -self.horizon :].copy()

    def past(self, origin: int) -> tuple[Outlook, np.ndarray, np.ndarray]:
        """The outlook, last five days and outcome at a past origin, of the `judged` VMs."""
        return self._known(origin)[1:]

    def judged(self, origin: int) -> np.ndarray:
        """The VMs with enough readings, before the origin and after it."""
        return self._known(origin)[0]

    def outcome(self, origin: int) -> np.ndarray:
        """[judged VM, resource, hour]"""
        return self.past(origin)[2].transpose(1, 0, 2)

    def first(self, count: int) -> Hosts:
        return self.hosts.take(range(count))

    def fewest_for(self, load: np.ndarray) -> int:
        """The hosts that load[resource] would fill."""
        too_few = (self.hosts.capacity.cumsum(axis=0) < load / FULL).any(axis=1).sum()
        return min(int(too_few) + 1, len(self.hosts))

    def counts(self, expected: Outlook) -> list[int]:
        """Host counts worth trying: from what the mean load fills, to a host for each VM."""
        most = len(self.hosts) - max(self.shares.shape[1] - len(expected.fallback), 0)
        counts = [min(self.fewest_for(expected.recent.mean(axis=2).sum(axis=0)), most)]
        while counts[-1] < most:
            counts.append(min(max(counts[-1] + 1, int(STEP * counts[-1])), most))
        return counts

    def _place(self, expected: Outlook, count: int) -> np.ndarray:
        """A free placement on `count` hosts."""
        return expected.spreader(self.first(count)).improve(self.seed)

    def fewest(self, expected: Outlook, standard: Standard, near: int = 0) -> int:
        """The fewest hosts on which a free placement meets the standard. `near` is a guess."""
        counts = self.counts(expected)

        def passes(index: int) -> bool:
            host_of = self.place(expected, counts[index])
            return expected.holds(host_of, self.first(counts[index]), standard)

        found = first_that(passes, len(counts), bisect_left(counts[:-1], near))
        return counts[-1 if found is None else found]
