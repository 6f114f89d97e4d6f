"""What a fleet's own past supports: the margin for surprises, and any doubt about the risk."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fleetcast_planner.risk.planner import Planner
from fleetcast_planner.risk.scenarios import ESTABLISHED, Outlook
from fleetcast_planner.risk.standard import FULL, WEEK, Standard, chance, first_that, views

TRIALS = 8  # past origins on which the margin is tested, at most
FEWEST_DAYS = 5
ENOUGH_VIOLATIONS = 5  # that the risk must allow in the history, or it cannot show that risk
# A day's margin over the VMs' past surprises, and the power of the horizon by which it grows.
USUAL, DRIFT = 0.9, 0.25
RAISES = 1.1 ** np.arange(48)  # of the margin, where the backtest asks for more


@dataclass(frozen=True, eq=False)
class Evidence:
    standard: Standard
    trials: Planner  # of the history alone, with the longest horizon that it can test
    origins: list[int]
    days_needed: int  # of history, to test this risk and horizon
    doubt: str | None  # why the history cannot
    by_peaks: bool  # it cannot even test the risk, so every VM's peak is reserved
    raised: np.ndarray  # [resource]: how many times the usual margin the backtest asked for


def gather(planner: Planner, origin: int, risk: np.ndarray) -> Evidence:
    """`risk` is by resource."""
    expected = planner.outlook(origin)
    hours, first = len(expected.hours), int(expected.hours[0])
    tested = max(min(planner.horizon, (origin - first) // 2), 1)
    history = planner.shares[..., :origin]
    trials = Planner(history, tested, planner.seed, planner.hosts, ceiling=planner.ceiling)
    origins = _origins(trials, first) if hours >= 24 * FEWEST_DAYS else []
    usual = _usual(planner.horizon)
    needed = _raised(trials, origins, expected, risk) * _usual(tested)
    standard, raised = Standard(risk, needed.clip(usual)), (needed / usual).clip(1)

    hosts = planner.fewest_for(expected.history.sum(axis=0).mean(axis=1))
    least = min(risk[risk > 0], default=1)
    for_risk = max(math.ceil(ENOUGH_VIOLATIONS / (least * hosts * 24)), FEWEST_DAYS)
    for_horizon = math.ceil(2 * planner.horizon / 24)
    asked = f"a risk of {100 * least:g}%" if risk.any() else "a plan"
    doubt, by_peaks = None, hours < 24 * for_risk or not origins
    if hours < 24 * for_risk:
        doubt = asked
    elif not origins:
        doubt = f"{asked}, since too few VMs ran through it"
    elif tested < planner.horizon:
        doubt = f"a plan for {duration(planner.horizon)}, only one for {duration(tested)}"
    days_needed = max(for_risk, for_horizon)
    return Evidence(standard, trials, origins, days_needed, doubt, by_peaks, raised)


def in_hindsight(trials: Planner, origin: int, today: Outlook) -> Outlook:
    """The outlook at a past origin, with the surprises that are allowed for `today`."""
    surprise = np.asarray(today.surprise)[trials.judged(origin)]
    return replace(trials.past(origin)[0], surprise=surprise)


def duration(hours: int) -> str:
    if hours >= 48 and (hours % 24 == 0 or hours > 96):
        return f"{hours // 24} days"
    return f"{hours} hour{'' if hours == 1 else 's'}"


def _origins(trials: Planner, first: int) -> list[int]:
    """Evenly spread over the history, at the time of day of the plan itself."""
    end = trials.shares.shape[2]
    days = range(end - trials.horizon, first + max(ESTABLISHED, (end - first) // 4) - 1, -24)
    chosen = days[:: -(-len(days) // TRIALS)] if days else days
    return [origin for origin in reversed(chosen) if trials.judged(origin).any()]


def _usual(horizon: int) -> float:
    return USUAL * max(horizon / 24, 1) ** DRIFT


def _raised(trials: Planner, origins: list[int], today: Outlook, risk: np.ndarray) -> np.ndarray:
    """[resource]: the least of `RAISES` with which past plans would have foreseen their overloads.

    Those plans are judged on hosts of just the size at which `risk` of their hours were overloaded.
    """
    raised, sound = np.ones(len(risk)), today.fallback == ""
    if not origins or not sound.any():
        return raised
    total = today.history[sound].sum(axis=0)
    hosts = trials.first(trials.fewest_for(1.1 * np.quantile(total, 0.99, axis=1)))
    last_days = np.arange(max(total.shape[1] - WEEK, 0), total.shape[1], 24)
    level = np.median(np.maximum.reduceat(total, last_days, axis=1), axis=1)

    foreseen, happened = [], []
    for origin in origins:
        then, use = in_hindsight(trials, origin, today), trials.outcome(origin)
        host_of = trials.place(then, len(hosts))
        foreseen.append(hosts.loads(host_of, then.foreseen(most=np.inf)))
        # A fleet-wide burst that has passed is in today's history, and must not count twice.
        top = np.maximum(then.demand.sum(axis=0).max(axis=1), level)[:, None]
        happened.append(hosts.loads(host_of, use) * np.minimum(top / (use.sum(axis=0) + 1e-12), 1))

    usual = Standard(risk, np.full(len(risk), _usual(trials.horizon)))
    margins = [usual.margin(loads, hosts.capacity) for loads in foreseen]
    for at, actual in enumerate(np.concatenate(happened).transpose(1, 0, 2)):
        asked = min(max(risk[at], 3 / actual.size), 0.5)  # fewer overloads show nothing
        size = np.quantile(actual, 1 - asked)
        if size > 0 and (share := float((actual > size * FULL).mean())):
            plans = [(a[:, at, :-2] / size, b[:, at] / size) for a, b in zip(foreseen, margins)]
            raised[at] = _least_raise(plans, share, today.horizon)
    return raised


def _least_raise(plans: list[tuple[np.ndarray, np.ndarray]], share: float, ahead: int) -> float:
    """With which `plans`, each its loads and margins, expect that `share` to be overloaded."""

    def foresees(index: int) -> bool:
        chances = (chance(loads, float(RAISES[index]) * margin) for loads, margin in plans)
        return bool(np.mean([views(each.mean(axis=0), ahead).max() for each in chances]) >= share)

    found = first_that(foresees, len(RAISES))
    return float(RAISES[-1 if found is None else found])


def fine_overloads(
    planner: Planner, fine: np.ndarray | None, origin: int, host_of: np.ndarray
) -> float:
    """Overloaded host-hours after `origin`, counted on `fine`, which ends with the hourly shares.

    A gap takes its hour's mean. NaN if `fine` does not reach back to `origin`.
    """
    if fine is None or (first := fine.shape[2] - 12 * (planner.shares.shape[2] - origin)) < 0:
        return math.nan
    use = fine[:, planner.judged(origin), first : first + 12 * planner.horizon].transpose(1, 0, 2)
    use = np.where(np.isnan(use), planner.outcome(origin).repeat(12, axis=2), use.clip(max=1))
    hosts = planner.first(host_of.max() + 1)
    return float((hosts.shares(host_of, use) > FULL).sum() / 12)
