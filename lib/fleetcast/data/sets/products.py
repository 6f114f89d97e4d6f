"""Demand by product: Snowflake's by region and instance type, and daily vCPUs."""

import pandas as pd

from fleetcast.data.cleaning import clean, resample, to_wide
from fleetcast.data.sets.catalogue import locate
from fleetcast.data.sets.simulators import simulate_demand
from fleetcast.data.tables import long_table
from fleetcast.errors import InputError, own_file
from fleetcast_readers.usage import read_usage

VCPUS_PER_UNIT = 100  # Snowflake's figures are normalised; this gives them a plausible size


def load_snowflake() -> pd.DataFrame:
    """Hourly series named like "2/A". Zero is never recorded, so an absent hour is zero."""
    rows = pd.read_parquet(locate("shavedice") / "hourly_normalized.parquet")
    rows["name"] = rows.REGION_NUM.astype(int).astype(str) + "/" + rows.INSTANCE_TYPE
    wide = rows.pivot(index="USAGE_HOUR", columns="name", values="NORM_USAGE")
    wide = wide.tz_localize(None).asfreq("1h").fillna(0)
    return long_table(wide, wide.index[0], "1h")


def load_demand(name: str, seed: int = 0) -> pd.DataFrame:
    """Simulated, Snowflake's, or your own file's, as daily means."""
    if name == "sim_demand":
        return simulate_demand(8, 1095, seed)
    if name == "shavedice":
        daily = resample(load_snowflake(), "1D")
        return daily.assign(y=VCPUS_PER_UNIT * daily.y)
    table = read_usage(own_file("demand", name, ["sim_demand", "shavedice"]))
    kept, _ = clean(table, min_days=0, max_missing=0.05)
    daily = resample(kept, "1D")
    if lost := sorted({*table.unique_id, *table.attrs["silent"]} - {*to_wide(daily).index}):
        raise InputError(
            f"In {name}, the products {lost[:5]} are constant, gappy, or cover only part of the "
            "period. Fill their days, with 0 where nothing was sold, or remove them."
        )
    daily.attrs = table.attrs
    return daily
