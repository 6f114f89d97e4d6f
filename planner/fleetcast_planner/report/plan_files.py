"""A finished plan and its files, with the moves as scripts, which fleetcast never runs."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from fleetcast_planner.inputs.arguments import Arguments
from fleetcast_planner.inputs.inspection import in_brief
from fleetcast_planner.report.answers import Answer, counted
from fleetcast_planner.risk.evidence import duration
from fleetcast_readers.server import SAVED, Prometheus


@dataclass(frozen=True, eq=False)
class Plan(Answer):
    placement: pd.DataFrame  # vm, host
    moves: pd.DataFrame | None  # vm, from, to, in order; None without a current placement
    summary: dict[str, Any]  # what summary.json holds
    frontier: pd.DataFrame  # hosts, vr and chosen: the expected risk of this plan, and of others
    loads: pd.DataFrame  # by host: its VMs, and its expected and worst peak as shares of capacity
    failover: pd.DataFrame | None  # failed, vm, to; None without a spare
    waves: pd.DataFrame | None  # each one's steps of `moves`, memory, and what it empties
    downloads: dict[str, bytes] = field(repr=False)  # from a server, by file
    asked: Arguments = field(repr=False)
    listed_as: Mapping[str, str] = field(repr=False)  # by VM: a tool's own name for it
    script: str | None = None  # the tool for which the moves are also written as scripts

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
        if arguments.get("spare", 0) not in (0, "0"):
            names.append("failover.csv")
        if isinstance(arguments.get("usage"), Prometheus):
            names.append(SAVED)
        return names + script_names(arguments.get("script"))

    def page(self, **values: Any) -> str:
        from fleetcast_planner.report import page  # loads matplotlib

        return super().page(page=page, in_brief=in_brief, duration=duration)

    def files(self) -> dict[str, str]:
        if not self.script or self.moves is None:
            return super().files()
        moves = self.moves.assign(vm=[self.listed_as.get(vm, vm) for vm in self.moves.vm])
        return super().files() | scripts(self.script, moves, self.waves)

    def save(self, folder: str | Path) -> None:
        """Write placement.csv, summary.json, report.html and any moves, failover and download."""
        outdated = [*self.TABLES, *(name for tool in TOOLS for name in script_names(tool))]
        self._output(folder).write({**self.files(), **self.downloads}, outdated)


def _for_powershell(text: str) -> str:
    """It takes the curly single quotes for straight ones."""
    return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", text) + "'"


# Its suffix, how it quotes, and what its file begins with: Windows PowerShell needs the mark.
TOOLS: dict[str, tuple[str, Callable[[str], str], str]] = {
    "powercli": ("ps1", _for_powershell, "\ufeff"),
    "proxmox": ("sh", shlex.quote, ""),
}


def script_names(tool: str | None) -> list[str]:
    """The moves, and their reverse."""
    return [f"{name}.{TOOLS[tool][0]}" for name in ("moves", "moves-undo")] if tool in TOOLS else []


def scripts(tool: str, moves: pd.DataFrame, waves: pd.DataFrame) -> dict[str, str]:
    """By file name. Names stand only inside quotes, and never in a comment."""
    suffix, quote, mark = TOOLS[tool]
    start = mark + Path(__file__).with_name(f"moves.{suffix}").read_text("utf-8")

    def script(steps: list[tuple]) -> str:
        in_the_end = {vm: goal for _, vm, _, goal in steps}
        lines = [
            f"step {wave} {' '.join(map(quote, [vm, source, goal, in_the_end[vm]]))}\n"
            for wave, vm, source, goal in steps
        ]
        return "".join([start, *lines, "carry_out\n"])

    numbers = waves.wave.repeat(waves.last_step - waves.first_step + 1)
    steps = [(wave, *row) for wave, row in zip(numbers, moves.to_numpy())]
    undoing = [(wave, vm, goal, source) for wave, vm, source, goal in reversed(steps)]
    return dict(zip(script_names(tool), map(script, [steps, undoing])))
