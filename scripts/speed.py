"""Times each pretrained model beside its package's own call, and weighs a large fleet.

python scripts/speed.py          # the table of docs/models.md; it needs the four public fleets
python scripts/speed.py memory   # the peak memory of 10,000 series
python scripts/speed.py reading  # the table of docs/your-files.md
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from timeit import repeat

import numpy as np
import pandas as pd
import torch

import fleetcast
from fleetcast import data
from fleetcast.data.tables import long_table
from fleetcast.forecasting import DECILES, Task, forecaster
from fleetcast.metrics import crps

FLEETS = ("borg2011", "azure2017", "bitbrains", "faststorage")
SERIES, CONTEXT, HORIZON, BATCH, REPEATS = 32, 120, 24, 32, 2
Call = Callable[[np.ndarray], np.ndarray]  # contexts[series, step] to [series, horizon, decile]


def plain(name: str, folder: str, precision: str = "float32") -> Call:
    """As each package's documentation calls it, but batched and sized to the task."""
    if name == "Chronos-2":
        from chronos import Chronos2Pipeline

        pipeline = Chronos2Pipeline.from_pretrained(folder, dtype=precision)
        return lambda x: np.concatenate(pipeline.predict_quantiles(x[:, None], HORIZON)[0])
    if name == "TimesFM-2.5":
        import timesfm

        model = timesfm.TimesFM_2p5_200M_torch.from_pretrained(folder, torch_compile=False)
        flags = {"normalize_inputs": True, "use_continuous_quantile_head": True}
        model.compile(timesfm.ForecastConfig(CONTEXT, HORIZON, per_core_batch_size=BATCH, **flags))
        return lambda x: model.forecast(HORIZON, list(x))[1][..., 1:]
    from tsfm_public import FlowStateForPrediction

    network = FlowStateForPrediction.from_pretrained(folder)

    def heads(x: np.ndarray) -> np.ndarray:  # see docs/models.md on its quantile_outputs
        network.model.config.min_context = 0
        found = network.model(torch.tensor(x[..., None]), scale_factor=1.0, batch_first=True)
        return found.last_hidden_state[-1, ..., 0].mT.numpy()

    return heads


def windows(fleet: str) -> np.ndarray:
    """Seeded windows of hourly means. None is constant, which would be answered for nothing."""
    table, _ = data.clean(data.load_fleet(fleet), max_missing=0.01)
    wide = data.to_wide(data.resample(table, "1h"), 240).to_numpy(np.float32)
    every = np.lib.stride_tricks.sliding_window_view(wide, CONTEXT + HORIZON, axis=1)
    varying = every[np.ptp(every[..., :CONTEXT], axis=-1) > 0]
    return np.random.default_rng(0).choice(varying, SERIES, replace=False)


def measure(calls: dict[str, Call], cut: np.ndarray) -> dict[str, tuple[float, float]]:
    """Each call's best milliseconds a series, and its CRPS. The calls take turns."""
    batches = np.split(cut[:, :CONTEXT], len(cut) // BATCH)
    seconds, scores = dict.fromkeys(calls, np.inf), {}
    for _ in range(REPEATS):
        for label, call in calls.items():
            began = time.process_time()
            found = np.concatenate([call(batch) for batch in batches])
            seconds[label] = min(seconds[label], time.process_time() - began)
            by_fleet = zip(np.split(cut[:, CONTEXT:], len(FLEETS)), np.split(found, len(FLEETS)))
            each = [crps(actual, np.sort(deciles).clip(0)) for actual, deciles in by_fleet]
            scores[label] = np.exp(np.log(each).mean())
    return {label: (1000 * seconds[label] / len(cut), scores[label]) for label in calls}


def speed() -> None:
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    cut, task = np.concatenate([windows(f) for f in FLEETS]), Task(HORIZON, CONTEXT, 24, DECILES)
    for name in ("Chronos-2", "TimesFM-2.5", "FlowState"):
        model = forecaster(name)
        calls = {"package": plain(name, str(model.weights.path))}
        if name == "Chronos-2" and model.precision == "bfloat16":  # only its package offers that
            calls["package in bfloat16"] = plain(name, str(model.weights.path), "bfloat16")
        for precision in dict.fromkeys(["float32", model.precision]):
            calls[precision] = partial(
                forecaster(name, {"precision": precision}).predict, task=task
            )
        table = pd.DataFrame(measure(calls, cut), ["ms", "crps"]).T
        table["times as fast"] = table.ms["package"] / table.ms
        table["crps ratio"] = table.crps / table.crps["package"]
        print(name, table.round(4), sep="\n", flush=True)


def memory() -> None:
    count, hours = 10_000, 168
    rng = np.random.default_rng(0)
    wave = 2 + np.sin(np.arange(hours) * np.pi / 12)
    series = {f"vm-{n}": wave + rng.normal(0, 0.3, hours) for n in range(count)}
    began = time.perf_counter()
    found = fleetcast.forecast(long_table(series, "2025-01-01", "1h"), HORIZON)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux counts in KiB
    print(f"{found.attrs['model']}: {peak:.2f} GiB, {time.perf_counter() - began:.0f} s")


def reading() -> None:
    """`read_usage` against pandas, on 500 VMs of 8,000 five-minute steps."""
    use = np.random.default_rng(1).gamma(2, 1, (500, 8000)).round(3)
    table = long_table({f"vm-{n}": own for n, own in enumerate(use)}, "2025-01-01", "5min")
    with TemporaryDirectory() as folder:
        table.to_csv(csv := f"{folder}/usage.csv", index=False)
        table.to_parquet(parquet := f"{folder}/usage.parquet")
        peers = {csv: partial(pd.read_csv, parse_dates=["ds"]), parquet: pd.read_parquet}
        for file, peer in peers.items():
            calls = (partial(read, file) for read in (data.read_usage, peer))
            ours, theirs = (min(repeat(call, timer=time.process_time, number=1)) for call in calls)
            print(f"{file.rpartition('.')[2]}: {ours:.2f} s, and pandas {theirs:.2f} s")


if __name__ == "__main__":
    {"memory": memory, "reading": reading}[sys.argv[1]]() if sys.argv[1:] else speed()
