"""The moves as scripts for PowerCLI or Proxmox. fleetcast writes them, and never runs them."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from fleetcast.errors import unknown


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


def check_tool(tool: str | None) -> None:
    if tool is not None and tool not in TOOLS:
        raise unknown("script", tool, TOOLS)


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
