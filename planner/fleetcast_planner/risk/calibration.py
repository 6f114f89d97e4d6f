"""Learning from past days how strict a standard a placement must meet to hold a risk."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.scenarios import DAYS, ESTABLISHED, Outlook, filled, outlook
from fleetcast_planner.risk.standard import FULL, Standard, first_that, ladder

TRIALS = 14  # past origins that calibrate the standard, at most
STEP = 1.015  # between the host counts that are tried, which is one host in a small fleet


class Planner:
    """Plans from any origin of shares[resource, vm, hour], using only the hours before it.

    A plan for n hosts takes the first n of `hosts`. By default they are all alike.
    """

    def __init__(
        self, shares: np.ndarray, horizon: int, seed: int = 0, hosts: Hosts | None = None
    ) -> None:
        self.shares, self.horizon, self.seed = shares, horizon, seed
        self.hosts = hosts or Hosts.alike(shares.shape[1], len(shares))
        self._known = lru_cache(TRIALS + 2)(self._know)
        self._placed: dict[tuple[int, int], np.ndarray] = {}

    def _know(self, origin: int) -> tuple[np.ndarray, Outlook, np.ndarray, np.ndarray]:
        expected = outlook(self.shares[..., :origin], self.horizon)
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

    def trial_origins(self, origin: int) -> list[int]:
        """Past origins whose outcome is known at `origin`: a day apart, or closer if few."""
        last = origin - self.horizon
        stride = 24 if last - ESTABLISHED >= 24 * (TRIALS // 2) else 12
        origins = range(last, ESTABLISHED - 1, -stride)[:TRIALS]
        return [past for past in reversed(origins) if self.past(past)[2].size]

    def first(self, count: int) -> Hosts:
        return self.hosts.take(range(count))

    def counts(self, expected: Outlook) -> list[int]:
        """Host counts worth trying: from what the mean load fills, to a host for each VM."""
        mean = expected.recent.mean(axis=2).sum(axis=0)
        too_few = (self.hosts.capacity.cumsum(axis=0) < mean / FULL).any(axis=1).sum()
        most = len(self.hosts) - max(self.shares.shape[1] - len(expected.fallback), 0)
        counts = [min(int(too_few) + 1, most)]
        while counts[-1] < most:
            counts.append(min(max(counts[-1] + 1, int(STEP * counts[-1])), most))
        return counts

    def place(self, expected: Outlook, count: int, origin: int | None = None) -> np.ndarray:
        """A free placement on `count` hosts. That of a past `origin` is remembered."""
        if origin is None:
            return expected.spreader(self.first(count)).improve(self.seed)
        if (origin, count) not in self._placed:
            self._placed[origin, count] = self.place(expected, count)
        return self._placed[origin, count]

    def fewest(self, expected: Outlook, standard: Standard, origin: int | None = None) -> int:
        """The fewest hosts on which a free placement meets the standard."""
        counts = self.counts(expected)

        def passes(index: int) -> bool:
            host_of = self.place(expected, counts[index], origin)
            return not expected.excess(host_of, self.first(counts[index]), standard)

        found = first_that(passes, len(counts))
        return counts[-1 if found is None else found]

    def placements(
        self, origins: Sequence[int], standard: Standard, extra: int = 0
    ) -> dict[int, np.ndarray]:
        """What `standard` gives at each past origin, or that on `extra` more hosts."""
        found = {}
        for origin in origins:
            expected = self.past(origin)[0]
            count = np.clip(self.fewest(expected, standard, origin) + extra, 1, len(self.hosts))
            found[origin] = self.place(expected, int(count), origin)
        return found

    def replay(self, placements: dict[int, np.ndarray]) -> pd.DataFrame:
        """The hosts and the overloaded host-hours of a placement at each past origin."""
        rows = []
        for origin, host_of in placements.items():
            shares = self.first(host_of.max() + 1).shares(host_of, self.outcome(origin))
            rows.append((len(np.unique(host_of)), int((shares > FULL).sum())))
        return pd.DataFrame(rows, list(placements), ["hosts", "violations"])

    def calibrate(self, origins: Sequence[int], risk: float) -> Standard:
        """The mildest standard whose plans held `risk` at `origins`, or else the strictest."""
        standards = ladder(risk)

        def held(rung: int) -> bool:
            rows = self.replay(self.placements(origins, standards[rung]))
            return rows.violations.sum() <= risk * self.horizon * rows.hosts.sum()

        rung = first_that(held, len(standards))
        return standards[-1 if rung is None else rung]
