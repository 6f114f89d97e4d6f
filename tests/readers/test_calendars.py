import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data import Hierarchy, load_hierarchy
from fleetcast_readers.series.clocks import Clock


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


HOURS = pd.date_range("2025-03-03", "2025-04-04 23:00", freq="h", tz="Europe/Berlin")  # to a Friday
OFFICE = (HOURS.hour >= 9) & (HOURS.hour < 17) & (HOURS.dayofweek < 5)


def series(times):
    return pd.DataFrame({"unique_id": "a", "ds": times, "y": times.hour + 1.0})


@pytest.mark.parametrize(
    ("kept", "season", "following"),
    [
        (OFFICE, 8, ["Mon 09", "Mon 10"]),
        (OFFICE & (HOURS.day != 12), 8, ["Mon 09", "Mon 10"]),  # a holiday
        (OFFICE & (HOURS.hour != 10), 7, ["Mon 09", "Mon 11"]),
        (OFFICE & ((HOURS.dayofweek < 4) | (HOURS.hour < 13)), 36, ["Mon 09", "Mon 10"]),
        ((HOURS.hour >= 6) & (HOURS.hour < 22), 16, ["Sat 06", "Sat 07"]),
        (HOURS.dayofweek < 5, 24, ["Mon 00", "Mon 01"]),
    ],
)
@pytest.mark.parametrize("blank", [False, True])
def test_hours_that_never_occur_are_not_forecast(kept, season, following, blank):
    given = series(HOURS).assign(y=lambda rows: rows.y.where(kept))
    found = fleetcast.forecast(given if blank else given[kept], 2, "SeasonalNaive", [0.5])
    assert (found.attrs["season"], list(found.ds.dt.strftime("%a %H"))) == (season, following)
    assert list(found["0.5"]) == list(found.ds.dt.hour + 1)


def test_chance_gaps_never_shorten_the_day():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        hours = HOURS[: rng.integers(72, len(HOURS))]
        clock = Clock.of(series(hours[rng.random(len(hours)) > rng.uniform(0, 0.35)]))
        assert (clock.season, clock.week) == (24, None)


@pytest.mark.parametrize("every", [2, 7, 24])
def test_the_step_is_that_of_the_timestamps_though_most_have_no_reading(tmp_path, every):
    given = series(HOURS.tz_convert(None))
    given["y"] = given.y[::every] % 5
    given.to_csv(tmp_path / "usage.csv", index=False)
    for source in (given, tmp_path / "usage.csv"):
        found = fleetcast.forecast(source, 3, "SeasonalNaive", [0.5])
        assert found.attrs["season"] == 24 and set(found.ds.diff()[1:]) == {pd.Timedelta("1h")}


def test_a_hierarchy_of_office_hours_has_no_gaps():
    found = Hierarchy.from_labels(table(HOURS[OFFICE].tz_localize(None)), [["city", "zone"]])
    assert (found.season, found.repairs, found.bottom.shape) == (8, {}, (2, OFFICE.sum()))
