"""Items for QuitoBench's protocol: long series with one or more channels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.signal import lfilter

from fleetcast.data.catalogue import CATALOGUE, locate
from fleetcast.data.cleaning import clean, resample, to_wide
from fleetcast.data.clusters import BUILT_IN, PAPER_TRACES, load_cluster
from fleetcast.data.fleets import load_fleet, read_bitbrains
from fleetcast.data.snowflake import load_snowflake
from fleetcast.data.usage import read_resources
from fleetcast.errors import InputError, unknown

QUITO_CHANNELS = [f"ind_{number}" for number in range(1, 6)]
SOURCES = ("sim_regimes", "cluster_totals", "clusters", "azure2017", "bitbrains", "shavedice")
SOURCES_OF_QUITO = ("quito_hour", "quito_min")
Items = dict[str, pd.DataFrame]  # name: readings, with times down and channels across


@dataclass(frozen=True, eq=False)
class Source:
    items: Items
    rejected: dict[str, str]  # name: why cleaning dropped it


def load_items(name: str, seed: int = 0) -> Source:
    """Five-minute sources come at ten-minute steps, as Quito's do, and all have two channels."""
    if name == "sim_regimes":
        return Source(simulate_regimes(seed), {})
    if name in ("cluster_totals", "clusters"):
        traces = BUILT_IN if name == "cluster_totals" else PAPER_TRACES
        return Source({t: to_wide(resample(load_cluster(t), "10min")).T for t in traces}, {})
    if name == "azure2017":  # it has CPU only: the channels are the step's mean and its peak
        steps = to_wide(load_fleet(name)).T.resample("10min")
        return Source(_zip(steps.mean(), steps.max()), {})
    if name == "bitbrains":
        folder = locate(name)
        return _cleaned([read_bitbrains(folder), read_bitbrains(folder, "memory")], "10min")
    if name == "shavedice":  # one instance type in a pair of regions
        wide = to_wide(load_snowflake()).T
        pairs = [(a, f"{int(a[0]) + 1}{a[1:]}") for a in wide if a[0] in "13"]
        items = {f"{a}+{b}": wide[[a, b]] for a, b in pairs if b in wide}
        unpaired = wide.columns.difference([name for item in items.values() for name in item])
        return Source(items, dict.fromkeys(unpaired, "no such type in the paired region"))
    if name in SOURCES_OF_QUITO:
        return Source(read_quito(locate(name) / CATALOGUE[name].files[0].path), {})
    if not (path := Path(name).expanduser()).exists():
        raise unknown("source, and no such file:", name, [*SOURCES, *SOURCES_OF_QUITO])
    if path.suffix == ".parquet" and _has_quito_layout(path):
        return Source(read_quito(path), {})
    return _read_own(path)


def _read_own(path: Path) -> Source:
    """Each resource is a channel, but for those that never vary, such as a reserved size."""
    tables = read_resources(path)
    varying = {n: t for n, t in tables.items() if t.groupby("unique_id").y.nunique().max() > 1}
    found = _cleaned(list((varying or tables).values()), None)
    flat = {f"the column {name}": "constant" for name in tables if name not in varying}
    return Source(found.items, found.rejected | flat)


def _zip(*channels: pd.DataFrame) -> Items:
    return {name: pd.concat([wide[name] for wide in channels], axis=1) for name in channels[0]}


def _cleaned(tables: list[pd.DataFrame], step: str | None) -> Source:
    wides, rejected = [], dict.fromkeys(tables[0].attrs.get("silent", ()), "no readings")
    for table in tables:
        kept, log = clean(table, min_days=0, max_missing=0.05)
        rejected |= log.outcome[log.outcome != "kept"].to_dict()
        kept = resample(kept, step) if step else kept
        wides.append(kept.pivot(index="ds", columns="unique_id", values="y"))
    names = [set(wide) for wide in wides]
    rejected = (
        dict.fromkeys(set.union(*names) - set.intersection(*names), "lacks a channel") | rejected
    )
    shared = [wide.drop(columns=list(rejected), errors="ignore") for wide in wides]
    return Source({name: item.dropna() for name, item in _zip(*shared).items()}, rejected)


def _has_quito_layout(path: Path) -> bool:
    try:
        return {"item_id", "date_time", *QUITO_CHANNELS} <= set(pq.read_schema(path).names)
    except (pa.ArrowException, OSError):
        return False


def read_quito(path: Path) -> Items:
    """Columns are taken by name: their order differs between files, and `cluster` is a label."""
    if not _has_quito_layout(path):
        raise InputError(f"{path} is not a Quito Parquet file. Delete it and fetch it again.")
    table = pd.read_parquet(path, columns=["item_id", "date_time", *QUITO_CHANNELS])
    groups = table.sort_values("date_time").set_index("date_time").groupby("item_id")
    return {str(name): rows[QUITO_CHANNELS] for name, rows in groups}


def published_regimes() -> pd.DataFrame:
    """The measures and regime of each of QuitoBench's items, as its authors give them."""
    columns = {"trend_strength_val": "trend", "season_strength_val": "seasonality"}
    columns |= {"forecastability_val": "forecastability", "group_name": "regime"}
    table = pd.read_csv(locate("quito") / "item_csv.csv", index_col="item_id")
    return table[list(columns)].rename(columns=columns)


def simulate_regimes(seed: int, copies: int = 2, steps: int = 1100) -> Items:
    """Hourly items in each regime: noise, plus a drift, a daily shape and a beat off the day."""
    rng, time = np.random.default_rng(seed), np.arange(steps)
    recipes = {  # the sizes of those three, against noise of size 1
        "HIGH_HIGH_HIGH": (3, 3, 0),
        "HIGH_HIGH_LOW": (0.9, 0.9, 0),
        "HIGH_LOW_HIGH": (3, 0, 0),
        "HIGH_LOW_LOW": (0.9, 0, 0),
        "LOW_HIGH_HIGH": (0, 5, 0),
        "LOW_HIGH_LOW": (0, 0.9, 0),
        "LOW_LOW_HIGH": (0, 0, 3),
        "LOW_LOW_LOW": (0, 0, 0),
    }

    def channel(drift: float, daily: float, beat: float) -> np.ndarray:
        slow = lfilter([1], [1, -0.99], rng.normal(size=steps))
        parts = (
            slow,
            rng.normal(size=24)[time % 24],
            np.sin(2 * np.pi * time / 6.9 + rng.random()),
        )
        sized = [size * part / part.std() for size, part in zip((drift, daily, beat), parts)]
        return 20 + sum(sized) + rng.normal(size=steps)

    stamps = pd.date_range("2025-01-06", periods=steps, freq="1h")
    return {
        f"sim{len(recipes) * copy + number:02}": pd.DataFrame(
            {c: channel(*sizes) for c in "ab"}, stamps
        )
        for copy in range(copies)
        for number, sizes in enumerate(recipes.values())
    }
