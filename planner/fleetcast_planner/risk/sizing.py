"""The size that a VM or pod can safely be given, and a test of that on the days that followed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

OUTGROWN, DAYS = 0.02, 14  # the promise: the share of shrunk VMs that outgrow their memory, by when
HIGHEST_LEVEL = 0.99  # that CPU sizes have kept on unseen days: any idle VM may start to work
FEWEST_DAYS = 6  # of readings, for a VM to be resized
TOO_FEW = "too few readings"
FACTORS = {"cpu": 2.0, "memory": 1.5}  # on past use
ENOUGH_DAYS = {"cpu": 14, "memory": 18}  # with fewer, the factor grows in proportion
HIDDEN_PEAKS = 2.0  # a further factor on hourly means of memory
LEAST_GAIN = 0.1  # of a size: less is not worth a restart
GROWTH = 1.25  # of the median memory, from the first third of the readings to the last
FULL = {"cpu": 0.9, "memory": 1.001}  # of its size: a VM that uses more is enlarged,
RELIEF = 1.25  # to this times its use
IDLE, IDLE_PEAK = 0.05, 0.5  # cores: of 95% of its readings, and of all
CAUTIONS = (1, 1.25, 1.5, 2, 3, 5, np.inf)  # on every size, until the backtest passes
CHANCE = 0.05  # a backtest that is less likely than this contradicts the promise


class Grain(NamedTuple):
    """What can be ordered and will start, in vCPUs or GiB. Each is a number, or one for each VM."""

    step: float | np.ndarray
    least: float | np.ndarray
    # Quiet machines wake in proportion to their size, so each keeps a share of it, up to `ample`.
    kept: float | np.ndarray
    ample: float | np.ndarray


VMS = {"cpu": Grain(1, 1, 0.5, 8), "memory": Grain(1, 4, 0.8, 13)}
PODS = {"cpu": Grain(0.01, 0.05, 0.5, 8), "memory": Grain(1 / 16, 1 / 8, 0.5, 13)}


class Outcome(NamedTuple):
    """How the VMs that were shrunk fared on later readings."""

    shrunk: int
    outgrown: int  # in any reading
    shrunk_covered: float  # the mean share of their readings within their size


@dataclass(frozen=True, eq=False)
class Sizer:
    """For one resource, in vCPUs or GiB. Its methods take use[vm, step], with NaN for a gap."""

    kind: str
    now: np.ndarray  # [vm]
    pods: np.ndarray  # [vm]
    level: float
    steps_a_day: int
    most: float = np.inf  # that a host can take

    @property
    def hourly(self) -> bool:
        return self.steps_a_day == 24

    @property
    def grain(self) -> Grain:
        return Grain(*(np.where(self.pods, *both) for both in zip(PODS[self.kind], VMS[self.kind])))

    def krr(self, use: np.ndarray) -> np.ndarray:
        need = high(use, 0.95) if self.kind == "cpu" else 1.15 * high(use, 1)
        step = self.grain.step if self.kind == "cpu" else self.grain.step / 4
        return _rounded_up(need, step)

    def sizes(self, use: np.ndarray, caution: float = 1) -> np.ndarray:
        grain, seen = self.grain, high(use, 1 if self.kind == "memory" else self.level)
        factor = FACTORS[self.kind] * np.maximum(ENOUGH_DAYS[self.kind] / self.days(use).clip(1), 1)
        if self.kind == "memory" and self.hourly:
            factor *= HIDDEN_PEAKS
        floor = np.maximum(grain.least, np.minimum(grain.kept * self.now, grain.ample))
        smaller = _rounded_up(caution * np.maximum(factor * seen, floor), grain.step)
        worthwhile = self.now - smaller >= np.maximum(LEAST_GAIN * self.now, 0.75 * grain.step)
        shrinks = worthwhile & (self.held_back(use) == "")
        is_full = seen > FULL[self.kind] * self.now
        most = np.floor(self.most / grain.step + 1e-6) * grain.step
        larger = np.maximum(_rounded_up(RELIEF * seen, grain.step).clip(max=most), self.now)
        return np.select([shrinks, is_full], [smaller, larger], self.now)

    def held_back(self, use: np.ndarray) -> np.ndarray:
        """[vm]: why it is not shrunk, however little it uses, or ""."""
        if self.kind == "cpu":
            return np.full(len(use), "")
        counted = np.cumsum(~np.isnan(use), axis=1, dtype="i4")
        third = counted[:, -1:] / 3
        first = high(np.where(counted <= third, use, np.nan), 0.5)
        last = high(np.where(counted > 2 * third, use, np.nan), 0.5)
        noise = np.minimum(self.grain.step, self.now / 20)
        growing = (last > GROWTH * first) & (last > first + noise)
        return np.select([high(use, 1) == 0, growing], ["no use reported", "use is growing"], "")

    def caution(self, use: np.ndarray) -> float:
        """The least with which sizes from the earlier days keep their promise on the last."""
        earlier, later = self.split(use)
        rate = OUTGROWN * later.shape[1] / self.steps_a_day / DAYS
        for caution in CAUTIONS[:-1]:
            found = self.outcome(self.sizes(earlier, caution), earlier, later)
            if self.kind == "cpu":
                contradicted = found.shrunk_covered < self.level
            else:
                contradicted = binom.sf(found.outgrown - 1, found.shrunk, rate) < CHANCE
            if not contradicted:
                return caution
        return CAUTIONS[-1]

    def days(self, use: np.ndarray) -> np.ndarray:
        """[vm]: the hours in which it has a reading, in days."""
        seen = ~np.isnan(use).reshape(len(use), -1, self.steps_a_day // 24)
        return seen.any(axis=2).sum(axis=1) / 24

    def split(self, use: np.ndarray) -> list[np.ndarray]:
        """The earlier hours and the last third, or the last two weeks if that is less."""
        an_hour = self.steps_a_day // 24
        hours = use.shape[1] // an_hour
        return np.split(use, [an_hour * (hours - min(hours // 3, 24 * DAYS))], axis=1)

    def testable(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """[vm]: whether it ran for long enough before, and at all afterwards."""
        return (self.days(earlier) >= FEWEST_DAYS * 2 / 3) & ~np.isnan(later).all(axis=1)

    def outcome(self, sizes: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> Outcome:
        shrunk = self.testable(earlier, later) & (sizes < self.now)
        within = covered(later[shrunk], sizes[shrunk])
        mean = within.mean() if shrunk.any() else np.nan
        return Outcome(int(shrunk.sum()), int((within < 1).sum()), mean)


def high(use: np.ndarray, level: float) -> np.ndarray:
    """[vm]: that quantile of its readings, or 0 if it has none."""
    if level == 1:
        return np.fmax.reduce(use, axis=1, initial=0).astype(float)
    counts = (~np.isnan(use)).sum(axis=1)
    found = np.sort(use)[np.arange(len(use)), np.ceil(level * counts).astype(int) - 1]
    return np.where(counts > 0, found, 0).astype(float)


def idle(cores: np.ndarray) -> np.ndarray:
    return (high(cores, 0.95) < IDLE) & (high(cores, 1) <= IDLE_PEAK)


def covered(use: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """[vm]: the share of its readings within its size."""
    return (use <= sizes[:, None] * (1 + 1e-5)).sum(axis=1) / (~np.isnan(use)).sum(axis=1)


def _rounded_up(size: np.ndarray, step: float | np.ndarray) -> np.ndarray:
    return (np.ceil(size / step - 1e-4).clip(1) * step).round(6)
