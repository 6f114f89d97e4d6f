"""The jobs that test `runway` and `rightsize` on years and weeks that they had not seen."""

from itertools import product

import numpy as np
import pandas as pd

import fleetcast
from fleetcast.data import resample
from fleetcast.data.sets.bitbrains import COLUMNS, read_bitbrains, read_faststorage
from fleetcast.data.sets.catalogue import locate
from fleetcast.data.sets.products import load_demand, load_snowflake
from fleetcast_planner.risk.sizing import DAYS, TOO_FEW

TRENDS = ["runway", "a straight line", "no growth"]
PLAIN = ((4, 4), (6, 13))  # rules for memory: times the peak, and the fewest GiB
HISTORIES = (7, 10, 13, 16)  # days from which VMs are sized
MONTHS = (3, 6, 12)
HOSTS = 1000  # that a series' first peak fills, so that whole hosts round off little


def daily_peaks(name: str, seed: int) -> pd.DataFrame:
    """[day, series]: of the whole of a long history, and of each of its regions."""
    real = name == "shavedice"
    table = load_snowflake() if real else load_demand(name, seed)
    wide = table.pivot(index="ds", columns="unique_id", values="y")
    regions = wide.T.groupby(wide.columns.str.partition("/").get_level_values(0)).sum().T
    parts = regions.add_prefix("region ") if real else regions[[]]
    return parts.assign(total=wide.sum(axis=1)).resample("D").max()


def looked_ahead(peaks: pd.DataFrame) -> list[dict]:
    """Every eight weeks from a year on: each series' weekly peak some months later, by TRENDS."""
    records = []
    for name, week in product(peaks, range(52, len(peaks) // 7 - 12, 8)):
        weekly = peaks[name].to_numpy()[: len(peaks) // 7 * 7].reshape(-1, 7).max(axis=1)
        past, size = peaks[name][: 7 * week], weekly[0] / HOSTS
        usage = pd.DataFrame({"unique_id": "all", "ds": past.index, "y": past.to_numpy()})
        needed = fleetcast.runway(usage, size).needed
        line = np.polynomial.Polynomial.fit(np.arange(week), weekly[:week], 1)
        for months in MONTHS:
            if (target := week + 13 * months // 3 - 1) >= len(weekly):
                continue
            low, middle, high = size * needed.iloc[7 * (target - week) + 3, 1:]
            guesses = middle, line(target), weekly[week - 4 : week].mean()
            record = {"series": name, "week": week, "months": months}
            record |= {by: abs(each / weekly[target] - 1) for by, each in zip(TRENDS, guesses)}
            records.append(record | {"covered": float(low <= weekly[target] <= high)})
    return records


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


def rightsizing_study(fleet: tuple[dict[str, pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """Sizes from a fleet's first days, by each rule, against the two weeks that followed."""
    (usage, sizes), rows = fleet, []
    hourly = {resource: resample(table, "1h") for resource, table in usage.items()}
    is_finer = len(usage["cpu"]) > 2 * len(hourly["cpu"])
    steps = {"hourly": hourly} | ({"five-minute": usage} if is_finer else {})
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
