"""Items for QuitoBench's protocol: long series with one or more channels."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fleetcast.data.cleaning import clean, resample, to_wide
from fleetcast.data.sets.bitbrains import read_bitbrains
from fleetcast.data.sets.catalogue import CATALOGUE, locate
from fleetcast.data.sets.clusters import BUILT_IN, PAPER_TRACES, load_cluster
from fleetcast.data.sets.fleets import load_fleet
from fleetcast.data.sets.products import load_snowflake
from fleetcast.data.sets.simulators import simulate_regimes
from fleetcast.errors import InputError, own_file
from fleetcast_readers.usage import read_resources

QUITO_CHANNELS = [f"ind_{number}" for number in range(1, 6)]
SOURCES_OF_QUITO = ("quito_hour", "quito_min")
SOURCES = ("sim_regimes", "cluster_totals", "clusters", "azure2017", "bitbrains", "shavedice")
Items = dict[str, pd.DataFrame]  # name: readings, with times down and channels across


def has_quito_layout(path: Path) -> bool:
    try:
        return {"item_id", "date_time", *QUITO_CHANNELS} <= set(pq.read_schema(path).names)
    except (pa.ArrowException, OSError):
        return False


def read_quito(path: Path) -> dict[str, pd.DataFrame]:
    """Columns are taken by name: their order differs between files, and `cluster` is a label."""
    if not has_quito_layout(path):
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
    path = own_file("source", name, [*SOURCES, *SOURCES_OF_QUITO])
    if path.suffix == ".parquet" and has_quito_layout(path):
        return Source(read_quito(path), {})
    return _read_own(path)


def source_kind(name: str) -> Literal["same", "substitute", "simulated"]:
    """How a source relates to QuitoBench's."""
    if name == "sim_regimes":
        return "simulated"
    return "same" if name in SOURCES_OF_QUITO else "substitute"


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
