"""Catalogues of instance types and server types."""

from typing import Any

import pandas as pd

from fleetcast.errors import InputError, own_file
from fleetcast_readers.files.tables import numbers_in, read_table

# Arrivals over 30 days of Azure's 2017 trace (huaweicloud/trace_generation_rnn, CC BY 4.0).
# The names are ours.
_AZURE = [
    ("A0", 1, 0.75, 38_578),
    ("A1", 1, 1.75, 892_166),
    ("F1", 1, 2, 534),
    ("A2", 2, 3.5, 464_859),
    ("F2", 2, 4, 234),
    ("D11", 2, 14, 301),
    ("E2", 2, 16, 144),
    ("A3", 4, 7, 203_416),
    ("F4", 4, 8, 66),
    ("D12", 4, 28, 420),
    ("E4", 4, 32, 36),
    ("A4", 8, 14, 197_539),
    ("F8", 8, 16, 43),
    ("D13", 8, 56, 71_942),
    ("E8", 8, 64, 7),
    ("D14", 16, 112, 148),
]
# Made up: large and varied, with few small instances to fill the gaps.
_LARGE = [
    (f"{family}{cpu}", cpu, cpu * ratio, share)
    for family, ratio in {"c": 2, "g": 4, "r": 8}.items()
    for cpu, share in {4: 2, 8: 4, 12: 4, 24: 3, 32: 1}.items()
]
# Made up, with costs in thousands. The first has what is left for guests after the host's own
# share. The others, at like prices, are the whole of those hosts, and smaller and larger ones.
_SERVERS = {
    "sim_servers": [(92, 180, 10.4), (62, 244, 8.9), (78, 500, 13.7)],
    "sim_whole_hosts": [(96, 192, 10.4), (64, 256, 8.9), (80, 512, 13.7)],
    "sim_small_hosts": [(44, 88, 5.4), (30, 120, 4.7), (44, 308, 8.3)],
    "sim_large_hosts": [(192, 384, 20.8), (128, 512, 17.8), (128, 1024, 25.0)],
}


def _catalogue(name: str, last: str, built_in: dict[str, Any]) -> pd.DataFrame:
    columns = ["name", "cpu", "memory", last]
    if name in built_in:
        return pd.DataFrame(built_in[name], columns=columns)
    table = read_table(own_file("catalogue", name, built_in), columns)
    found = {column: numbers_in(table, column) for column in columns[1:]}
    if (unit := found["memory"][1]).upper() not in ("", "G", "GI", "GB", "GIB"):
        raise InputError(f"{name} gives memory in {unit}. Give it in GB.")
    numbers = {column: values for column, (values, _) in found.items()}
    return table.assign(**numbers)[columns].reset_index(drop=True)


def load_instance_types(name: str) -> pd.DataFrame:
    """name, cpu, memory, and share: how many of each are sold, on any scale."""
    return _catalogue(name, "share", {"azure_mix": _AZURE, "sim_large": _LARGE})


def load_server_types(name: str) -> pd.DataFrame:
    """name, cpu, memory, cost."""
    kinds = "compute", "general", "memory"
    named = {
        key: [(kind, *row) for kind, row in zip(kinds, rows)] for key, rows in _SERVERS.items()
    }
    return _catalogue(name, "cost", named)
