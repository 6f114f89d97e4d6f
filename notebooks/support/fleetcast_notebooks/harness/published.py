"""The numbers that the papers printed, as data."""

import pandas as pd

from fleetcast.errors import unknown
from fleetcast_notebooks.harness.notebooks import SUPPORT


def published(paper: str) -> pd.DataFrame:
    """The numbers that a paper printed, each with the table it came from."""
    files = {file.stem: file for file in sorted(SUPPORT.glob("*/published/*.csv"))}
    if paper not in files:
        raise unknown("paper", paper, files)
    return pd.read_csv(files[paper])
