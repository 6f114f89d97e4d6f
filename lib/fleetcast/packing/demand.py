"""The checks that demand and capacity pass on their way into packing and replay."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from fleetcast.errors import InputError

# Load counts as within capacity up to this relative error, so that 0.1 + 0.2 fits in 0.3.
TOLERANCE = 1e-9


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers.") from None


@njit(cache=True)
def _faults(demand: np.ndarray) -> int:
    count = 0
    for value in demand.ravel():
        count += not ((value >= 0) & (value < np.inf))
    return count


def checked_demand(values: ArrayLike, name: str = "demand") -> np.ndarray:
    """`values` as a float array [vm, step], finite and not negative."""
    demand = as_numbers(values, name)
    if demand.ndim != 2 or demand.shape[1] == 0:
        raise InputError(
            f"{name} must have the shape [vm, step], with at least one step; got {demand.shape}. "
            f"For one number per VM, pass {name}[:, None]."
        )
    if _faults(demand):
        vm, step = np.argwhere(~(np.isfinite(demand) & (demand >= 0)))[0]
        raise InputError(
            f"{name}[{vm}, {step}] is {demand[vm, step]}, but must be finite and not negative. "
            "Fill gaps, and clip forecasts at 0."
        )
    return demand


def checked_capacity(values: ArrayLike, steps: int) -> np.ndarray:
    """`values` as one positive capacity per step."""
    capacity = as_numbers(values, "capacity")
    if capacity.shape not in ((), (steps,)):
        raise InputError(
            f"capacity must be one number, or one for each of the {steps} steps; "
            f"got the shape {capacity.shape}."
        )
    if not all(0 < value < np.inf for value in capacity.flat):
        raise InputError(f"capacity must be positive and finite; got {capacity}.")
    return capacity.repeat(1 if capacity.ndim else steps)
