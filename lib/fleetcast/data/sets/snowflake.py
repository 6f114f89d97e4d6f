"""Snowflake's VM demand by region and instance type."""

import pandas as pd

from fleetcast.data.sets.catalogue import locate
from fleetcast.data.tables import long_table


def load_snowflake() -> pd.DataFrame:
    """Hourly series named like "2/A". Zero is never recorded, so an absent hour is zero."""
    rows = pd.read_parquet(locate("shavedice") / "hourly_normalized.parquet")
    rows["name"] = rows.REGION_NUM.astype(int).astype(str) + "/" + rows.INSTANCE_TYPE
    wide = rows.pivot(index="USAGE_HOUR", columns="name", values="NORM_USAGE")
    wide = wide.tz_localize(None).asfreq("1h").fillna(0)
    return long_table(wide, wide.index[0], "1h")
