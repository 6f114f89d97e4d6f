"""What a result was made from."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path, PurePath
from typing import Any

import fleetcast
from fleetcast_notebooks.harness.notebooks import ROOT

FORMAT_VERSION = 1
PACKAGES = ("fleetcast_readers", "fleetcast", "fleetcast_planner", "fleetcast_notebooks")


def folder_of(package: str) -> Path:
    return Path(import_module(package).__path__[0])


def without_folders(value: Any) -> Any:
    """`value` with absolute paths cut to their file names, so that results can be shared."""
    if isinstance(value, dict):
        return {without_folders(key): without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    if isinstance(value, str) and PurePath(value).is_absolute():
        return PurePath(value).name
    return value


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "fleetcast": fleetcast.__version__}
    for requirement in metadata.requires("fleetcast") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if "'dev'" not in requirement:
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return found


def other_weights(weights: dict[str, dict[str, str]]) -> list[str]:
    """A warning for each model whose commit is not the one behind the committed results."""
    committed: dict[str, dict[str, str]] = {}
    for file in sorted((ROOT / "figures").glob("0*/manifest.json")):
        committed |= json.loads(file.read_bytes()).get("weights", {})
    found = []
    for name, ours in sorted(weights.items()):
        theirs = committed.get(name, {})
        if ours["source"] == theirs.get("source") and ours.get("revision") != theirs.get(
            "revision"
        ):
            found.append(
                f"{name} is at the commit {ours.get('revision')}, and the committed results used "
                f"{theirs.get('revision')}. To repeat them, set its revision in model_options."
            )
    return found


@cache
def commit() -> str | None:
    """The checkout's commit, marked if its code was edited since. None outside a checkout."""
    if not (ROOT / ".git").exists():
        return None

    def git(*words: str) -> str:
        return subprocess.run(
            ["git", *words], cwd=ROOT, capture_output=True, text=True, check=True
        ).stdout.strip()

    try:
        edited = git("status", "--porcelain", "lib", "planner", "readers", "notebooks", "params")
        return git("rev-parse", "HEAD") + ("+edits" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return None


@cache
def hardware() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    return {"system": platform.system(), "processor": processor, "cores": os.cpu_count()}
