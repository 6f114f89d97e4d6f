"""What notebook 02 keeps out of sight: its parameters, bookkeeping, claims and figures."""

from fleetcast_notebooks.harness import cases, show_findings, show_picture, start

__all__ = ["cases", "show_findings", "show_picture", "start"]
