"""How well a purchase of servers is used."""

import pandas as pd


def supply_use(
    layouts: pd.DataFrame, instances: pd.DataFrame, servers: pd.DataFrame
) -> dict[str, float]:
    """Percentages, each a mean over CPU and memory.

    density:  demand over supply.
    fragment: the free room on servers that can take no further instance, over supply.
    """
    sizes = instances.set_index("name")[["cpu", "memory"]]
    room = servers.set_index("name").loc[layouts.server, ["cpu", "memory"]].to_numpy(float)
    free = room - layouts[sizes.index].to_numpy(float) @ sizes.to_numpy(float)
    stranded = ~(sizes.to_numpy(float) <= free[:, None] + 1e-9).all(axis=2).any(axis=1)
    copies = layouts["count"].to_numpy(float)
    supply = copies @ room
    return {
        "density": 100 * float((1 - copies @ free / supply).mean()),
        "fragment": 100 * float(((copies * stranded) @ free / supply).mean()),
    }
