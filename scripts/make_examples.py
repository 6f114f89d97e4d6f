"""Write examples/: a simulated fleet's usage and sizes, its hosts, and today's placement."""

import numpy as np
import pandas as pd

from fleetcast import data
from fleetcast_notebooks.harness.notebooks import ROOT

# A role, the simulated fleet that its VMs are drawn from, their number, and their vCPUs.
ROLES = [("web", "sim_diurnal", 24, 8), ("batch", "sim_pulses", 16, 16), ("db", "sim_mixed", 8, 16)]
GIB_A_VCPU = 2


def usage_and_sizes() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hourly use in cores, with a column for each VM."""
    cores, sizes = {}, []
    for role, fleet, count, vcpus in ROLES:
        shares = data.to_wide(data.resample(data.clean(data.load_fleet(fleet, vms=count))[0], "1h"))
        for number, (_, share) in enumerate(shares.iterrows(), start=1):
            cores[f"{role}-{number:02}"] = (vcpus * share).round(2)
            sizes.append((f"{role}-{number:02}", vcpus, GIB_A_VCPU * vcpus))
    usage = pd.DataFrame(cores).rename_axis("time").reset_index()
    return usage, pd.DataFrame(sizes, columns=["vm", "vcpus", "memory_gib"])


def inventory() -> pd.DataFrame:
    rows = [(f"old-{n}", 32, 256, 450, "yes" * (n == 1)) for n in range(1, 7)]
    rows += [(f"new-{n}", 64, 512, 520, "") for n in range(1, 4)]
    return pd.DataFrame(rows, columns=["host", "cpu", "memory_gib", "watts", "drain"])


def placement(vms: pd.Series, hosts: pd.Series) -> pd.DataFrame:
    today = pd.DataFrame({"vm": vms, "host": np.resize(hosts, len(vms))})
    today["group"] = np.where(vms.isin(["db-01", "db-02", "db-03"]), "db", "")
    today["together"] = np.where(vms.isin(["web-01", "web-02"]), "shop", "")
    return today


if __name__ == "__main__":
    (usage, sizes), hosts = usage_and_sizes(), inventory()
    today = placement(sizes.vm, hosts.host)
    tables = {"usage": usage, "sizes": sizes, "hosts": hosts, "today": today}
    for name, table in tables.items():
        table.to_csv(ROOT / "examples" / f"{name}.csv", index=False)
