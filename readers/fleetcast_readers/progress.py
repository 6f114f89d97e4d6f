"""The one progress bar: tqdm's text, since a widget is an error once a notebook is reopened."""

import os
import sys
from typing import Any

from tqdm import tqdm


def has_a_viewer() -> bool:
    """A bar in a log or a pipe is only noise."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return bool(shell) or sys.stderr.isatty()


def bar_style(shown: bool = True) -> dict[str, Any]:
    """tqdm's options."""
    hidden = os.environ.get("FLEETCAST_PROGRESS") == "off" or not shown
    return {"leave": False, "mininterval": 1, "disable": hidden}


def progress_bar(label: str, total: int, done: int = 0, shown: bool = True) -> Any:
    return tqdm(None, label, total, initial=done, **bar_style(shown))
