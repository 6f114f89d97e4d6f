"""What load to expect: the history, its growth, tomorrow's forecast, and surprises."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import kendalltau, theilslopes

from fleetcast.packing.spreading import Rules, Spreader
from fleetcast_planner.inputs.measured import SILENT
from fleetcast_planner.risk.hosts import Hosts, sums
from fleetcast_planner.risk.standard import FULL, REACH, Standard

ESTABLISHED = 48  # hourly readings, below which a VM is sized by rule
DAYS = 14  # that count as recent
FITTED_DAYS, WAKING_DAYS = 14, 4  # worth of hours that a placement is fitted to
ERROR_DAYS = 7
FADE = 0.75  # of a day's weight in the forecast, for each day of age
LEVEL_HOURS = 6  # over which a VM's present level is read
LARGE = 1 / 3  # of a host
SOFT = 0.3  # the soft limit lies this share of the way from the mean load to capacity
SURPRISE_DAYS = 56  # from which the size of surprises is taken
UNSEEN = 1.5  # a level that jumps while below its old peak sets no record, and so is not counted


def filled(shares: np.ndarray) -> np.ndarray:
    """Gaps take the VM's mean at that hour of the day, or else its highest reading."""
    gaps = np.isnan(shares)
    if not gaps.any():
        return shares
    result, known = shares.copy(), np.nan_to_num(shares)
    for hour in range(min(24, shares.shape[-1])):
        count = (~gaps[..., hour::24]).sum(axis=-1, keepdims=True)
        mean = known[..., hour::24].sum(axis=-1, keepdims=True) / count.clip(1)
        usual = np.where(count > 0, mean, known.max(axis=-1, keepdims=True))
        result[..., hour::24] = np.where(gaps[..., hour::24], usual, known[..., hour::24])
    return result


def _forecast(history: np.ndarray, horizon: int) -> np.ndarray:
    """Each VM's recent daily shape, moved part of the way to the level that it has now."""
    days = min(history.shape[1] // 24, ERROR_DAYS)
    recent = history[:, -24 * days :].reshape(len(history), days, 24)
    shape = np.average(recent, axis=1, weights=FADE ** np.arange(days)[::-1])
    shift = np.median((history[:, -24:] - shape)[:, -LEVEL_HOURS:], axis=1, keepdims=True)
    ahead = np.arange(horizon)
    return shape[:, ahead % 24] + shift * (0.3 + 0.5 * 0.85**ahead)


def tomorrows(history: np.ndarray) -> np.ndarray:
    """[vm, scenario, hour]: the forecast, and that plus each of its last errors.

    history[vm, hour] has no gaps, and at least a day. All VMs' errors are from the same hours.
    """
    history, forecast = history[:, -24 * DAYS :], _forecast(history[:, -24 * DAYS :], 24)
    starts = range(history.shape[1] - 24, 23, -24)[:ERROR_DAYS]
    errors = [history[:, at : at + 24] - _forecast(history[:, :at], 24) for at in starts]
    return np.stack([forecast, *(forecast + error for error in errors)], axis=1).clip(0)


def telling_hours(history: np.ndarray) -> np.ndarray:
    """[resource, vm, scenario, hour], from a history[resource, vm, hour] of any length.

    Half are the hours in which single VMs were highest, and half are spread over the rest. Last
    come the fleet's busiest hours, with each VM woken to its load at some other time.
    """
    hours, rng = history.shape[2], np.random.default_rng(0)
    half = 12 * min(FITTED_DAYS, -(-hours // 24))
    highest = np.argsort(-np.einsum("rvh,rvh->h", history, history), kind="stable")
    rest = np.sort(highest[half:]) if hours > half else highest
    chosen = np.r_[np.resize(highest, half), rest[np.linspace(0, len(rest) - 1, half).astype(int)]]

    total = history.sum(axis=1)
    busiest = np.argsort(-(total / (total.max() or 1)).sum(axis=0), kind="stable")
    busiest = np.resize(busiest, 24 * min(WAKING_DAYS, half // 12))
    elsewhen = rng.integers(hours, size=(1, history.shape[1], len(busiest)))
    woken = np.maximum(history[..., busiest], np.take_along_axis(history, elsewhen, axis=2))
    return np.concatenate([history[..., chosen], woken], axis=2).reshape(*history.shape[:2], -1, 24)


def growth_of(total: np.ndarray, horizon: int) -> np.ndarray:
    """[hour]: what lifts each past hour of a total to the horizon's end, if it clearly grows."""
    days, hours = len(total) // 24, np.arange(len(total))
    if days >= 7:
        peaks = total[-24 * days :].reshape(days, 24).max(axis=1)
        middles = hours[-24 * days :: 24] + 12
        trend = kendalltau(middles, peaks)
        if trend.statistic > 0.3 and trend.pvalue < 0.005:
            slope, start, *_ = theilslopes(peaks, middles, method="joint")
            end = start + slope * (len(total) + horizon)
            lift = end / np.maximum(start + slope * hours, 0.5 * peaks.min() + 1e-12)
            # A weak trend counts in part, or the hosts would jump as it comes and goes.
            return lift ** min((trend.statistic - 0.3) / 0.4, 1)
    return np.ones(len(total))


def surprises(history: np.ndarray, established: np.ndarray) -> np.ndarray:
    """[vm]: the variance of a week's surprise, from history[vm, hour] without gaps.

    A surprise is how far a day's peak rose above all the peaks until a week before. A burst that
    recurs is none: the history has it.
    """
    days = history.shape[1] // 24
    if days < 2 or not established.any():
        return np.zeros(len(history))
    peaks = history[:, -24 * days :].reshape(len(history), days, 24).max(axis=2).astype(float)
    lag = min(7, days // 2)
    above = peaks[:, lag:] - np.maximum.accumulate(peaks, axis=1)[:, :-lag]
    squares = above[:, -SURPRISE_DAYS:].clip(0) ** 2

    # Known bursts can also meet in new ways. A trace of them gives the backtest something to scale.
    own = squares.mean(axis=1) + 0.01 * history[:, -24 * SURPRISE_DAYS :].var(axis=1)
    # The next VM to wake may be one that never has, so half of each surprise is shared by all.
    shared = (own + own[established].mean()) / 2

    # Where levels wander, a VM's jumps grow with it. So regress them on its week's peak.
    sizes = sliding_window_view(np.pad(peaks, ((0, 0), (6, 0))), 7, axis=1).max(axis=2) ** 2
    before = sizes[established, :-lag][:, -SURPRISE_DAYS:]
    slope = (squares[established] * before).sum() / ((before**2).sum() + 1e-30)
    return np.maximum(shared, UNSEEN * slope * sizes[:, -1])


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is expected from one origin on. Loads are shares of the largest host."""

    scenarios: np.ndarray  # [resource, vm, scenario, hour], to fit to. The first is the forecast
    fallback: np.ndarray  # [vm]: why it was sized by rule, or ""
    past: np.ndarray | None = None  # [vm, resource, hour], with its gaps filled
    growth: np.ndarray = field(default_factory=lambda: np.ones((1, 1), "f4"))  # [resource, hour]
    hours: np.ndarray = field(default_factory=lambda: np.zeros(1, int))  # of `past`, in the usage
    surprise: np.ndarray | float = 0.0  # [vm, resource]: the variance of what no history shows
    ceiling: np.ndarray | float = np.inf  # [vm, resource]: the most that it can ever use

    def of(self, vms: np.ndarray) -> Self:
        return self._regrouped(lambda by_vm: by_vm[vms], self.fallback[vms])

    def bundled(self, item_of: np.ndarray, items: int) -> Self:
        if items == len(item_of):  # each is by itself
            return self
        return self._regrouped(lambda by_vm: sums(item_of, by_vm, items), np.full(items, ""))

    def _regrouped(self, regroup: Callable[[np.ndarray], np.ndarray], fallback: np.ndarray) -> Self:
        scenarios = np.stack([regroup(each) for each in self.scenarios]).clip(max=1)
        past, beyond = regroup(self.history), regroup(self._beyond).transpose(2, 0, 1)
        return type(self)(scenarios, fallback, past, self.growth, self.hours, *beyond)

    @property
    def _beyond(self) -> np.ndarray:
        """[vm, resource, 2]: the surprise and the ceiling."""
        both = np.empty((len(self.fallback), len(self.scenarios), 2), np.float32)
        both[..., 0], both[..., 1] = self.surprise, self.ceiling
        return both

    @property
    def horizon(self) -> int:
        """The hours of the forecast."""
        return self.scenarios.shape[3]

    @property
    def history(self) -> np.ndarray:
        return _by_vm(self.scenarios) if self.past is None else self.past

    @property
    def recent(self) -> np.ndarray:
        return self.history[..., -24 * DAYS :].clip(max=1)

    def foreseen(self, most: float) -> np.ndarray:
        """[vm, resource, step]: the forecast, the grown history, the surprise and the ceiling.

        All of them add up over a host's VMs. No VM counts for more than `most`.
        """
        surprise, ceiling = np.split(self._beyond, 2, axis=2)
        ceiling = np.minimum(ceiling, most)
        grown = np.minimum(self.history * self.growth, ceiling)
        forecast = np.minimum(_by_vm(self.scenarios[:, :, :1]), grown.max(axis=2, keepdims=True))
        return np.concatenate([forecast, grown, surprise, ceiling], axis=2, dtype=np.float32)

    @cached_property
    def tested(self) -> np.ndarray:
        """For a `Standard`. No placement helps a VM that exceeds a host, so it just fills one."""
        return self.foreseen(most=1)

    @property
    def demand(self) -> np.ndarray:
        """[vm, resource, hour]: the forecast and the grown history."""
        return self.tested[..., :-2]

    @cached_property
    def peaks(self) -> np.ndarray:
        """[vm, resource]"""
        return self.demand.max(axis=2)

    @property
    def need(self) -> float:
        """The fleet's load in its busiest hour, in hosts."""
        return float(self.demand.sum(axis=0).max())

    def aimed_at(self, standard: Standard) -> Self:
        """With scenarios that show the search what a resource without an allowance demands.

        One hour too full fails it. So a VM that could take much of a host is always that large.
        """
        alone = self._beyond + np.array([0, FULL], np.float32)  # as if it had neighbours
        margin = standard.margin(alone, np.ones_like(self.peaks))[..., 0]
        reach = np.minimum(self.peaks + REACH * margin, self.tested[..., -1])
        held = np.where((reach > LARGE) & (standard.risk == 0), reach, 0).T[..., None, None]
        scenarios = self.scenarios.copy()
        scenarios[:, :, 1:] = np.maximum(scenarios[:, :, 1:], held)
        return replace(self, scenarios=scenarios)

    def excess(self, host_of: np.ndarray, hosts: Hosts, standard: Standard) -> np.ndarray:
        """[resource]: by how much its worst cluster fails the standard. No empty host counts."""
        rates = standard.overloads(hosts.loads(host_of, self.tested), hosts.capacity, self.horizon)
        pools = hosts.used_by_cluster(host_of)
        return np.max([standard.excess(rates[own].mean(axis=0)) for own in pools], axis=0)

    def holds(self, host_of: np.ndarray, hosts: Hosts, standard: Standard) -> bool:
        return not self.excess(host_of, hosts, standard).any()

    def risk_of(self, host_of: np.ndarray) -> float:
        """The share of host-hours above capacity in all scenarios."""
        hosts = Hosts.alike(host_of.max() + 1, len(self.scenarios))
        shares = hosts.shares(host_of, _by_vm(self.scenarios))
        return float((shares[np.unique(host_of)] > FULL).mean())

    def spreader(
        self, hosts: int | Hosts, rules: Rules | None = None, start: np.ndarray | None = None
    ) -> Spreader:
        if not isinstance(hosts, Hosts):
            hosts = Hosts.alike(hosts, len(self.scenarios))
        rules = rules or Rules.none(len(self.fallback))
        total = self.scenarios.sum(axis=1).mean(axis=(1, 2))
        mean = (total / hosts.capacity.sum(axis=0)).clip(max=1)
        soft = hosts.capacity * (mean + SOFT * (1 - mean))
        room = hosts.room[:, : rules.needs.shape[1]]
        places = hosts.drained, hosts.barred.T, hosts.domains
        return Spreader(_by_vm(self.scenarios), hosts.capacity, soft, rules, room, *places, start)


def _by_vm(scenarios: np.ndarray) -> np.ndarray:
    resources, vms, count, hours = scenarios.shape
    return scenarios.transpose(1, 0, 2, 3).reshape(vms, resources, count * hours)


def outlook(
    history: np.ndarray,
    horizon: int,
    sizes: np.ndarray | None = None,
    ceiling: np.ndarray | float = np.inf,
) -> Outlook:
    """From history[resource, vm, hour], in which NaN is a gap.

    sizes[resource, vm], on any scale and NaN if unknown, set what a VM of unknown habits gets.
    ceiling[vm, resource] is the most that a VM can use, unless its history shows more.
    """
    seen = ~np.isnan(history)
    conditions = [
        ~seen.any(axis=2).all(axis=0),
        ~seen[..., -SILENT:].any(axis=2).all(axis=0),
        seen.sum(axis=2).min(axis=0) < ESTABLISHED,
    ]
    fallback = np.select(conditions, ["no readings", "stopped reporting", "little history"], "")
    sound = fallback == ""
    # An outage of the monitoring, or a time before most of today's VMs, would be mostly filling.
    reporting = seen[:, sound if sound.any() else slice(None)].all(axis=0).sum(axis=0)
    hours = np.flatnonzero(reporting >= 0.5 * reporting.max())

    whole = filled(history[..., hours[0] :].astype(np.float32))
    whole[:, ~sound] = _by_rule(history, fallback, sizes)[:, ~sound, None]
    past = whole[..., hours - hours[0]]
    growth = np.array([growth_of(each[sound].sum(axis=0), horizon) for each in past], np.float32)
    enough = np.pad(whole, ((0, 0), (0, 0), (max(24 - whole.shape[2], 0), 0)), "wrap")
    forecasts = np.stack([tomorrows(each) for each in enough], dtype=np.float32)
    scenarios = np.concatenate([forecasts, telling_hours(past * growth[:, None])], axis=2)
    surprise = np.column_stack([surprises(each.clip(max=1), sound) for each in past])
    past = past.transpose(1, 0, 2)
    ceiling = np.maximum(ceiling, past.max(axis=2))
    return Outlook(scenarios.clip(max=1), fallback, past, growth, hours, surprise, ceiling)


def _by_rule(history: np.ndarray, fallback: np.ndarray, sizes: np.ndarray | None) -> np.ndarray:
    """[resource, vm]: for unknown habits, a quarter above its peak, and no less than its peers'."""
    peak = np.fmax.reduce(history, axis=2, initial=0)
    peers = fallback == "" if (fallback == "").any() else peak.any(axis=0)
    typical, large = np.zeros((2, *peak.shape))
    for at, own in enumerate(peak):
        size = np.ones_like(own) if sizes is None or np.isnan(sizes[at]).any() else sizes[at]
        if (sized := peers & (size > 0)).any():
            typical[at], large[at] = np.outer(
                np.quantile(own[sized] / size[sized], [0.5, 0.9]), size
            )
    rules = [np.where(peak > 0, peak, large), np.maximum(1.25 * peak, typical)]
    by_rule = np.select([fallback == "no readings", fallback == "little history"], rules, peak)
    return by_rule.clip(max=1)
