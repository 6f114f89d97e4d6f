"""What notebook 06 keeps out of sight: its parameters, bookkeeping, claims and figures."""

from fleetcast_notebooks.harness import show_picture, start

__all__ = ["show_picture", "start"]
