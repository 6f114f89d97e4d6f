"""What notebook 03 keeps out of sight: its parameters, bookkeeping, claims and figures."""

from fleetcast_notebooks.harness import cases, show_picture, start
from fleetcast_notebooks.quitobench.items import evaluate
from fleetcast_notebooks.quitobench.rolling import Channelwise
from fleetcast_notebooks.quitobench.scores import Scores, ratio

__all__ = [
    "Channelwise",
    "Scores",
    "cases",
    "evaluate",
    "ratio",
    "show_picture",
    "start",
]
