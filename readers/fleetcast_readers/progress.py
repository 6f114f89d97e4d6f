"""The one progress bar: tqdm's text, since a widget is an error once a notebook is reopened."""

import os
import sys
from typing import Any

from tqdm import tqdm


def _in_a_notebook() -> bool:
    return bool("IPython" in sys.modules and sys.modules["IPython"].get_ipython())


def has_a_viewer() -> bool:
    """A bar in a log or a pipe is only noise."""
    return _in_a_notebook() or sys.stderr.isatty()


def bar_style(shown: bool = True) -> dict[str, Any]:
    """tqdm's options. In a notebook, the error stream would leave an empty red box."""
    style = os.environ.get("FLEETCAST_PROGRESS")  # "off", or "text" for the error stream
    file = sys.stdout if _in_a_notebook() and style != "text" else sys.stderr
    return {"leave": False, "file": file, "mininterval": 1, "disable": style == "off" or not shown}


def progress_bar(label: str, total: int, done: int = 0, shown: bool = True) -> Any:
    return tqdm(None, label, total, initial=done, **bar_style(shown))
