"""Downloading a data set, so that its folder only ever gains verified files."""

import gzip
import hashlib
import json
import shutil
from pathlib import Path

import pooch
import requests
from tqdm import tqdm

from fleetcast.data.sets.catalogue import DERIVED, Dataset, File, damage, data_home
from fleetcast.errors import InputError
from fleetcast.output import write_atomically


def fetch(dataset: Dataset) -> bool:
    """Download `dataset` unless a sound copy is there. Says whether anything was downloaded."""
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
        names = _derived(dataset.derive(staging), staging) if dataset.derive else None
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
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        served = Path(
            pooch.retrieve(
                file.url,
                known_hash=file.sha256,
                fname=f"{target.name}.served",
                path=target.parent,
                downloader=pooch.HTTPDownloader(timeout=60),
            )
        )
    except requests.HTTPError as error:
        status = error.response.status_code if error.response is not None else "an error"
        raise InputError(
            f"{file.url} answered {status}. Try again later; if the file has moved, "
            "put a copy in the data set's folder under FLEETCAST_DATA."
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
    content = served.read_bytes()
    write_atomically(target, gzip.compress(content, mtime=0) if file.gzipped_here else content)
    served.unlink()
