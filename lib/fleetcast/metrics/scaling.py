"""Replaying an autoscaler."""

import numpy as np


def autoscaling(target: np.ndarray, load: np.ndarray, pod_capacity: float) -> dict[str, float]:
    """Run enough pods for target[series, step], and at least one, against load[series, step].

    pod steps: all the pods of all the steps.
    short:     the share of series-steps in which load exceeded the pods.
    unserved:  the share of all load that did.
    """
    pods = pods_for(target, pod_capacity)
    excess = (load - pods * pod_capacity).clip(0)
    return {
        "pod steps": float(pods.sum()),
        "short": float((excess > 1e-9 * pod_capacity).mean()),
        "unserved": float(excess.sum() / load.sum()),
    }


def pods_for(target: np.ndarray, pod_capacity: float) -> np.ndarray:
    return np.ceil(target / pod_capacity - 1e-9).clip(1)
