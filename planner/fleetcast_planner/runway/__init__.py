"""`runway`: the hosts needed over the next year, when today's run out, and what to buy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_planner.inputs.arguments import Capacity, RunwayArguments, Shares
from fleetcast_planner.inputs.readings import Source, Usage
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.need import Need
from fleetcast_planner.report.answers import Answer, saving
from fleetcast_planner.report.wording import amount, counted
from fleetcast_planner.runway import trend
from fleetcast_planner.runway.demand import need_today, planned_demands, weekly_demands
from fleetcast_planner.runway.supply import QUARTER, Supply, catalogue_of

FORMAT_VERSION = 1
LEVELS = [str(level) for level in trend.LEVELS]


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

    def page(self) -> str:
        from fleetcast_planner.runway.page import runway_page  # loads matplotlib

        return runway_page(self.summary, self.needed, self.purchase, self.history, self.owned)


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
    horizon:   how long each placement must last. Today's need is that of `plan` for it.
    cluster:   current, spare, sizes, overcommit, headroom and the reading options, as for `plan`.

    >>> ahead = fleetcast.runway("examples/usage.csv", capacity=32, hosts=6, growth="80%")
    >>> list(ahead.needed)
    ['ds', '0.1', '0.5', '0.9']
    """
    asked, reading = RunwayArguments.split(locals(), cluster)
    hosts, days, lead_days, rate = asked.hosts, asked.days, asked.lead_days, asked.growth
    if hosts is not None and capacity is None:
        raise InputError("hosts counts those of one capacity. With an inventory, leave it out.")
    estate = load_estate(usage, asked, reading, totals_only=True)
    need, notes = _today(estate)
    supply = Supply.of(estate, hosts, need.planning.proposal.layout.on if need else np.zeros(0))
    servers = catalogue_of(estate, catalogue, supply)

    # If no order can arrive within the days asked for, today's must still be worked out.
    reach, end = (
        days if lead_days < days else lead_days + QUARTER,
        estate.fleet.hours[-1].normalize(),
    )
    dates = pd.date_range(end + pd.Timedelta("1D"), periods=reach, name="ds")
    peaks = weekly_demands(estate)
    weeks = (np.arange(reach) + 4) / 7  # the last week's peak is about half a week old
    bands = np.stack([trend.band(own.to_numpy(), weeks, rate) for _, own in peaks.items()], axis=2)
    bands = _without_todays_scatter(bands) if need else bands
    factors = _factors(need, supply, pd.Series(bands[1, 0], peaks.columns))
    demand = {
        level: pd.DataFrame(own, dates, peaks.columns) * factors
        for level, own in zip(LEVELS, bands)
    }
    needed = pd.DataFrame({level: supply.hosts_for(own) for level, own in demand.items()})
    owned, fewest = supply.left(dates), _for_the_rules(need, needed["0.5"])
    needed, lacking = needed.clip(lower=fewest, axis=0)[:days], need.to_add if need else 0
    to_own = fewest.clip(lower=len(supply.hosts) + lacking) if lacking else fewest
    purchase = supply.orders(demand["0.9"], to_own, servers, lead_days)

    dates, owned = dates[:days], owned[:days] if supply.counted else owned[:days] * np.nan
    short = needed.gt(owned, axis=0) | bool(lacking)
    full = {level: own.idxmax() if own.any() else None for level, own in short.items()}
    day = full["0.5"] or full["0.9"] or dates[-1]
    offered = supply.usable(supply.on(day)).iloc[-1].clip(1e-9)
    first = demand["0.5"].loc[day].div(offered, level=0).idxmax()

    known = "history" if len(peaks) >= trend.FEWEST_WEEKS else "none"
    now, then = demand["0.5"][first].iloc[[0, days - 1]] + 1e-12
    summary = {
        "format_version": FORMAT_VERSION,
        "hosts": len(supply.hosts) if supply.counted else None,
        "hosts_at_end": len(supply.on(dates[-1])) if supply.counted else None,
        "start": _text(dates[0]),
        "end": _text(dates[-1]),
        "needed_now": int(needed["0.5"].iloc[0]),
        "needed_at_end": {level: int(count) for level, count in needed.iloc[-1].items()},
        "full_on": _text(full["0.5"]),
        "full_between": [_text(full["0.9"]), _text(full["0.1"])],
        "first_resource": first[1],
        "growth": then / now - 1,
        "growth_from": known if rate is None else "given",
        "history_weeks": len(peaks),
        "packing_factor": float(factors[first]),
        "planned": need is not None,
        "lead_days": lead_days,
        "to_buy": int(purchase["count"].sum()),
        "cost": None if catalogue is None else float(purchase.cost.sum()),
        "first_order": _text(purchase.order_on.min()) if len(purchase) else None,
    }
    summary |= {"answer": _answer(summary), "warnings": notes + _warnings(estate, summary)}
    past_weeks = pd.date_range(end=end, periods=len(peaks), freq="7D")
    history = supply.hosts_for(peaks.set_axis(past_weeks) * factors)
    purchase = purchase.assign(cost=np.nan) if catalogue is None else purchase
    return Runway(needed.reset_index(), full["0.5"], purchase, summary, history, owned)


def _today(estate: Estate) -> tuple[Need | None, list[str]]:
    """What a plan needs today, if one can be made, and any warning about that."""
    try:
        need = need_today(estate)
    except InputError as error:
        return None, [f"Hosts are counted as if filled to the brim, for want of a plan. {error}"]
    unmet = "Today's plan cannot keep every rule and the risk. fleetcast plan says why."
    return need, [] if need.planning.proposal.layout.sound else [unmet]


def _without_todays_scatter(bands: np.ndarray) -> np.ndarray:
    """[level, day, column]: a plan's margin covers how weeks differ, so today's need is known."""
    _, middle, high = bands
    variance = (high - middle) ** 2
    reach = np.sqrt((variance - variance[0]).clip(0))
    return np.stack([(middle - reach).clip(0), middle, middle + reach])


def _factors(need: Need | None, supply: Supply, expected: pd.Series) -> pd.Series:
    """What turns the trend's `expected` demands for tomorrow into those of today's plan."""
    if need is None:
        return pd.Series(1.0, expected.index)
    hosts = supply.with_more(supply.hosts, supply.largest(max(need.hosts - len(supply.hosts), 0)))
    carried = supply.usable(hosts).iloc[need.hosts][expected.index.get_level_values(0)]
    # The plan has found a way, so its hosts are enough, whatever the sums say.
    planned = np.minimum(planned_demands(need.planning), carried.to_numpy())
    return (planned / expected).where((expected > 0) & (planned > 0), 1.0)


def _for_the_rules(need: Need | None, for_demand: pd.Series) -> pd.Series:
    """By day: the hosts that groups, pins and the like keep on, where they take more than sums."""
    today = for_demand.iloc[0]
    if need is None or need.hosts <= today:
        return 0 * for_demand
    return need.hosts - (today - for_demand).clip(0)  # they shrink as the fleet does


def _text(day: pd.Timestamp | None) -> str | None:
    return None if day is None else f"{day:%Y-%m-%d}"


def _answer(summary: dict[str, Any]) -> str:
    low, middle, high = summary["needed_at_end"].values()
    end, (earliest, latest) = summary["end"], summary["full_between"]
    now = counted(summary["needed_now"], "host")
    need = f"You need {now} now, and {middle} ({low} to {high}) by {end}."
    if summary["hosts"] is None:
        return f"{need} Say how many you have, to see when they run out."
    yours, resource = f"Your {counted(summary['hosts'], 'host')}", summary["first_resource"]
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
    buy = (
        f"Buy {counted(summary['to_buy'], 'server')}{cost}, the first on {summary['first_order']}."
    )
    return " ".join([runs_out, need, buy] if summary["to_buy"] else [runs_out, need])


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
        found.append(f"Hosts that are to be drained are not counted: {some(drained)}.")
    if len(set(estate.cluster.hosts.pool)) > 1:
        found.append("The clusters are added up, and one may run out sooner. Run each by itself.")
    return list(filter(None, found))
