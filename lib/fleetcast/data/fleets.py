"""Fleets by name: CPU use per VM, as a share from 0 to 1."""

import tarfile
from collections import defaultdict
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fleetcast.data.catalogue import CATALOGUE, CLOUDCONS_FLEETS, locate
from fleetcast.data.simulation import FLEET_CHARACTERS, simulate_fleet
from fleetcast.data.tables import long_table
from fleetcast.data.usage import read_usage
from fleetcast.errors import InputError, unknown


def read_borg2011(folder: Path) -> pd.DataFrame:
    """The jobs that have all ten days. The archive holds one file per job and day."""
    days: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
    with tarfile.open(folder / "GCD_VMs.tar.gz") as archive:
        for member in archive:
            name = Path(member.name).name
            if name.startswith("vm_") and (file := archive.extractfile(member)):
                _, job, day = name.split("_")
                days[job][int(day)] = np.loadtxt(file, usecols=0) / 100
    series = {
        job: np.concatenate([values for _, values in sorted(days[job].items())])
        for job in sorted(days)
        if len(days[job]) == 10
    }
    return long_table(series, "2011-05-01", "5min")


def read_azure2017(folder: Path) -> pd.DataFrame:
    """The file has no timestamps: the start is nominal, and the VMs are taken to be aligned."""
    import rdata

    matrix = rdata.read_rda(folder / "microsoft_avg_100.rda")["microsoft_avg_100"].to_pandas()
    return long_table({vm: matrix[vm].to_numpy() / 100 for vm in matrix}, "2017-01-01", "5min")


def read_bitbrains(folder: Path, resource: str = "cpu") -> pd.DataFrame:
    """Rows as recorded, with duplicate stamps and readings above 100%. Memory is in GiB."""
    column, unit = {"cpu": (4, 100), "memory": (6, 2**20)}[resource]
    tables = []
    for file in sorted(folder.glob("*.csv.gz"), key=lambda file: (len(file.name), file.name)):
        rows = pd.read_csv(file, sep=";", usecols=[0, column])
        stamps = pd.to_datetime(rows.iloc[:, 0], unit="s")  # the header says ms, wrongly
        vm = file.name.removesuffix(".csv.gz")
        tables.append(pd.DataFrame({"unique_id": vm, "ds": stamps, "y": rows.iloc[:, 1] / unit}))
    return pd.concat(tables, ignore_index=True)


def read_cloudcons(file: Path, all_channels: bool = False) -> pd.DataFrame:
    """One of CloudCons' Arrow streams: CPU only, or every channel as a series of its own.

    The benchmark lines traces up by position, not by date, so all start at the earliest start.
    """
    import pyarrow as pa

    try:
        with pa.ipc.open_stream(file) as stream:
            items = stream.read_all().select(["item_id", "start", "freq", "target"]).to_pandas()
        series = {}
        for name, target in zip(items.item_id, items.target):
            channels = np.stack(target) if np.ndim(target[0]) else target[None]
            series[str(name)] = channels[0]
            if all_channels and len(channels) > 1:
                series[f"{name} memory"] = channels[1]
        (step,) = set(items.freq)
    except (pa.ArrowException, OSError, KeyError, IndexError, ValueError) as error:
        raise InputError(
            f"{file} is not a CloudCons Arrow stream of item_id, start, one freq and target "
            f"({error}). Delete it and fetch it again."
        ) from None
    return long_table(series, items.start.min(), step.replace("T", "min").replace("H", "h"))


READERS = {"borg2011": read_borg2011, "azure2017": read_azure2017, "bitbrains": read_bitbrains}
ARROW = [*CLOUDCONS_FLEETS, *(f"{name}_5min" for name in CLOUDCONS_FLEETS)]
FLEET_NAMES = [*FLEET_CHARACTERS, *READERS, *ARROW]


def load_fleet(name: str, *, vms: int = 24, seed: int = 0) -> pd.DataFrame:
    """A public fleet, a simulated one (of `vms` VMs, from `seed`), or your own file by its path."""
    if name in FLEET_CHARACTERS:
        return simulate_fleet(name, vms, seed)
    if name in READERS:
        return READERS[name](locate(name))
    if name in ARROW:
        file = locate(name) / CATALOGUE[name].files[0].path
        return read_cloudcons(file, all_channels=name.endswith("_5min"))
    if (path := Path(name).expanduser()).exists():
        return read_cloudcons(path) if path.suffix == ".arrow" else read_usage(path)
    raise unknown("fleet, and no such file:", name, FLEET_NAMES)


def data_kind(name: str) -> Literal["same", "substitute", "simulated"]:
    """How a fleet relates to those of CloudCons."""
    if name in FLEET_CHARACTERS:
        return "simulated"
    return "same" if name in ARROW else "substitute"
