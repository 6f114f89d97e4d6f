"""What every tool's list of a cluster becomes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

GIB = 2**30
WITH_THE_NODE = "pods that go with their node"  # a reason under `idle`; they use their host


@dataclass(frozen=True, eq=False)
class Listing:
    """A reader knows what is ordinary, and gives anything else as a reason. "" is none.

    hosts: host, cores, memory_gib, drain, and why it may be `unwell`. Perhaps also mhz, pods,
           cluster, zone, rack and generation.
    vms:   vm, host, vcpus, memory_gib, other `names` by which usage may know it, why it is `idle`
           and not to be placed, and why it `stays` where it is. Perhaps also allowed, group, apart.
    """

    tool: str
    hosts: pd.DataFrame
    vms: pd.DataFrame
    limits: dict[str, float] = field(default_factory=dict)  # on overcommitment, that the tool keeps
    lingers: float = math.inf  # hours after its last reading in which an unlisted VM may still run


def first_reason(reasons: Mapping[str, Any]) -> str:
    return next((why for why, applies in reasons.items() if applies), "")
