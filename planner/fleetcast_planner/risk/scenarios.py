"""Joint scenarios of the coming hours, from forecasts, their past errors, and recent days."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fleetcast.packing.spreading import Rules, Spreader
from fleetcast_planner.inputs.presence import SILENT
from fleetcast_planner.risk.hosts import Hosts
from fleetcast_planner.risk.standard import FULL, Standard

ESTABLISHED = 48  # hourly readings, below which a VM is sized by rule
DAYS = 14  # of history that scenarios draw on
ERROR_DAYS = 7
FADE = 0.75  # of a day's weight in the forecast, for each day of age
LEVEL_HOURS = 6  # over which a VM's present level is read
SOFT = 0.3  # the soft limit lies this share of the way from the mean load to capacity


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


def day_starts(hours: int, horizon: int) -> range:
    """Where the stretches of history begin that end the list of scenarios, the latest first."""
    return range(hours - 24 * math.ceil(horizon / 24), -1, -24)


def joint_scenarios(history: np.ndarray, horizon: int) -> np.ndarray:
    """[vm, scenario, hour] from history[vm, hour], which has no gaps and at least a day.

    A scenario takes every VM's figures from the same past hours, which keeps their correlation.
    """
    history = history[:, -24 * DAYS :]
    starts = day_starts(history.shape[1], horizon)
    days = [history[:, start : start + horizon] for start in starts]
    forecast = _forecast(history, horizon)
    errors = [
        day - _forecast(history[:, :start], horizon)
        for start, day in zip(starts[:ERROR_DAYS], days)
        if start >= 24
    ]
    return np.stack([forecast, *(forecast + error for error in errors), *days], axis=1).clip(0)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is expected from one origin on."""

    scenarios: np.ndarray  # [resource, vm, scenario, hour], in shares of a host
    fallback: np.ndarray  # [vm]: why it was sized by rule, or ""
    days: int = 0  # the last so many scenarios are recent days, and the first is the forecast

    def of(self, vms: np.ndarray) -> Self:
        scenarios = self.scenarios[:, vms].astype(np.float32)
        return replace(self, scenarios=scenarios, fallback=self.fallback[vms])

    @property
    def horizon(self) -> int:
        return self.scenarios.shape[3]

    @property
    def need(self) -> float:
        """The fleet's expected load in its busiest hour, in hosts."""
        return float(self.scenarios.sum(axis=1).mean(axis=1).max())

    @cached_property
    def tested(self) -> np.ndarray:
        """[vm, resource, step]: the forecast and then the recent days, for a `Standard`."""
        forecast, days = self.scenarios[:, :, :1], self.scenarios[:, :, -self.days :]
        return _by_vm(np.concatenate([forecast, days], axis=2))

    @property
    def recent(self) -> np.ndarray:
        return self.tested[..., self.horizon :]

    def excess(self, host_of: np.ndarray, hosts: Hosts, standard: Standard) -> float:
        """By how much a placement fails the standard. Empty hosts do not count."""
        tenants = np.bincount(host_of, minlength=len(hosts))
        rates = standard.overloads(hosts.shares(host_of, self.tested), tenants, self.horizon)
        return float(standard.excess(rates[tenants > 0].mean(axis=0)))

    def risk_of(self, host_of: np.ndarray, hosts: Hosts | None = None) -> float:
        """The share of host-hours above capacity in all scenarios."""
        hosts = hosts or Hosts.alike(host_of.max() + 1, len(self.scenarios))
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
        items = _by_vm(self.scenarios)
        return Spreader(items, hosts.capacity, soft, rules, room, hosts.drained, start)


def _by_vm(scenarios: np.ndarray) -> np.ndarray:
    resources, vms, count, hours = scenarios.shape
    return scenarios.transpose(1, 0, 2, 3).reshape(vms, resources, count * hours)


def outlook(history: np.ndarray, horizon: int) -> Outlook:
    """From history[resource, vm, hour], in which NaN is a gap."""
    recent = history[..., -24 * DAYS :]
    seen = ~np.isnan(recent)
    readings, peak = seen.sum(axis=2).min(axis=0), np.nan_to_num(history).max(axis=2)
    conditions = [
        np.isnan(history).all(axis=2).any(axis=0),
        ~seen[..., -SILENT:].any(axis=2).all(axis=0),
        readings < ESTABLISHED,
    ]
    fallback = np.select(conditions, ["no readings", "stopped reporting", "little history"], "")
    sound = fallback == ""

    if sound.any():
        scenarios = np.stack([joint_scenarios(each, horizon) for each in filled(recent)])
    else:
        scenarios = np.zeros((*history.shape[:2], 1, horizon))
    # A VM of unknown habits gets a quarter above its peak, and no less than its peers' peaks.
    peers = peak[:, sound if sound.any() else peak.any(axis=0)]
    typical, large = np.quantile(peers, [0.5, 0.9], axis=1, keepdims=True) if peers.size else (0, 0)
    rules = {
        "no readings": np.maximum(peak, large),
        "little history": np.maximum(1.25 * peak, typical),
        "stopped reporting": peak,
    }
    for reason, size in rules.items():
        scenarios[:, fallback == reason] = size[:, fallback == reason, None, None]
    # No placement can help a VM that alone exceeds a host, so it counts as just filling one.
    days = len(day_starts(recent.shape[2], horizon)) if sound.any() else 0
    return Outlook(scenarios.clip(max=1), fallback, days)
