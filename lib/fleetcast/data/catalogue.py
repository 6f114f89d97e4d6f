"""The public data sets: where each comes from, and whether the copy on disk is sound."""

import gzip
import hashlib
import os
import zlib
from dataclasses import dataclass
from pathlib import Path

import pooch

from fleetcast.errors import InputError, unknown


@dataclass(frozen=True)
class File:
    path: str  # inside the data set's folder
    url: str
    sha256: str | None = None

    @property
    def gzipped_here(self) -> bool:
        return self.path.endswith(".gz") and not self.url.endswith(".gz")


@dataclass(frozen=True)
class Dataset:
    name: str
    contents: str
    credit: str
    files: tuple[File, ...]
    joint_sha256: str | None = None  # of all the files as served, joined in order
    optional: bool = False  # fetched only when asked for by name


def _github(name: str, contents: str, credit: str, base: str, sums: dict[str, str]) -> Dataset:
    root = f"https://raw.githubusercontent.com/{base}"
    files = tuple(File(path, f"{root}/{path}", sha256) for path, sha256 in sums.items())
    return Dataset(name, contents, credit, files)


def _cloudcons(name: str, folder: str, contents: str) -> Dataset:
    path = "data-00000-of-00001.arrow"
    root = (
        "https://huggingface.co/datasets/kdd2026-cloudcons/CloudCons-ds/resolve/"
        "5beb4a0cdfe00ae4418b17af9de96bbd22cb470a"
    )
    files = (File(path, f"{root}/{folder}/{path}"),)
    return Dataset(name, contents, "CloudCons (github.com/dmwyd/CloudCons)", files, optional=True)


CLOUDCONS_FLEETS = {
    "huawei2025": "huawei2025",
    "azure2019": "azure2019",
    "borg2019_d": "borg2019_d_trace",
    "borg2019_e": "borg2019_e_trace",
}
_BITBRAINS = (
    "https://raw.githubusercontent.com/JessieRayeBauer/Time-Series-Forecasting-/"
    "0901a0da3024507c7732c782621e590077abca64/rnd/2013-8"
)
_DATASETS = [
    _github(
        "borg2011",
        "Google jobs, ten days of May 2011",
        "Google cluster data, as prepared by HiPro-IT",
        "HiPro-IT/CPU-and-Memory-resource-usage-from-Google-Cluster-Data/"
        "327b8ce301d43fd09e0a6b63279edca0728d1af8",
        {"GCD_VMs.tar.gz": "3df5170967bd936b7d29d0d7e3b2459911dfde93e9dd1ac694f0ac7355090f73"},
    ),
    _github(
        "azure2017",
        "100 Azure VMs, 28 days",
        "Azure Public Dataset (Cortez et al., SOSP 2017), CC BY 4.0",
        "carlonlv/DataCenterSim/fa2cc2592969c40d3e8494c2be46a94641b235f1/data",
        {
            "microsoft_avg_100.rda": (
                "e8c368bf6db37711b8c811a52ad115110c65a92d5bcc72df54417f72f03c191b"
            )
        },
    ),
    Dataset(
        "bitbrains",
        "500 business VMs, August 2013",
        "GWA-T-12, Bitbrains IT Services Inc. (Shen, van Beek and Iosup, CCGrid 2015)",
        tuple(File(f"{vm}.csv.gz", f"{_BITBRAINS}/{vm}.csv") for vm in range(1, 501)),
        joint_sha256="3a0fe45412997d752d1cdbe883e3c9ff9b4d186555ed8608da7c338906cc57a0",
    ),
    *(
        _cloudcons(name, f"decision/{name}", "CloudCons' own fleet for consolidation")
        for name in CLOUDCONS_FLEETS
    ),
    *(
        _cloudcons(f"{name}_5min", f"forecasting/5T/{folder}", "CloudCons' own forecasting set")
        for name, folder in CLOUDCONS_FLEETS.items()
    ),
]
CATALOGUE = {dataset.name: dataset for dataset in _DATASETS}


def data_home() -> Path:
    return Path(
        os.environ.get("FLEETCAST_DATA") or pooch.os_cache("fleetcast") / "data"
    ).expanduser()


def lookup(name: str) -> Dataset:
    if name not in CATALOGUE:
        raise unknown("data set", name, CATALOGUE)
    return CATALOGUE[name]


def is_present(dataset: Dataset) -> bool:
    return all((data_home() / dataset.name / file.path).is_file() for file in dataset.files)


def damage(dataset: Dataset, folder: Path) -> str | None:
    """What is wrong with the copy in `folder`, or None."""
    joint = hashlib.sha256()
    for file in dataset.files:
        try:
            content = (folder / file.path).read_bytes()
            content = gzip.decompress(content) if file.gzipped_here else content
        except (OSError, EOFError, zlib.error):
            return f"{file.path} is missing or unreadable"
        if file.sha256 and hashlib.sha256(content).hexdigest() != file.sha256:
            return f"{file.path} has the wrong checksum"
        joint.update(content)
    if dataset.joint_sha256 and joint.hexdigest() != dataset.joint_sha256:
        return "its files have the wrong checksum"
    return None


def locate(name: str) -> Path:
    """The folder of a data set that is present and sound. Never downloads."""
    dataset, folder = lookup(name), data_home() / name
    problem = damage(dataset, folder) if is_present(dataset) else "it has not been downloaded"
    if problem:
        raise InputError(
            f"Cannot read {name} from {folder}: {problem}. Run `fleetcast data fetch {name}`, "
            "or point FLEETCAST_DATA at a folder that has it."
        )
    return folder
