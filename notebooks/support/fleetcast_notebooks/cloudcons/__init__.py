"""What notebook 01 keeps out of sight: its parameters, bookkeeping, claims and figures."""

from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.fleet_errors import most_accurate, relative_to
from fleetcast_notebooks.cloudcons.ways import Ways
from fleetcast_notebooks.harness import show_picture, start

__all__ = [
    "Case",
    "Ways",
    "most_accurate",
    "relative_to",
    "show_picture",
    "start",
]
