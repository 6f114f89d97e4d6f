"""`runway`: the hosts needed over the next year, when today's run out, and what to buy."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import Capacity, RunwayArguments, Shares
from fleetcast_planner.inputs.cluster_files import Source
from fleetcast_planner.inputs.measured import Usage
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.remedies import Need
from fleetcast_planner.report.answers import FORMAT_VERSION, Answer, amount, counted, saving
from fleetcast_planner.runway import trend
from fleetcast_planner.runway.demand import (
    Part,
    need_today,
    parts_of,
    planned_demands,
    weekly_demands,
)
from fleetcast_planner.runway.supply import QUARTER, Supply, catalogue_of

BAND = [str(level) for level in trend.BAND]


@dataclass(frozen=True, eq=False)
class Runway(Answer):
    needed: pd.DataFrame  # ds, and the hosts needed at the levels "0.1", "0.5" and "0.9"
    full_on: pd.Timestamp | None  # the likeliest day on which today's hosts run out, if they do
    purchase: pd.DataFrame  # order_on, arrives, server, count, cost
    summary: dict[str, Any]
    history: pd.Series  # the hosts that each past week needed
    owned: pd.Series  # by day, as today's hosts retire

    COMMAND = "runway"
    TABLES: ClassVar = {"needed.csv": "needed", "purchase.csv": "purchase"}

    def page(self, **values: Any) -> str:
        from fleetcast_planner.report.page import image  # loads matplotlib
        from fleetcast_planner.runway.page import runway_figure

        return super().page(chart=image(runway_figure, self.needed, self.history, self.owned))


@saving(Runway)
def runway(
    usage: Usage,
    capacity: Capacity | None = None,
    hosts: int | None = None,
    days: int = 365,
    *,
    inventory: Source | None = None,
    risk: Shares = 0.01,
    horizon: int | str = 24,
    growth: float | str | None = None,
    catalogue: Source | None = None,
    lead_days: int = 60,
    out: str | Path | None = None,
    **cluster: Any,
) -> Runway:
    """The hosts needed on each of the next `days`, from the growth of the whole fleet.

    hosts:     how many of that `capacity` there are. Or give an `inventory`, which may have a
               column retire, of dates.
    growth:    a year, such as "20%", in place of the history's trend.
    catalogue: a path or table of name, cost, and the inventory's resources. By default, hosts like
               today's largest.
    lead_days: from an order until its servers run.
    cluster:   the other arguments of `plan`. Today's need is what that finds with them.

    >>> ahead = fleetcast.runway("examples/usage.csv", capacity=32, hosts=6, growth="80%")
    >>> list(ahead.needed)
    ['ds', '0.1', '0.5', '0.9']
    """
    asked, reading = RunwayArguments.split(locals(), cluster)
    hosts, days, lead_days, rate = asked.hosts, asked.days, asked.lead_days, asked.growth
    if hosts is not None and capacity is None:
        raise InputError("hosts counts those of one capacity. With an inventory, leave it out.")
    estate = load_estate(usage, asked, reading, whole=True)
    need, notes = _today(estate)
    # If no order can arrive within the days asked for, today's must still be worked out.
    reach = days if lead_days < days else lead_days + QUARTER
    dates = pd.date_range(estate.fleet.hours[-1].normalize(), periods=reach + 1, name="ds")[1:]
    courses = _courses(estate, asked, need, dates)
    needed = pd.concat(each.needed for each in courses).groupby(level=0).sum()
    history = pd.concat(each.history for each in courses).groupby(level=0).sum()
    orders = [each.purchase for each in courses if len(each.purchase)] or [courses[0].purchase]
    purchase = pd.concat(orders).sort_values("order_on", kind="stable", ignore_index=True)
    # A cluster that no VM uses is owned all the same.
    every = Supply.of(estate, parts_of(estate, None)[0], hosts, need.on if need else np.zeros(0))
    dates = dates[:days]
    owned = every.left(dates) * (1 if every.counted else np.nan)
    short = pd.concat(each.short for each in courses).groupby(level=0).any()
    full = {level: own.idxmax() if own.any() else None for level, own in short.items()}
    first = max(courses, key=lambda each: (each.short.sum()[BAND[1:]].tolist(), each.fill))

    known = "history" if len(history) >= trend.FEWEST_WEEKS else "none"
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "hosts": len(every.hosts) if every.counted else None,
        "hosts_at_end": len(every.on(dates[-1])) if every.counted else None,
        "start": _text(dates[0]),
        "end": _text(dates[-1]),
        "needed_now": int(needed["0.5"].iloc[0]),
        "needed_at_end": {level: int(count) for level, count in needed.iloc[-1].items()},
        "full_on": _text(full["0.5"]),
        "full_between": [_text(full["0.9"]), _text(full["0.1"])],
        "first_resource": first.limit,
        "first_cluster": first.name or None,
        "growth": first.growth,
        "growth_from": known if rate is None else "given",
        "history_weeks": len(history),
        "packing_factor": first.factor,
        "planned": need is not None,
        "lead_days": lead_days,
        "to_buy": int(purchase["count"].sum()),
        "cost": None if catalogue is None else float(purchase.cost.sum()),
        "first_order": _text(purchase.order_on.min()) if len(purchase) else None,
    }
    summary |= {"answer": _answer(summary), "warnings": notes + _warnings(estate, summary)}
    purchase = purchase.assign(cost=np.nan) if catalogue is None else purchase
    return Runway(needed.reset_index(), full["0.5"], purchase, summary, history, owned)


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


def _courses(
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


def _today(estate: Estate) -> tuple[Need | None, list[str]]:
    """What a plan needs today, if one can be made, and any warning about that."""
    try:
        need = need_today(estate)
    except InputError as error:
        return None, [f"Hosts are counted as if filled to the brim, for want of a plan. {error}"]
    unmet = "Today's plan cannot keep every rule and the risk. fleetcast plan says why."
    return need, [] if need.planning.proposal.layout.sound else [unmet]


def _text(day: pd.Timestamp | None) -> str | None:
    return None if day is None else f"{day:%Y-%m-%d}"


def _answer(summary: dict[str, Any]) -> str:
    low, middle, high = summary["needed_at_end"].values()
    end, (earliest, latest) = summary["end"], summary["full_between"]
    now = counted(summary["needed_now"], "host")
    you = "Over all clusters, you" if summary["first_cluster"] else "You"
    need = f"{you} need {now} now, and {middle} ({low} to {high}) by {end}."
    if summary["hosts"] is None:
        return f"{need} Say how many you have, to see when they run out."
    yours, resource = f"Your {counted(summary['hosts'], 'host')}", summary["first_resource"]
    if earliest and summary["first_cluster"]:
        yours = f"The cluster {summary['first_cluster']}"
    if summary["full_on"] == summary["start"]:
        runs_out = f"{yours} cannot hold today's {resource}."
    elif summary["full_on"]:
        between = f"between {earliest} and {latest or 'after ' + end}"
        between = "" if earliest == latest else f", or {between}"
        runs_out = f"{yours} should run out of {resource} on {summary['full_on']}{between}."
    elif earliest:
        runs_out = f"{yours} should last, but may run out of {resource} from {earliest}."
    else:
        runs_out = f"{yours} will last beyond {end}."
    if retiring := summary["hosts"] - summary["hosts_at_end"]:
        need += f" By then, retiring {counted(retiring, 'host')} leaves {summary['hosts_at_end']}."
    cost = "" if summary["cost"] is None else f", for {amount(summary['cost'])}"
    if to_buy := summary["to_buy"]:
        need += f" Buy {counted(to_buy, 'server')}{cost}, the first on {summary['first_order']}."
    return f"{runs_out} {need}"


def _warnings(estate: Estate, summary: dict[str, Any]) -> list[str]:
    found, weeks = [estate.fleet.incomplete, *estate.fleet.warnings], summary["history_weeks"]
    start, end = (pd.Timestamp(summary[name]) for name in ("start", "end"))
    if summary["growth_from"] == "none":
        found.append(
            f"A history of {counted(weeks, 'week')} cannot show a trend, which takes "
            f"{trend.FEWEST_WEEKS}. No growth is assumed. Give yours, as in --growth 20%."
        )
    elif summary["growth_from"] == "history" and 7 * weeks < (end - start).days:
        found.append(
            f"The trend of {weeks} weeks is carried further than that. Check it with --growth."
        )
    earliest = summary["full_between"][0]
    if earliest and (pd.Timestamp(earliest) - start).days < summary["lead_days"]:
        found.append(f"The hosts may run out on {earliest}, before anything ordered today arrives.")
    if drained := list(estate.cluster.names[estate.cluster.hosts.drained]):
        found.append(f"The room on hosts that are to be drained is not counted: {some(drained)}.")
    if estate.cluster.hosts.pool.any() and not summary["first_cluster"]:
        found.append("The clusters are added up. With --current, each is judged by itself.")
    return list(filter(None, found))
