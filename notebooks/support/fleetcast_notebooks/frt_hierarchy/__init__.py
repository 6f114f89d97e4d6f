"""What notebook 05 keeps out of sight: its parameters, bookkeeping, claims and figures.

The notebook also imports most of the modules beside this one, which load torch.
"""

from fleetcast_notebooks.harness import show_picture, start

__all__ = ["show_picture", "start"]
