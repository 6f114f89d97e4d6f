"""The one progress bar."""

import os
import sys
from typing import Any

from tqdm import tqdm


class _Output:
    """A line of plain text in a notebook. A widget would be an error once the file is reopened."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._line = sys.modules["IPython"].display.display(_text(""), raw=True, display_id=True)

    def write(self, text: str) -> None:
        self._line.update(_text(text.strip()), raw=True)


def _text(line: str) -> dict[str, str]:
    return {"text/plain": line}


def progress_bar(label: str, total: int, done: int = 0, shown: bool = True) -> Any:
    style = os.environ.get("FLEETCAST_PROGRESS")  # "off", or "text" for the error stream
    hidden = style == "off" or not shown
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    file = _Output() if hasattr(shell, "kernel") and style != "text" and not hidden else None
    return tqdm(
        None, label, total, leave=False, file=file, initial=done, mininterval=1, disable=hidden
    )
