"""Each cluster's course: its demand carried forward from today's plan, against its own hosts."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetcast_planner.inputs.arguments import RunwayArguments
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.need import Need
from fleetcast_planner.runway import trend
from fleetcast_planner.runway.demand import Part, parts_of, planned_demands, weekly_demands
from fleetcast_planner.runway.supply import Supply, catalogue_of

BAND = [str(level) for level in trend.BAND]


class Course(NamedTuple):
    name: str
    needed: pd.DataFrame  # [day, level]
    short: pd.DataFrame  # [day, level]: whether today's hosts are too few
    purchase: pd.DataFrame
    history: pd.Series
    limit: str  # that is reached first. The rest are about it
    fill: float
    growth: float
    factor: float


def courses_of(
    estate: Estate, asked: RunwayArguments, need: Need | None, dates: pd.DatetimeIndex
) -> list[Course]:
    """Orders are worked out for all the `dates`, and the rest for the days asked."""
    parts = parts_of(estate, need)
    weeks = (np.arange(len(dates)) + 4) / 7  # the last week's peak is about half a week old
    peaks = [weekly_demands(estate, part) for part in parts]
    along = partial(trend.band, weeks=weeks, growth=asked.growth)
    # [part, level, day, limit]
    bands = np.array([np.apply_along_axis(along, 0, own) for own in peaks])
    expected = bands[:, 1, 0].sum(axis=0)
    planned = planned_demands(need.planning) if need else expected
    factors = np.divide(planned, expected, np.ones_like(expected), where=planned * expected > 0)
    return [_course(estate, asked, need, dates, factors, *own) for own in zip(parts, peaks, bands)]


def _course(
    estate: Estate,
    asked: RunwayArguments,
    need: Need | None,
    dates: pd.DatetimeIndex,
    factors: np.ndarray,
    part: Part,
    peaks: pd.DataFrame,
    bands: np.ndarray,
) -> Course:
    supply = Supply.of(estate, part, asked.hosts, need.on if need else np.zeros(0))
    today, lacking, vms = 0, 0, np.zeros((0, len(factors)))
    if need:
        proposal, lacking = need.planning.proposal, int(part.hosts[need.copied].sum())
        today, bands = int(part.hosts[need.on].sum()) + lacking, _without_todays_scatter(bands)
        vms = np.c_[proposal.expected.peaks, proposal.cluster.needs][part.hosts[proposal.host_of]]
        # The plan has found a way, so its hosts are enough, whatever the sums say.
        carried = supply.usable(supply.with_more(supply.hosts, supply.more(today))).values[today]
        factors = np.where(carried > 0, factors.clip(max=carried / (bands[1, 0] + 1e-12)), factors)
    demand = {
        level: pd.DataFrame(band * factors, dates, peaks.columns)
        for level, band in zip(BAND, bands)
    }
    needed = pd.DataFrame({level: supply.hosts_for(own) for level, own in demand.items()})
    fewest = _for_the_rules(today, needed["0.5"])
    needed = needed.clip(lower=fewest, axis=0)[: asked.days]
    to_own = fewest.clip(lower=len(supply.hosts) + lacking) if lacking else fewest
    servers = catalogue_of(estate, asked.catalogue, supply, vms)
    purchase = supply.orders(demand["0.9"], to_own, servers, asked.lead_days)

    short = (needed.gt(supply.left(needed.index), axis=0) | bool(lacking)) & supply.counted
    days = [short[level].idxmax() for level in BAND[1:] if short[level].any()]
    day = days[0] if days else short.index[-1]
    fill = demand["0.5"].loc[day] / supply.usable(supply.on(day)).iloc[-1].clip(1e-9)
    now, then = demand["0.5"][fill.idxmax()].iloc[[0, asked.days - 1]] + 1e-12
    past = pd.date_range(end=estate.fleet.hours[-1].normalize(), periods=len(peaks), freq="7D")
    history = supply.hosts_for(peaks.set_axis(past) * factors)
    purchase = purchase.assign(cluster=part.name) if part.name else purchase
    first = fill.idxmax()[1], fill.max(), then / now - 1, float(factors[fill.argmax()])
    return Course(part.name, needed, short, purchase, history, *first)


def _without_todays_scatter(bands: np.ndarray) -> np.ndarray:
    """[level, day, limit]: a plan's margin covers how weeks differ, so today's need is known."""
    _, middle, high = bands
    variance = (high - middle) ** 2
    reach = np.sqrt((variance - variance[0]).clip(0))
    return np.stack([(middle - reach).clip(0), middle, middle + reach])


def _for_the_rules(today: int, for_demand: pd.Series) -> pd.Series:
    """By day: the hosts that groups, pins and the like keep on, where they take more than sums."""
    if today <= for_demand.iloc[0]:
        return 0 * for_demand
    return today - (for_demand.iloc[0] - for_demand).clip(0)  # they shrink as the fleet does
