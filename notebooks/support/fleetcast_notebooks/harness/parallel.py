"""The one parallel map, on local processes or a cluster, with a progress bar."""

import os
import threading
import time
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky import process_executor
from threadpoolctl import threadpool_limits

from fleetcast_readers.progress import progress_bar


def _timed(key: Hashable, function: Callable, arguments: Mapping[str, Any]) -> tuple:
    # loky takes the memory that importing torch needs for a leak, and would restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = 4 * 2**30
    began = time.process_time()
    return key, function(**arguments), time.process_time() - began


def _end_with(parent: int) -> None:
    """Run in each worker, which would otherwise outlive a notebook that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _locally(calls: Sequence[tuple], workers: int) -> Generator[Any, None, None]:
    # One thread a worker: small models gain nothing from more, and sums keep their order.
    watched = {"initializer": _end_with, "initargs": (os.getpid(),)}
    with parallel_config("loky", inner_max_num_threads=1, **watched), threadpool_limits(1):
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from pool(delayed(_timed)(*call) for call in calls)


def as_finished(
    calls: Mapping[Any, tuple[Callable, Mapping[str, Any]]],
    label: str,
    workers: int = -1,
    ray_address: str | None = None,
    gpu: bool = False,
) -> Iterator[tuple[Any, Any, float]]:
    """Each call's key, the result of function(**arguments), and its CPU seconds."""
    if not (keyed := [(key, *call) for key, call in calls.items()]):
        return
    if ray_address:
        from fleetcast_notebooks.harness.cluster import on_cluster  # loads Ray

        results = on_cluster(ray_address, _timed, keyed, workers, gpu)
    else:
        results = _locally(keyed, workers)
    with progress_bar(label, len(calls)) as bar, closing(results):
        for finished in results:
            yield finished
            bar.update()
