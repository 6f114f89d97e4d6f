"""Fleets and hosts whose plans can be worked out by hand."""

import numpy as np
import pandas as pd

from fleetcast.data.tables import long_table


def steady(vms, cores=1.0, days=14):
    """Of so many VMs, or of those names. Each always uses its `cores`."""
    names = [f"vm{n}" for n in range(vms)] if isinstance(vms, int) else list(vms)
    use = np.broadcast_to(np.c_[cores].astype(float), (len(names), 24 * days))
    return long_table(dict(zip(names, use)), "2025-01-01", "1h")


def hosts(count, **columns):
    return pd.DataFrame({"host": [f"h{n}" for n in range(count)], "cpu": 10.5, **columns})
