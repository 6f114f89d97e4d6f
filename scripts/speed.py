"""The table of docs/speed.md. Name cases to run only those. It needs Linux, and one thread:

OMP_NUM_THREADS=1 python scripts/speed.py [CASE...]
"""

import ctypes
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import torch

import fleetcast
from fleetcast import data, forecasting, packing
from fleetcast.data.tables import long_table
from fleetcast.forecasting import hierarchical

BANDS = [20, 40, 60, 80]  # which end at the deciles
CLUSTER = "--inventory inventory.csv --sizes sizes.csv --current current.csv"
Calls = dict[str, Callable]  # "ours", and then each setting of a peer


@cache
def fleet(vms: int, steps: int = 336, step: str = "1h") -> pd.DataFrame:
    """VMs of many sizes, each with a daily wave and noise."""
    rng = np.random.default_rng(45)
    wave = 1 + 0.4 * np.sin(np.arange(steps) * np.pi / 12 + rng.normal(0, 1, (vms, 1)))
    use = rng.gamma(3, 0.7, (vms, 1)) * wave * rng.gamma(25, 0.04, wave.shape)
    return long_table({f"vm-{n}": own for n, own in enumerate(use.round(3))}, "2025-01-01", step)


def read(kind: str, vms: int) -> Calls:
    table, file = fleet(vms, 8000, "5min"), FOLDER / kind
    peer = partial(pd.read_csv, file, parse_dates=["ds"])
    if kind == "long.csv":
        table.to_csv(file, index=False)
    elif kind == "wide.csv":
        table.pivot(index="ds", columns="unique_id", values="y").to_csv(file)
    else:
        table.to_parquet(file)
        peer = partial(pd.read_parquet, file)
    return {"ours": partial(data.read_usage, file), "pandas": peer}


def read_prometheus(vms: int) -> Calls:
    table, file, result = fleet(vms, 2016, "5min"), FOLDER / "answer.json", []
    for vm, own in table.groupby("unique_id"):
        pairs = zip(own.ds.astype("int64") // 10**9, own.y.astype(str))
        result.append({"metric": {"vm": vm}, "values": list(pairs)})
    file.write_text(json.dumps({"data": {"resultType": "matrix", "result": result}}))
    return {"ours": partial(data.read_usage, file), "json": lambda: json.loads(file.read_bytes())}


@cache
def loaded(kind: Any, name: str, **options: Any) -> Any:
    return kind.from_pretrained(str(forecasting.forecaster(name).weights.path), **options)


def chronos(model: str, hours: int, vms: int) -> Calls:
    from chronos import Chronos2Pipeline

    table = fleet(vms, hours)
    calls = {"ours": partial(fleetcast.forecast, table, 24, model)}
    for dtype, batch in [("float32", 256), ("float32", 8), ("bfloat16", 256)]:
        predict = loaded(Chronos2Pipeline, "Chronos-2", dtype=dtype).predict_df
        call = partial(predict, table, None, "unique_id", "ds", "y", 24, batch_size=batch)
        calls[f"predict_df, {dtype}, batches of {batch}"] = call
    return calls


def timesfm(vms: int) -> Calls:
    from timesfm import ForecastConfig, TimesFM_2p5_200M_torch

    table, model = fleet(vms), loaded(TimesFM_2p5_200M_torch, "TimesFM-2.5", torch_compile=False)
    flags = {"normalize_inputs": True, "use_continuous_quantile_head": True}
    model.compile(ForecastConfig(336, 24, per_core_batch_size=vms, **flags))
    peer = partial(model.forecast, 24, list(table.y.to_numpy().reshape(vms, -1)))
    calls = {"ours": partial(fleetcast.forecast, table, 24, "TimesFM-2.5"), "timesfm": peer}
    return calls | {"timesfm, bfloat16": torch.autocast("cpu")(peer)}


def flowstate(vms: int) -> Calls:
    from tsfm_public import FlowStateForPrediction

    table, model = fleet(vms), torch.no_grad()(loaded(FlowStateForPrediction, "FlowState").forward)
    past = torch.tensor(table.y.to_numpy("float32")).view(vms, -1, 1)
    peer = partial(model, past, prediction_length=24, scale_factor=1.0, batch_first=True)
    return {"ours": partial(fleetcast.forecast, table, 24, "FlowState"), "tsfm_public": peer}


def statistical(task: str, vms: int) -> Calls:
    from statsforecast import StatsForecast, models
    from utilsforecast import evaluation, losses

    table = fleet(vms)

    def scores() -> pd.DataFrame:
        naive = StatsForecast([models.SeasonalNaive(24)], "h")
        found = naive.cross_validation(24, table, 5, 24, level=BANDS).drop(columns="cutoff")
        measures = [partial(losses.mase, seasonality=24), losses.scaled_crps, losses.coverage]
        return evaluation.evaluate(found, measures, train_df=table, level=BANDS)

    if task == "compare":
        return {"ours": partial(fleetcast.compare, table, ["SeasonalNaive"], 24), "Nixtla": scores}
    additive = StatsForecast([models.AutoETS(24, model="AZZ")], "h")  # the forms that we search
    peer = partial(additive.forecast, 24, table, level=BANDS)
    return {"ours": partial(fleetcast.forecast, table, 24, "AutoETS"), "statsforecast": peer}


def patchtst(vms: int) -> Calls:
    from neuralforecast import NeuralForecast, losses, models

    table, ours = fleet(vms), forecasting.forecaster("PatchTST", steps=200)
    same = {"hidden_size": 128, "encoder_layers": 2, "n_heads": 4, "stride": 16, "revin": False}
    same |= {"max_steps": 200, "windows_batch_size": 64, "val_check_steps": 20, "barebones": True}
    network = models.PatchTST(24, 120, loss=losses.pytorch.MQLoss(level=BANDS), **same)
    peer = partial(NeuralForecast([network], "h").fit, table, val_size=24)
    return {"ours": partial(fleetcast.forecast, table, 24, ours), "neuralforecast": peer}


def cluster(vms: int, hosts: int) -> dict[str, pd.DataFrame]:
    sizes = pd.DataFrame({"vm": fleet(vms).unique_id.unique(), "vcpus": 16, "memory_gib": 16})
    stock = pd.DataFrame({"host": [f"h{n}" for n in range(hosts)], "cpu": 64, "memory_gib": 512})
    today = pd.DataFrame({"vm": sizes.vm, "host": np.resize(stock.host, vms)})
    return {"usage": fleet(vms), "inventory": stock, "sizes": sizes, "current": today}


def on_a_cluster(name: str, vms: int) -> Calls:
    return {"ours": partial(getattr(fleetcast, name), **cluster(vms, vms // 15))}


def on_usage(name: str, vms: int, **options: int) -> Calls:
    return {"ours": partial(getattr(fleetcast, name), fleet(vms), **options)}


def what_if(more: int) -> Calls:
    """More VMs beside 200: on 13 hosts, which have no room for 1,000, and on 100, which have."""
    added = {"more": {"add_vms": [{"like": f"vm-{n}", "count": more // 10} for n in range(10)]}}
    call = partial(fleetcast.what_if, scenarios=added, spare=1)
    return {"ours": partial(call, **cluster(200, 13)), "a fit": partial(call, **cluster(200, 100))}


def command(line: str, vms: int) -> Calls:
    """A fresh process, with its imports, its reading and its report."""
    for name, table in cluster(vms, vms // 15).items():
        table.to_csv(FOLDER / f"{name}.csv", index=False)
    (FOLDER / "more.yaml").write_text("busier: {grow: 10%}")
    name, *options = line.replace("CLUSTER", CLUSTER).split()
    words = ["fleetcast", name, "usage.csv", *options]

    def run() -> None:
        done = subprocess.run(words, cwd=FOLDER, capture_output=True, text=True)
        if done.returncode > (name == "check"):  # which gives 1 for a placement that is stale
            raise RuntimeError(done.stderr)

    return {"ours": run}


def pack(method: str, vms: int) -> Calls:
    day = fleet(vms, 24).y.to_numpy().reshape(vms, 24)
    return {"ours": partial(packing.pack, day, 64, method)}


def buy_servers(vms: int) -> Calls:
    cpu = np.array([1, 2, 4, 8, 16] * 3)
    kinds = pd.DataFrame({"cpu": cpu, "memory": cpu * np.repeat([2, 4, 8], 5), "count": vms // 15})
    servers = pd.DataFrame({"cpu": [52, 96, 128], "memory": [192, 384, 1024], "cost": [5, 9, 15]})
    named = [table.assign(name=table.index.astype(str)) for table in (kinds, servers)]
    return {"ours": partial(packing.buy_servers, *named)}


def by_day(task: str, vms: int) -> Calls:
    table = fleet(vms, 420, "1D")
    if task == "demand":
        return {"ours": partial(forecasting.forecast_demand, table, level=0.95)}
    pods = table.rename(columns={"unique_id": "pod"}).assign(zone=table.unique_id.str[-1])
    zones = data.Hierarchy.from_labels(pods, [["zone", "pod"]])
    return {"ours": partial(hierarchical.forecast, zones, 7, model="Blend")}


CASES = {  # each with a small and a large number of VMs
    "read_usage, long CSV": (partial(read, "long.csv"), 5, 500),
    "read_usage, wide CSV": (partial(read, "wide.csv"), 5, 500),
    "read_usage, Parquet": (partial(read, "long.parquet"), 5, 500),
    "read_usage, Prometheus": (read_prometheus, 5, 200),
    "forecast, auto": (partial(chronos, "auto", 2160), 2, 40),
    "forecast, Chronos-2": (partial(chronos, "Chronos-2", 336), 2, 64),
    "forecast, TimesFM-2.5": (timesfm, 2, 32),
    "forecast, FlowState": (flowstate, 2, 32),
    "forecast, AutoETS": (partial(statistical, "forecast"), 1, 10),
    "compare": (partial(statistical, "compare"), 50, 5750),
    "forecast, PatchTST": (patchtst, 5, 500),
    "reserve": (partial(on_usage, "reserve"), 5, 100),
    "inspect": (partial(on_usage, "inspect"), 200, 2000),
    "plan": (partial(on_usage, "plan", capacity=64, spare=1), 200, 2000),
    "what_if": (what_if, 100, 1000),
    "pack, ffd": (partial(pack, "ffd"), 100, 100_000),
    "pack, search": (partial(pack, "search"), 100, 10_000),
    "buy_servers": (buy_servers, 1000, 1_000_000),
    "forecast_demand": (partial(by_day, "demand"), 5, 500),
    "hierarchical.forecast": (partial(by_day, "hierarchy"), 12, 100),
}
for name in ("check", "runway", "rightsize"):
    CASES[name] = (partial(on_a_cluster, name), 50, 1000)
for line in (
    "inspect",
    "forecast --horizon 24 --model SeasonalNaive",
    "plan --capacity 64 --no-notebook",
    "compare --horizon 24 --models SeasonalNaive",
    "check CLUSTER --until 2025-01-15",
    "runway CLUSTER",
    "what-if --scenarios more.yaml CLUSTER",
    "rightsize CLUSTER",
):
    CASES[f"fleetcast {line.split()[0]}"] = (partial(command, line), 50, 2000)


def memory(field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024


def measure(call: Callable) -> tuple[float, int]:
    """CPU seconds, with those of child processes, and the MiB that the call added at its peak."""
    pyarrow.default_memory_pool().release_unused()  # or memory that was freed would hide the peak
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, began = memory("VmRSS"), time.process_time() + sum(os.times()[2:4])
    call()
    return time.process_time() + sum(os.times()[2:4]) - began, memory("VmHWM") - before


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        FOLDER = Path(folder)
        for name in sys.argv[1:] or CASES:
            (build, small, large), hopeless = CASES[name], set()
            for turn, vms in enumerate([small, small, large]):  # the first turn loads and compiles
                calls = {key: call for key, call in build(vms).items() if key not in hopeless}
                found = {key: measure(call) for key, call in calls.items()}
                ours, row = found.pop("ours"), f"| {name} | {vms:,} | "
                row += f"{ours[0]:.3f} s, {ours[1]} MiB"
                if found:
                    best = min(found, key=found.get)
                    seconds, peak = found[best]
                    hopeless |= {key for key in found if found[key][0] > 3 * seconds}
                    row += f" | {best} | {seconds:.3f} s, {peak} MiB | {seconds / ours[0]:.2f}"
                if turn:
                    print(row, "|", flush=True)
