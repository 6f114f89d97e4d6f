import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data import clean, load_fleet, resample, to_wide
from fleetcast.data.sets.simulators import FLEET_CHARACTERS
from fleetcast.data.tables import long_table


@pytest.mark.parametrize("name", FLEET_CHARACTERS)
def test_cleaning_finds_the_faults_planted_in_a_simulated_fleet(name):
    table, log = clean(load_fleet(name, vms=3))
    assert log.outcome.to_dict() == {f"vm00{i}": "kept" for i in range(3)} | {
        f: f for f in ("short", "gappy", "constant")
    }
    assert (log.filled.sum(), to_wide(resample(table, "30min")).shape) == (3, (3, 14 * 48))


def test_gaps_are_interpolated_and_jittered_duplicates_averaged():
    seconds = [176, 475, 478, 1376, 1677]
    table = pd.DataFrame(
        {"unique_id": "a", "ds": pd.to_datetime(seconds, unit="s"), "y": [0, 1, 3, 8, 9]}
    )
    found, log = clean(table, min_days=0, max_missing=0.5)
    assert (list(found.y), log.loc["a"].tolist()) == ([0, 2, 4, 6, 8, 9], ["kept", 1, 2])


def test_errors_name_the_remedy():
    hourly = long_table({"a": np.arange(30.0)}, "2025", "1h")
    with pytest.raises(InputError, match=r"1 short.*min_days"):
        clean(hourly)
    with pytest.raises(InputError, match="longer steps"):
        resample(hourly, "5min")
