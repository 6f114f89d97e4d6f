"""The parallel map's jobs on a Ray cluster, which shares no folder with this machine."""

import io
import logging
import os
import pickle
import socket
import sys
import sysconfig
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import ray
from ray import cloudpickle

from fleetcast.errors import InputError
from fleetcast.output import write_atomically
from fleetcast_notebooks.harness.manifest import PACKAGES, folder_of, versions
from fleetcast_readers.files.attachments import Attachment

RETRIES = 5  # of a job whose worker dies. One that raises is not tried again.
LARGE = 100_000  # bytes, from which an array is sent once for all the jobs that use it
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "NUMBA")}
SAME_VERSIONS = "Give every node the same Ray, and the same Python down to its patch version"


def on_cluster(
    address: str, function: Callable, calls: Sequence[tuple], at_once: int, gpu: bool
) -> Generator[Any, None, None]:
    """function(*call) for each call, as they finish. `at_once` -1 is no limit."""
    _connect(address)
    gpus = _gpu_share() if gpu and ray.cluster_resources().get("GPU") else 0
    remote = ray.remote(max_retries=RETRIES, max_calls=0, num_cpus=1, num_gpus=gpus)(_execute)
    for module in list(sys.modules.values()):
        if _is_the_readers(module):
            cloudpickle.register_pickle_by_value(module)
    shared = _Shared()
    waiting = (remote.remote(*shared.pack((function, call)), versions()) for call in calls)
    running = list(islice(waiting, None if at_once == -1 else at_once))
    try:
        while running:
            (finished,), running = ray.wait(running)
            yield ray.get(finished)
            running += islice(waiting, 1)
    except ray.exceptions.RayTaskError as error:
        raise error.cause from error  # as it would be raised locally
    finally:
        for job in running:
            ray.cancel(job)


def _is_the_readers(module: Any) -> bool:
    """Whether it is installed nowhere else, as the file of a model of one's own."""
    file = getattr(getattr(module, "__spec__", None), "origin", None) or ""
    installed: list[str | Path] = [*sysconfig.get_paths().values(), *map(folder_of, PACKAGES)]
    return file.endswith(".py") and not any(map(Path(file).is_relative_to, installed))


def _gpu_share() -> float:
    text = os.environ.get("FLEETCAST_GPU_SHARE", "0.25")
    if not (text.replace(".", "", 1).isdecimal() and float(text) <= 1):
        raise InputError(f"FLEETCAST_GPU_SHARE must be from 0 to 1, such as 0.25; got {text!r}.")
    return float(text)


_joined: list[str] = []


def _connect(address: str) -> None:
    if ray.is_initialized() and _joined == [address]:
        return
    ray.shutdown()
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    try:
        if address != "auto":  # Ray itself would try for many minutes
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        # Workers run this copy of the library, whose commit the rows name.
        ours = [str(folder_of(package)) for package in PACKAGES]
        setting = {"py_modules": ours, "env_vars": ONE_THREAD}
        ray.init(address, runtime_env=setting, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, OverflowError, RuntimeError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        remedy = "Check the address, and that this machine is one of its nodes"
        if "Version mismatch" in cause:
            remedy = SAME_VERSIONS
        raise InputError(
            f"Cannot join a Ray cluster at {address}: {cause}. {remedy}: see docs/cluster.md."
        ) from None
    _joined[:] = [address]


class _Shared:
    """Puts large arrays and attachments in Ray's store, each once."""

    def __init__(self) -> None:
        self.stored: dict[Any, tuple[Any, Any]] = {}  # each keeps its value, and so its id, alive

    def pack(self, call: tuple) -> tuple[bytes, dict[Any, Any]]:
        """The pickled call, and the stored parts that it refers to."""
        stored, parts, buffer = self.stored, {}, io.BytesIO()

        class Packer(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> Any:
                attached = isinstance(value, Attachment)
                if not attached and not (type(value) is np.ndarray and value.nbytes >= LARGE):
                    return None
                key = value.digest if attached else id(value)
                if key not in stored:
                    stored[key] = (value, ray.put(value.contents() if attached else value))
                parts[key] = stored[key][1]
                return key

        Packer(buffer).dump(call)
        return buffer.getvalue(), parts


def _execute(payload: bytes, parts: Mapping[Any, Any], drivers: Mapping[str, str]) -> Any:
    for name, version in versions().items():  # after a plus sign stands the build: CPU or CUDA
        if (wanted := drivers.get(name, version)).split("+")[0] != version.split("+")[0]:
            raise InputError(
                f"A worker has {name} {version}, and this notebook has {wanted}. Install the same "
                "versions on every node."
            )

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            if isinstance(key, int):
                return ray.get(parts[key]).copy(order="K")  # Ray's own is read-only
            return _unpacked(key, lambda: ray.get(parts[key]))

    function, arguments = Unpacker(io.BytesIO(payload)).load()
    return function(*arguments)


@cache
def _scratch() -> TemporaryDirectory:
    return TemporaryDirectory(prefix="fleetcast-")


def _unpacked(digest: str, contents: Callable[[], dict[str, bytes]]) -> Attachment:
    path = Path(_scratch().name) / digest
    if not path.exists():
        draft = path.with_suffix(".part")
        for name, content in contents().items():
            write_atomically(draft / name, content)
        draft.rename(path)
    return Attachment(path, digest)
