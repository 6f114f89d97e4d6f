"""A finished plan, and its files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from fleetcast_planner.report.answers import Answer
from fleetcast_planner.report.scripts import TOOLS, script_names, scripts
from fleetcast_planner.report.wording import counted
from fleetcast_readers.server import SAVED, Prometheus


@dataclass(frozen=True, eq=False)
class Plan(Answer):
    placement: pd.DataFrame  # vm, host
    moves: pd.DataFrame | None  # vm, from, to, in order; None without a current placement
    summary: dict[str, Any]  # what summary.json holds
    frontier: pd.DataFrame  # hosts, vr and chosen: the expected risk of this plan, and of others
    loads: pd.DataFrame  # by host: its VMs, and its expected and worst peak as shares of capacity
    downloads: dict[str, bytes] = field(default_factory=dict, repr=False)  # from a server, by file
    failover: pd.DataFrame | None = None  # failed, vm, to; None without a spare
    waves: pd.DataFrame | None = None  # each one's steps of `moves`, memory, and what it empties
    script: str | None = None  # the tool for which the moves are also written as scripts
    listed_as: Mapping[str, str] = field(default_factory=dict, repr=False)  # that tool's VM names

    COMMAND = "plan"
    TABLES: ClassVar = {f"{name}.csv": name for name in ("placement", "moves", "failover", "waves")}

    @property
    def hosts(self) -> int:
        return self.summary["hosts"]

    @property
    def headline(self) -> str:
        resources, vms = self.summary["resources"], counted(self.summary["vms"], "VM")
        fullest = f"; {resources[self.summary['hot_resource']]['label']} is the fullest"
        return f"{counted(self.hosts, 'host')} for {vms}{fullest if len(resources) > 1 else ''}."

    @classmethod
    def names(cls, arguments: Mapping[str, Any]) -> list[str]:
        names = ["placement.csv", "summary.json", "report.html"]
        if arguments.get("current") is not None:
            names += ["moves.csv", "waves.csv"]
        if arguments.get("spare"):
            names.append("failover.csv")
        if isinstance(arguments.get("usage"), Prometheus):
            names.append(SAVED)
        return names + script_names(arguments.get("script"))

    def page(self) -> str:
        from fleetcast_planner.report.page import report  # loads matplotlib

        return report(self)

    def files(self) -> dict[str, str]:
        if not self.script or self.moves is None:
            return super().files()
        moves = self.moves.assign(vm=[self.listed_as.get(vm, vm) for vm in self.moves.vm])
        return super().files() | scripts(self.script, moves, self.waves)

    def save(self, folder: str | Path) -> None:
        """Write placement.csv, summary.json, report.html and any moves, failover and download."""
        outdated = [*self.TABLES, *(name for tool in TOOLS for name in script_names(tool))]
        self._output(folder).write({**self.files(), **self.downloads}, outdated)
