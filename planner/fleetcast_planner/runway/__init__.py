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
from fleetcast_planner.runway.course import BAND, courses_of
from fleetcast_planner.runway.demand import need_today, parts_of
from fleetcast_planner.runway.supply import QUARTER, Supply

FORMAT_VERSION = 1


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
    # If no order can arrive within the days asked for, today's must still be worked out.
    reach = days if lead_days < days else lead_days + QUARTER
    dates = pd.date_range(estate.fleet.hours[-1].normalize(), periods=reach + 1, name="ds")[1:]
    courses = courses_of(estate, asked, need, dates)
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
        found.append(f"The room on hosts that are to be drained is not counted: {some(drained)}.")
    if estate.cluster.hosts.pool.any() and not summary["first_cluster"]:
        found.append("The clusters are added up. With --current, each is judged by itself.")
    return list(filter(None, found))
