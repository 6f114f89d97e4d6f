"""The public data sets: where each comes from, whether the copy on disk is sound, and fetching."""

import gzip
import hashlib
import json
import os
import shutil
import tomllib
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pooch
import requests
from tqdm import tqdm

from fleetcast.data.sets import bitbrains
from fleetcast.errors import InputError, unknown
from fleetcast.output import write_atomically

DERIVED = "derived.json"  # the checksums of files that were derived on this machine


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
    sharded: bool = False  # in an unknown number of files, like the first of `files`
    raw: "Dataset | None" = (
        None  # which is fetched, for `bitbrains.derive_faststorage` to make the files
    )
    beside: str | None = None  # the set whose folder it shares

    @property
    def folder(self) -> Path:
        return data_home() / (self.beside or self.name)

    def in_shards(self, count: int) -> "Dataset":
        root = self.files[0].url.rpartition("/")[0]
        names = [f"data-{shard:05}-of-{count:05}.arrow" for shard in range(count)]
        return replace(self, files=tuple(File(n, f"{root}/{n}") for n in names), sharded=False)

    def as_in(self, folder: Path) -> "Dataset":
        """With the number of shards that `folder` has, and the checksums of files derived there."""
        if self.sharded:
            counts = [int(file.stem[-5:]) for file in folder.glob(f"data-*-of-{'[0-9]' * 5}.arrow")]
            return self.in_shards(max(counts, default=1))
        with suppress(OSError, ValueError, KeyError, TypeError):
            if self.raw:  # Parquet's bytes depend on the version that wrote them
                sums = json.loads((folder / DERIVED).read_bytes())
                return replace(
                    self, files=tuple(File(f.path, "", sums[f.path]) for f in self.files)
                )
        return self


def _dataset(name: str, entry: dict[str, Any]) -> Dataset:
    """From its entry in catalogue.toml."""
    root = entry.pop("root")
    flatten, derived = entry.pop("flatten", False), entry.pop("derived", {})
    files = [
        File(Path(path).name if flatten else path, f"{root}/{path}", sha256 or None)
        for path, sha256 in entry.pop("files", {}).items()
    ]
    files += [File(f"{n}.csv.gz", f"{root}/{n}.csv") for n in range(*entry.pop("numbered", [0]))]
    served = Dataset(name, files=tuple(files), **entry)
    if not derived:
        return served
    kept = tuple(File(path, "", sha256) for path, sha256 in derived.items())
    return replace(served, files=kept, joint_sha256=None, raw=served)


_ENTRIES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
CATALOGUE = {name: _dataset(name, entry) for name, entry in _ENTRIES.items()}


def data_home() -> Path:
    return Path(
        os.environ.get("FLEETCAST_DATA") or pooch.os_cache("fleetcast") / "data"
    ).expanduser()


def lookup(name: str) -> Dataset:
    if name not in CATALOGUE:
        raise unknown("data set", name, CATALOGUE)
    return CATALOGUE[name]


def is_present(dataset: Dataset) -> bool:
    return all(path.is_file() for path in paths(dataset, dataset.folder))


def paths(dataset: Dataset, folder: Path) -> list[Path]:
    return [folder / file.path for file in dataset.as_in(folder).files]


def damage(dataset: Dataset, folder: Path) -> str | None:
    """What is wrong with the copy in `folder`, or None."""
    joint = hashlib.sha256()
    for file in dataset.as_in(folder).files:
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
    dataset = lookup(name)
    folder = dataset.folder
    problem = damage(dataset, folder) if is_present(dataset) else "it has not been downloaded"
    if problem:
        raise InputError(
            f"Cannot read {name} from {folder}: {problem}. Run `fleetcast data fetch {name}`, "
            "or point FLEETCAST_DATA at a folder that has it."
        )
    return folder


def fetch(dataset: Dataset) -> bool:
    """Download `dataset` unless a sound copy is there. Says whether anything was downloaded.

    Its folder only ever gains verified files.
    """
    folder = dataset.folder
    if damage(dataset, folder) is None:
        return False
    # Whole files wait here until the set is verified, so an interrupted fetch resumes.
    staging = data_home() / ".partial" / dataset.name
    pooch.get_logger().setLevel("WARNING")
    try:
        served = _sharded(dataset, staging) if dataset.sharded else dataset.raw or dataset
        for file in tqdm(served.files, desc=dataset.name, unit="file", leave=False, disable=None):
            _download(file, staging)
        if problem := damage(served, staging):
            shutil.rmtree(staging)
            raise InputError(f"The download of {dataset.name} was discarded: {problem}. Try again.")
        names = _derived(bitbrains.derive_faststorage(staging), staging) if dataset.raw else None
        for name in names or [file.path for file in served.files]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(folder / name)
        shutil.rmtree(staging)
    except OSError as error:
        raise InputError(
            f"Cannot write to {data_home()}: {error.strerror or error}. "
            "Point FLEETCAST_DATA at a writable folder."
        ) from None
    return True


def _sharded(dataset: Dataset, staging: Path) -> Dataset:
    """With as many shards as the state.json of Hugging Face's `save_to_disk` lists."""
    state = File("state.json", dataset.files[0].url.rpartition("/")[0] + "/state.json")
    _download(state, staging)
    try:
        shards = json.loads((staging / state.path).read_bytes())["_data_files"]
        return dataset.in_shards(max(len(shards), 1))
    except (ValueError, KeyError, TypeError):
        (staging / state.path).unlink()
        raise InputError(f"{state.url} does not list the data's files. Try again.") from None


def _derived(files: dict[str, bytes], staging: Path) -> list[str]:
    """Write `files` and a record of their checksums, and name all that was written."""
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    for name, content in (files | {DERIVED: json.dumps(sums).encode()}).items():
        write_atomically(staging / name, content)
    return [*files, DERIVED]


def _download(file: File, staging: Path) -> None:
    target = staging / file.path
    if target.exists():
        return
    served = target.with_suffix("") if file.gzipped_here else target
    try:
        downloader = pooch.HTTPDownloader(timeout=60)
        pooch.retrieve(file.url, file.sha256, served.name, served.parent, downloader=downloader)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "an error")
        raise InputError(
            f"{file.url} answered {status}. Try again later; if the file has "
            "moved, put a copy in the data set's folder under FLEETCAST_DATA."
        ) from None
    except requests.RequestException:
        raise InputError(
            f"The download of {file.url} failed or was cut off. "
            "Check the connection and run the same command to resume."
        ) from None
    except ValueError:
        raise InputError(
            f"{file.url} has the wrong checksum and was discarded. Try again; "
            "if it persists, something between you and the server is changing the file."
        ) from None
    if file.gzipped_here:
        write_atomically(target, gzip.compress(served.read_bytes(), mtime=0))
        served.unlink()
