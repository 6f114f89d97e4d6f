"""A check of finished packings that shares no code with the solvers."""

import numpy as np
from numpy.typing import ArrayLike


def validate(host_of: ArrayLike, demand: ArrayLike, capacity: ArrayLike) -> int:
    """Count the hosts of a placement, or raise ValueError if it breaks a rule.

    Every VM has a host, no host number is skipped, and only a VM that is alone exceeds capacity.
    """
    host_of, demand = np.asarray(host_of), np.asarray(demand, dtype=float)
    if host_of.shape != (len(demand),) or host_of.dtype.kind not in "iu":
        raise ValueError(f"Expected one whole host number for each of {len(demand)} VMs.")
    hosts, tenants = np.unique(host_of, return_counts=True)
    if not np.array_equal(hosts, np.arange(len(hosts))):
        raise ValueError("Hosts must be numbered 0, 1, 2, ... with none left empty.")
    load = np.zeros((len(hosts), demand.shape[1]))
    np.add.at(load, host_of, demand)
    over = ~(load <= np.asarray(capacity) * (1 + 2e-9)) & (tenants > 1)[:, None]
    if over.any():
        host, step = np.argwhere(over)[0]
        raise ValueError(f"Host {host} carries {load[host, step]:g} at step {step}: over capacity.")
    return len(hosts)
