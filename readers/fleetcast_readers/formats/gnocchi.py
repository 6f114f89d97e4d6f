"""Gnocchi's measures, which list the same hours at each granularity that it keeps."""

import pandas as pd

from fleetcast_readers.notes import Notes

NAME = "Gnocchi"
HEADINGS = ["time", "granularity", "value"]  # of its JSON, which has none


def recognises(table: pd.DataFrame) -> bool:
    return "granularity" in table


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    seconds = pd.to_numeric(table.granularity.astype(object), errors="coerce")
    coarser = seconds > seconds.min()
    notes.repairs["rows of a coarser granularity dropped"] += int(coarser.sum())
    return table[~coarser].drop(columns="granularity")
