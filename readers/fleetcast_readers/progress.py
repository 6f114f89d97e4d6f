"""The one progress bar."""

import os
from typing import Any

from tqdm import auto, std


def progress_bar(label: str, total: int, done: int = 0, shown: bool = True) -> Any:
    style = os.environ.get("FLEETCAST_PROGRESS")  # "off", "text", or a widget where possible
    bar = std.tqdm if style in ("text", "off") else auto.tqdm
    hidden = style == "off" or not shown
    return bar(desc=label, total=total, initial=done, leave=False, mininterval=1, disable=hidden)
