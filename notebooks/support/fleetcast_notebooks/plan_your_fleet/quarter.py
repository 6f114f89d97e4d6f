"""A quarter's work in notebook 06: its examples, and the tests of `runway` and `rightsize`."""

from itertools import product

import numpy as np
import pandas as pd

import fleetcast
from fleetcast.data import resample
from fleetcast.data.sets.bitbrains import COLUMNS, read_bitbrains
from fleetcast.data.sets.catalogue import locate
from fleetcast.data.sets.faststorage import read_faststorage
from fleetcast.data.sets.products import load_demand
from fleetcast.data.sets.snowflake import load_snowflake
from fleetcast.metrics import mean_interval
from fleetcast_notebooks.harness import Run, at_most, notebooks, within
from fleetcast_planner.risk.sizing import DAYS, TOO_FEW
from fleetcast_planner.runway import Runway
from fleetcast_planner.runway.page import runway_figure

EXAMPLES = notebooks.ROOT / "examples"
MADE_UP = "Made-up example"
PLAIN = ((4, 4), (6, 13))  # rules for memory: times the peak, and the fewest GiB
HISTORIES = (7, 10, 13, 16)  # days from which VMs are sized
MONTHS = (3, 6, 12)
HOSTS = 1000  # that a series' first peak fills, so that whole hosts round off little


def show_runway(run: Run, found: Runway) -> None:
    run.say("runway", str(found))
    figure = runway_figure(found.needed, found.history, found.owned)
    run.figure(figure, "runway", "When the example's hosts run out.", data=MADE_UP)
    run.table(found.purchase.astype(str), "runway_purchase", "What to buy.", data=MADE_UP)


def daily_peaks(run: Run, name: str) -> dict[str, pd.Series]:
    """Of the whole of a long history, and of each of its regions."""
    real = name == "shavedice"
    table = load_snowflake() if real else load_demand(name, run.parameters["seed"])
    run.data(name, table, "substitute" if real else "simulated", aside=True)
    wide = table.pivot(index="ds", columns="unique_id", values="y")
    regions = wide.T.groupby(wide.columns.str.partition("/").get_level_values(0)).sum().T
    parts = regions.add_prefix("region ") if real else regions[[]]
    return dict(parts.assign(total=wide.sum(axis=1)).resample("D").max().items())


def looked_ahead(peaks: pd.Series, week: int) -> pd.DataFrame:
    """From that many weeks of history: the weekly peak some months on, by three methods."""
    weekly = peaks.to_numpy()[: len(peaks) // 7 * 7].reshape(-1, 7).max(axis=1)
    past, size = peaks[: 7 * week], weekly[0] / HOSTS
    usage = pd.DataFrame({"unique_id": "all", "ds": past.index, "y": past.to_numpy()})
    needed, rows = fleetcast.runway(usage, size).needed, []
    line = np.polynomial.Polynomial.fit(np.arange(week), weekly[:week], 1)
    for months in MONTHS:
        if (target := week + 13 * months // 3 - 1) < len(weekly):
            low, middle, high = size * needed.iloc[7 * (target - week) + 3, 1:]
            rivals = {"a straight line": line(target), "no growth": weekly[week - 4 : week].mean()}
            errors = {
                by: abs(each / weekly[target] - 1)
                for by, each in ({"runway": middle} | rivals).items()
            }
            rows.append(
                {"months": months, **errors, "covered": float(low <= weekly[target] <= high)}
            )
    return pd.DataFrame(rows)


def judge_runway(run: Run, name: str, rows: pd.DataFrame) -> None:
    methods, kind = ["runway", "a straight line", "no growth"], run.kind(name)
    table = rows.groupby("months")[[*methods, "covered"]].mean()
    caption = "Each method's error as a share of the peak, and how often the 80% band held it."
    run.table(table, "runway_backtest", caption, data=run.stamp(name))
    for months, own in rows.groupby("months"):
        claim = f"At {months} months, runway's error is within 2% of the better rule's"
        by_week = own.groupby("week")[methods].mean()
        run.wins(claim, by_week, "runway", rule=at_most(1.02), block=3, data=kind)
    covered = mean_interval(rows.groupby("week").covered.mean(), block=3)
    run.claim("Runway's 80% band covers 70% to 90%", "", covered, within(0.7, 0.9), ".2f", kind)


def sized_fleet(name: str) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """A Bitbrains fleet's use in cores and GiB, and each VM's largest size."""
    folder = locate(name)
    if name == "faststorage":
        usage = {resource: read_faststorage(folder, resource) for resource in ("cpu", "memory")}
        return usage, pd.read_csv(folder / "sizes.csv")
    cpu, memory, vcpus, gib = (read_bitbrains(folder, column) for column in COLUMNS)
    sizes = pd.DataFrame({"vcpus": vcpus.y, "memory": gib.y}).groupby(cpu.unique_id).max().round(2)
    sizes = sizes[(sizes > 0).all(axis=1)]
    on = (vcpus.y > 0) & cpu.unique_id.isin(sizes.index)
    usage = {"cpu": cpu.assign(y=cpu.y * vcpus.y)[on], "memory": memory[on]}
    return usage, sizes.reset_index(names="vm")


def rightsizing_study(name: str) -> pd.DataFrame:
    """Sizes from a fleet's first days, by each rule, against the two weeks that followed."""
    (usage, sizes), rows = sized_fleet(name), []
    hourly = {resource: resample(table, "1h") for resource, table in usage.items()}
    steps = {"hourly": hourly} | ({} if name == "faststorage" else {"five-minute": usage})
    for days, given in product(HISTORIES, steps):
        today = hourly["cpu"].ds.min() + pd.Timedelta(days=days)
        past = {resource: table[table.ds < today] for resource, table in steps[given].items()}
        found = fleetcast.rightsize(past, sizes).sizes.set_index("vm")
        rules = {
            ("cpu", "fleetcast"): found.vcpus,
            ("cpu", "KRR"): found.vcpus_krr,
            ("memory", "fleetcast"): found.memory,
            ("memory", "KRR"): found.memory_krr,
        }
        peak = found.memory_peak.where(found.memory_note != TOO_FEW)
        for times, least in PLAIN:
            size = np.ceil(times * peak).clip(lower=least)
            rules["memory", f"{times} times the peak, {least} GiB or more"] = size
        for ((resource, rule), new), judged in product(rules.items(), {given, [*steps][-1]}):
            table = steps[judged][resource]
            now = found.vcpus_now if resource == "cpu" else found.memory_now
            later = table[table.ds.between(today, today + pd.Timedelta(days=DAYS), "left")].dropna()
            case = {"resource": resource, "given": given, "judged": judged, "rule": rule}
            rows.append(case | {"days": days} | _fared(now, new, later))
    return pd.DataFrame(rows)


def _fared(now: pd.Series, new: pd.Series, later: pd.DataFrame) -> dict[str, float]:
    """Of the VMs that were shrunk. `missed` is the mean share of their readings above the size."""
    missed = (later.y > later.unique_id.map(new)).groupby(later.unique_id).mean()
    missed = missed[missed.index.isin(new.index[new < now])]
    freed = (now - new).clip(lower=0).sum() / now.sum()
    outgrown = (missed > 0).sum()
    return {"shrunk": len(missed), "outgrown": outgrown, "missed": missed.mean(), "freed": freed}
