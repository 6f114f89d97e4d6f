"""The VMs of Bitbrains' trace of 2013."""

from pathlib import Path

import pandas as pd

COLUMNS = {"cpu": (4, 100), "memory": (6, 2**20), "vcpus": (1, 1), "memory_size": (5, 2**20)}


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
