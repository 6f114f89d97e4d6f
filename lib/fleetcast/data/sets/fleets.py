"""Fleets by name: CPU use per VM, as a share from 0 to 1. faststorage alone is in cores."""

import tarfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetcast.data.sets.bitbrains import read_bitbrains, read_faststorage
from fleetcast.data.sets.catalogue import CATALOGUE, locate, paths
from fleetcast.data.sets.simulators import FLEET_CHARACTERS, simulate_fleet
from fleetcast.data.tables import long_table
from fleetcast.errors import InputError, own_file
from fleetcast_readers.usage import read_usage


def read_azure2017(folder: Path) -> pd.DataFrame:
    """The file has no timestamps: the start is nominal, and the VMs are taken to be aligned."""
    import rdata

    matrix = rdata.read_rda(folder / "microsoft_avg_100.rda")["microsoft_avg_100"].to_pandas()
    return long_table(matrix / 100, "2017-01-01", "5min")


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


def read_cloudcons(shards: Sequence[Path], all_channels: bool = False) -> pd.DataFrame:
    """The shards of an Arrow stream of CloudCons: CPU only, or each channel as its own series.

    The benchmark lines traces up by position, not by date, so all start at the earliest start.
    """
    parts = []
    try:
        for file in shards:
            with pa.ipc.open_stream(file) as stream:
                parts.append(stream.read_all().select(["item_id", "start", "freq", "target"]))
        items = pa.concat_tables(parts).to_pandas()
        series = {}
        for name, target in zip(items.item_id, items.target):
            channels = np.stack(target) if np.ndim(target[0]) else target[None]
            series[str(name)] = channels[0]
            if all_channels and len(channels) > 1:
                series[f"{name} memory"] = channels[1]
        (step,) = set(items.freq)
    except (pa.ArrowException, OSError, KeyError, IndexError, ValueError):
        raise InputError(
            f"{file} is not a CloudCons Arrow stream of item_id, start, one freq and target. "
            "Delete it and fetch it again."
        ) from None
    return long_table(series, items.start.min(), step.replace("T", "min").replace("H", "h"))


READERS = {
    "borg2011": read_borg2011,
    "azure2017": read_azure2017,
    "bitbrains": read_bitbrains,
    "bitbrains_july": read_bitbrains,
    "faststorage": read_faststorage,
}
ARROW = [name for name, each in CATALOGUE.items() if each.files[0].path.endswith(".arrow")]
FLEET_NAMES = [*FLEET_CHARACTERS, *READERS, *ARROW]


def load_fleet(name: str, *, vms: int = 24, seed: int = 0) -> pd.DataFrame:
    """A public fleet, a simulated one (of `vms` VMs, from `seed`), or your own file by its path.

    >>> load_fleet("sim_diurnal", vms=10).unique_id.nunique()  # and three with faults, for `clean`
    13
    """
    if name in FLEET_CHARACTERS:
        return simulate_fleet(name, vms, seed)
    if name in READERS:
        return READERS[name](locate(name))
    if name in ARROW:
        shards = paths(CATALOGUE[name], locate(name))
        return read_cloudcons(shards, all_channels=name.endswith("_5min"))
    path = own_file("fleet", name, FLEET_NAMES)
    return read_cloudcons([path]) if path.suffix == ".arrow" else read_usage(path)


def data_kind(name: str) -> Literal["same", "substitute", "simulated"]:
    """How a fleet relates to those of CloudCons."""
    if name in FLEET_CHARACTERS:
        return "simulated"
    return "same" if name in ARROW else "substitute"
