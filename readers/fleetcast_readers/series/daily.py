"""A user's daily demand and orders, checked and put on one calendar."""

from contextlib import suppress

import numpy as np
import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.times import as_times

FEWEST_DAYS = 14
ORDER_COLUMNS = ["unique_id", "sent", "due", "vcpus"]


def _require(table: pd.DataFrame, name: str, columns: list[str]) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        found = list(table) if isinstance(table, pd.DataFrame) else type(table).__name__
        raise InputError(f"{name} must be a table with the columns {columns}; got {found}.")


def _days(times: pd.Series, name: str) -> pd.Series:
    """Calendar days, in the times' own zone."""
    with suppress(InputError):
        if not (pd.api.types.is_numeric_dtype(times) or (stamps := as_times(times)).hasnans):
            return stamps.dt.tz_localize(None).dt.normalize()
    raise InputError(
        f"{name} must hold dates such as 2025-01-31, but holds numbers, blanks or words."
    )


def _amounts(cells: pd.Series, name: str) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if (bad := cells.notna() & ~numbers.between(0, np.inf, "left")).any():
        raise InputError(f"{name} holds {cells[bad].iloc[0]!r}. Give numbers of 0 or more.")
    return numbers


def demand_by_day(demand: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """[product, day] without gaps, and what was mended."""
    _require(demand, "demand", ["unique_id", "ds", "y"])
    if demand.empty or demand.unique_id.isna().any():
        raise InputError("demand needs rows, each with a product in unique_id. Check the export.")
    demand = demand.reset_index(drop=True)
    rows = pd.DataFrame({"unique_id": demand.unique_id.astype(object)})
    rows = rows.assign(ds=_days(demand.ds, "demand's ds"), y=_amounts(demand.y, "demand's y"))
    if (twice := rows.duplicated(["unique_id", "ds"])).any():
        name, day = rows[twice].iloc[0][["unique_id", "ds"]]
        raise InputError(
            f"{name!r} has several rows for {day:%Y-%m-%d}. Give one a day: "
            "fleetcast.data.resample(demand, '1D') takes daily means."
        )
    wide = rows.pivot(index="ds", columns="unique_id", values="y").asfreq("D")
    if len(wide) < FEWEST_DAYS:
        raise InputError(f"demand covers {len(wide)} days. Supply {FEWEST_DAYS} or more.")
    if (silent := wide.tail(7).isna().all()).any():
        raise InputError(
            f"{silent.idxmax()!r} has no demand in the last week of the data. Add its rows, with "
            "0 where nothing was used, or remove the product."
        )
    started = wide.notna().cummax()
    gaps = started & wide.isna()
    if (sparse := gaps.sum() > 0.5 * started.sum()).any():
        raise InputError(
            f"{sparse.idxmax()!r} lacks over half of its days. Give a row for each day, with 0 "
            "where nothing was used."
        )
    # A missing day is like the same weekday before it, or after it if there is none.
    weekdays = wide.groupby(wide.index.dayofweek)
    filled = weekdays.ffill().fillna(weekdays.bfill()).ffill().bfill()
    repairs = {
        "missing days filled from the same weekday": int(gaps.to_numpy().sum()),
        "days before a late start filled likewise": int((~started).to_numpy().sum()),
    }
    return filled.T, repairs


def orders_by_day(orders: pd.DataFrame | None, demand: pd.DataFrame) -> pd.DataFrame:
    """product, sent and due as positions in demand[product, day], and vcpus."""
    if orders is None or (isinstance(orders, pd.DataFrame) and orders.empty):
        return pd.DataFrame(columns=["product", "sent", "due", "vcpus"], dtype=int)
    _require(orders, "orders", ORDER_COLUMNS)
    product = demand.index.get_indexer(orders.unique_id)
    if (product < 0).any():
        raise InputError(
            f"An order is for {orders.unique_id[product < 0].iloc[0]!r}, which has no demand. Use "
            "the same names in both, and give a new product rows of 0."
        )
    sent, due = (_days(orders[name], f"orders' {name}") for name in ("sent", "due"))
    vcpus = _amounts(orders.vcpus, "orders' vcpus")
    if vcpus.isna().any():
        raise InputError("An order has no vcpus. Fill it in, or remove the order.")
    positions = {"sent": sent, "due": due}
    positions = {name: (day - demand.columns[0]).dt.days for name, day in positions.items()}
    return pd.DataFrame({"product": product, **positions, "vcpus": vcpus}).reset_index(drop=True)
