import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data import Hierarchy, load_hierarchy


def table(times):
    rows = pd.DataFrame({"ds": times, "y": np.arange(len(times)) % 4 + 1.0})
    return pd.DataFrame({"city": "a", "zone": ["x", "y"]}).merge(rows, how="cross")


@pytest.mark.parametrize(
    ("times", "season"),
    [
        (pd.bdate_range("2025-01-01", periods=40), 5),
        (pd.bdate_range("2025-01-03", periods=7) + pd.Timedelta("9h"), 5),
        (pd.bdate_range("2025-01-01", periods=40, freq="C", weekmask="Sun Mon Tue Wed Thu"), 5),
        (pd.bdate_range("2025-01-01", periods=40, freq="C", weekmask="1111110"), 6),
        (pd.date_range("2025-01-06", periods=5), 7),  # no weekend has come yet
        (pd.date_range("2025-01-01", periods=40), 7),
    ],
)
def test_days_that_never_occur_shorten_the_week(times, season):
    found = Hierarchy.from_labels(table(times), [["city", "zone"]])
    assert (found.season, found.repairs, list(found.bottom.columns)) == (season, {}, list(times))


def test_a_holiday_is_a_gap_and_a_weekend_is_not(tmp_path):
    table(pd.bdate_range("2025-01-01", periods=40).delete(10)).to_csv(
        tmp_path / "t.csv", index=False
    )
    with pytest.raises(InputError, match="2025-01-15 00:00:00, one of 2 gaps"):
        load_hierarchy(str(tmp_path / "t.csv"), [["city", "zone"]])
    found = load_hierarchy(str(tmp_path / "t.csv"), [["city", "zone"]], "zero")
    assert (found.season, found.bottom.shape, found.repairs) == (5, (2, 40), {"gaps filled": 2})
