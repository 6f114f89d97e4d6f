"""An electricity transformer's readings, as Crossformer's paper and GIFT-Eval use them."""

import pandas as pd

from fleetcast.data.sets.catalogue import locate
from fleetcast.data.tables import long_table

TRAINING, VALIDATION, TEST = 8640, 2880, 2880  # hours, in that paper's split


def load_etth1() -> pd.DataFrame:
    """The hours that the paper uses, with times down and the seven channels across."""
    table = pd.read_csv(locate("ett") / "ETTh1.csv", index_col="date", parse_dates=True)
    return table.head(TRAINING + VALIDATION + TEST)


def load_ett1() -> pd.DataFrame:
    """GIFT-Eval's ett1/H, which sums the quarter hours. Each channel is a series."""
    table = pd.read_csv(locate("ett1") / "ETTm1.csv", index_col="date", parse_dates=True)
    hourly = table.resample("1h").sum()
    return long_table(hourly, hourly.index[0], "1h")
