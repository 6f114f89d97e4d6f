"""The one parallel map: cached, resumable, and with a progress bar."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence
from contextlib import closing, suppress
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky import process_executor
from threadpoolctl import threadpool_limits

from fleetcast.errors import InputError
from fleetcast_notebooks.harness import cache
from fleetcast_notebooks.harness.fingerprint import (
    Description,
    describe,
    edited_since_import,
    edition,
)
from fleetcast_readers.progress import progress_bar

Key = TypeVar("Key", bound=Hashable)


def _timed(key: Key, function: Callable, arguments: tuple, needs: Mapping[str, str]) -> tuple:
    # loky takes the memory that importing torch needs for a leak, and would restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = 4 * 2**30
    for module, expected in needs.items():  # or the result would be cached under the wrong key
        if expected and (found := edition(module)) not in (expected, ""):
            raise InputError(
                f"A worker has {module} {found}, and this notebook has {expected}. Restart the "
                "kernel if the code was edited, or install the same versions on every node."
            )
    began = time.process_time()
    return key, function(*arguments), time.process_time() - began


def _end_with(parent: int) -> None:
    """Run in each worker, which would otherwise outlive a notebook that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _finished(
    calls: Sequence[tuple[Callable, tuple, Description]], workers: int, address: str | None
) -> Generator[Any, None, None]:
    if address:
        from fleetcast_notebooks.harness.cluster import on_cluster  # loads Ray

        yield from on_cluster(address, calls, workers)
        return
    # One thread a worker: small models gain nothing from more, and sums keep their order.
    watched = {"initializer": _end_with, "initargs": (os.getpid(),)}
    with parallel_config("loky", inner_max_num_threads=1, **watched), threadpool_limits(1):
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from pool(delayed(function)(*arguments) for function, arguments, _ in calls)


def parallel_map(
    function: Callable,
    jobs: Mapping[Key, tuple],
    label: str,
    workers: int = -1,
    ray_address: str | None = None,
) -> tuple[dict[Key, Any], dict[Key, float]]:
    """function(*arguments) for each job, and the CPU seconds that each took when computed."""
    code = describe(function)
    about = {key: code.applied_to(arguments) for key, arguments in jobs.items()}
    if edited := edited_since_import({name for job in about.values() for name in job.needs}):
        message = f"{edited[0]} was edited, so results are not cached. Restart the kernel."
        warnings.warn(message, stacklevel=2)
    done: dict[Key, tuple[Any, float]] = {}
    for key in () if edited else jobs:
        with suppress(KeyError):
            done[key] = cache.load(about[key].key)

    twins: dict[str, list[Key]] = {}  # jobs that differ only in their labels are done once
    for key in jobs:
        if key not in done:
            twins.setdefault(about[key].key, []).append(key)
    calls = [
        (_timed, (key, function, jobs[key], {} if edited else about[key].needs), about[key])
        for key, *_ in twins.values()
    ]
    if calls:
        results = closing(_finished(calls, workers, ray_address))
        with progress_bar(label, len(jobs), len(done)) as bar, results as finished:
            for key, result, seconds in finished:
                same = twins[about[key].key]
                done |= dict.fromkeys(same, (result, seconds))
                if not edited:
                    cache.store(about[key].key, done[key])
                bar.update(len(same))
    return {key: done[key][0] for key in jobs}, {key: done[key][1] for key in jobs}
