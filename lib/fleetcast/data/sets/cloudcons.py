"""The fleets of the CloudCons benchmark."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fleetcast.data.tables import long_table
from fleetcast.errors import InputError


def read_cloudcons(file: Path | Sequence[Path], all_channels: bool = False) -> pd.DataFrame:
    """An Arrow stream of CloudCons, or its shards: CPU only, or each channel as its own series.

    The benchmark lines traces up by position, not by date, so all start at the earliest start.
    """
    import pyarrow as pa

    shards, parts = [file] if isinstance(file, str | Path) else file, []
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
