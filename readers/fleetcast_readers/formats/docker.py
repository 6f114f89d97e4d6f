"""`docker stats`, whose percentage of CPU is of one core."""

import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.notes import Notes

NAME = "docker stats"


def recognises(table: pd.DataFrame) -> bool:
    return bool({*map(says.key, table)} & {"cpuperc", "memusagelimit", "blockio"})


def tidied(table: pd.DataFrame, naming: list[str], notes: Notes) -> pd.DataFrame:
    return table


def is_of_one_core(percentage: str, notes: Notes) -> bool:
    """Other tools, such as Telegraf, pass the same figure on under a name with "docker" in it."""
    from_docker = NAME in notes.formats or "docker" in percentage
    return from_docker and says.resource_of(percentage) == "cpu"
