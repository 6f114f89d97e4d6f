"""Proven lower bounds on the number of hosts."""

import math

import numpy as np

from fleetcast.demand import TOLERANCE


def lower_bound(items: np.ndarray) -> int:
    """Hosts of capacity 1 needed by items[vm, step]: the busiest step's total, rounded up."""
    if not len(items):
        return 0
    return max(1, math.ceil(items.sum(axis=0).max() / (1 + 2 * TOLERANCE)))
