"""A finished plan, and its files."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast_readers.files.atomic import write_together
from fleetcast_readers.files.escaping import to_csv


@dataclass(frozen=True, eq=False)
class Plan:
    placement: pd.DataFrame  # vm, host
    moves: pd.DataFrame | None  # vm, from, to, in order; None without a current placement
    summary: dict[str, Any]  # what summary.json holds
    frontier: pd.DataFrame  # host counts for the load, and the backtest's VR when moved as far
    loads: pd.DataFrame  # by host: its VMs, and its expected and worst peak as shares of capacity
    downloads: dict[str, bytes] = field(default_factory=dict, repr=False)  # from a server, by file
    failover: pd.DataFrame | None = None  # failed, vm, to; None without a spare

    @property
    def hosts(self) -> int:
        return self.summary["hosts"]

    def files(self) -> dict[str, str]:
        from fleetcast_planner.report.page import report  # loads matplotlib

        tables = {"placement": self.placement, "moves": self.moves, "failover": self.failover}
        files = {f"{name}.csv": to_csv(rows) for name, rows in tables.items() if rows is not None}
        summary = json.dumps(self.summary, indent=1, ensure_ascii=False, allow_nan=False)
        return files | {"summary.json": summary + "\n", "report.html": report(self)}

    def save(self, folder: str | Path) -> None:
        """Write placement.csv, summary.json, report.html and any moves, failover and download."""
        files: dict[str, str | bytes] = {**self.files(), **self.downloads}
        write_together(Path(folder).expanduser(), files, outdated=["moves.csv", "failover.csv"])
