"""The one parallel map: cached, resumable, and with a progress bar."""

import os
import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky import process_executor
from tqdm import auto, std

from fleetcast.runs import cache
from fleetcast.runs.fingerprint import fingerprint

Key = TypeVar("Key", bound=Hashable)


def _timed(key: Key, function: Callable, arguments: tuple) -> tuple[Key, Any, float]:
    # loky takes the memory that importing torch needs for a leak, and would restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = 4 * 2**30
    began = time.process_time()
    return key, function(*arguments), time.process_time() - began


def _progress(label: str, total: int, done: int) -> Any:
    style = os.environ.get("FLEETCAST_PROGRESS")  # "off", "text", or a widget where possible
    bar = std.tqdm if style in ("text", "off") else auto.tqdm
    return bar(
        desc=label, total=total, initial=done, leave=False, mininterval=1, disable=style == "off"
    )


def parallel_map(
    function: Callable, jobs: Mapping[Key, tuple], label: str, workers: int = -1
) -> tuple[dict[Key, Any], dict[Key, float]]:
    """function(*arguments) for each job, and the CPU seconds that each took when computed."""
    code = fingerprint(function)
    address = {key: fingerprint((code, arguments)) for key, arguments in jobs.items()}
    done: dict[Key, tuple[Any, float]] = {}
    for key in jobs:
        with suppress(KeyError):
            done[key] = cache.load(address[key])

    if calls := [delayed(_timed)(key, function, jobs[key]) for key in jobs if key not in done]:
        # One thread a worker: small models gain nothing from more, and sums keep their order.
        with (
            _progress(label, len(jobs), len(done)) as bar,
            parallel_config("loky", inner_max_num_threads=1),
        ):
            pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            for key, result, seconds in pool(calls):
                done[key] = (result, seconds)
                cache.store(address[key], done[key])
                bar.update()
    return {key: done[key][0] for key in jobs}, {key: done[key][1] for key in jobs}
