"""Every data set that is plain series, by name, and your own in their place."""

from pathlib import Path
from typing import Any

import pandas as pd

from fleetcast.data.sets.clusters import BUILT_IN, PAPER_TRACES, load_cluster
from fleetcast.data.sets.ett import load_ett1
from fleetcast.data.sets.fleets import FLEET_NAMES, load_fleet
from fleetcast.data.sets.products import load_snowflake
from fleetcast.data.tables import as_long, as_pandas, zone_of
from fleetcast.errors import InputError, own_file, unknown
from fleetcast_readers.series.panel import Panel
from fleetcast_readers.usage import OPTIONS, read_usage

NAMES = [*FLEET_NAMES, *BUILT_IN, *PAPER_TRACES, "shavedice", "ett1"]


def load_named(name: str) -> pd.DataFrame:
    if name in FLEET_NAMES:
        return load_fleet(name)
    others = {"shavedice": load_snowflake, "ett1": load_ett1}
    return others[name]() if name in others else load_cluster(name)


def load_panel(data: Any, step: str | None = None, **reading: Any) -> Panel:
    """From a data set's name, or from a table or a path with `read_usage`'s options."""
    for option in reading.keys() - set(OPTIONS):
        raise unknown("option", option, OPTIONS)
    if isinstance(data, str) and data in NAMES:
        if reading:
            raise InputError(f"The option {min(reading)} is for your own data. Remove it.")
        return Panel.of(load_named(data), step, data)

    zone = reading.get("timezone")  # whose days and months the steps should follow
    if isinstance(data, str | Path):
        data = own_file("data set", str(data), NAMES)
    elif (data := as_pandas(data)) is None:
        raise InputError("data must be a table, a Series with times, a path, or a set's name.")
    elif not reading and (plain := as_long(data)) is not None:
        return Panel.of(plain, step)
    else:
        zone = zone or zone_of(data)
    table = read_usage(data, **reading)
    if zone:
        table["ds"] = table.ds.dt.tz_localize("UTC").dt.tz_convert(zone)
    return Panel.of(table, step)
