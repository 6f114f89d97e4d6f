"""Bitbrains' two traces of 2013. Half of fastStorage is kept, as hourly means."""

import io
from pathlib import Path

import pandas as pd

COLUMNS = {"cpu": (4, 100), "memory": (6, 2**20), "vcpus": (1, 1), "memory_size": (5, 2**20)}
FIRST_HOUR, LAST_HOUR = "2013-08-12 14:00", "2013-09-11 12:00"  # the whole hours of the trace
RAW_COLUMNS = {0: "seconds", 1: "vcpus", 4: "percent", 5: "size", 6: "used"}  # of a raw file
KB_IN_A_GIB = 2**20


def read_bitbrains(folder: Path, resource: str = "cpu") -> pd.DataFrame:
    """Rows as recorded, with duplicate stamps and readings above 100%. Memory is in GiB."""
    column, unit = COLUMNS[resource]
    tables = []
    for file in sorted(folder.glob("*.csv.gz"), key=lambda file: (len(file.name), file.name)):
        rows = pd.read_csv(file, sep=";", usecols=[0, column])
        stamps = pd.to_datetime(rows.iloc[:, 0], unit="s")  # the header says ms, wrongly
        vm = file.name.removesuffix(".csv.gz")
        tables.append(pd.DataFrame({"unique_id": vm, "ds": stamps, "y": rows.iloc[:, 1] / unit}))
    return pd.concat(tables, ignore_index=True)


def derive_faststorage(raw: Path) -> dict[str, bytes]:
    """usage.parquet and sizes.csv, from a folder of raw files such as 1.csv.gz."""
    usage, sizes = {}, {}
    for file in sorted(raw.glob("*.csv.gz"), key=lambda file: (len(file.name), file.name)):
        vm = f"vm{file.name.removesuffix('.csv.gz')}"
        rows = pd.read_csv(
            file, sep=";", usecols=list(RAW_COLUMNS), header=0, names=[*RAW_COLUMNS.values()]
        )
        hours = pd.to_datetime(rows.seconds, unit="s").dt.floor("h").rename("time")
        used = {"cpu": rows.vcpus * rows.percent / 100, "memory": rows.used / KB_IN_A_GIB}
        usage[vm] = pd.DataFrame(used).groupby(hours).mean().loc[FIRST_HOUR:LAST_HOUR].round(4)
        memory = round(rows["size"].max() / KB_IN_A_GIB, 2)
        sizes[vm] = {"vm": vm, "vcpus": int(rows.vcpus.max()), "memory": memory}
    parquet = io.BytesIO()
    pd.concat(usage, names=["vm"]).sort_index().reset_index().to_parquet(parquet, index=False)
    listing = pd.DataFrame(sizes.values()).to_csv(index=False, lineterminator="\n")
    return {"usage.parquet": parquet.getvalue(), "sizes.csv": listing.encode()}


def read_faststorage(folder: Path, resource: str = "cpu") -> pd.DataFrame:
    """CPU is in cores, and memory in GiB."""
    table = pd.read_parquet(folder / "usage.parquet", columns=["vm", "time", resource])
    return table.set_axis(["unique_id", "ds", "y"], axis=1)
