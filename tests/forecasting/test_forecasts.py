"""fleetcast.forecast, on tables as users have them."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.stats import norm

import fleetcast
from fleetcast import InputError
from fleetcast.forecasting import Forecaster
from fleetcast.forecasting.registry import PRETRAINED


def series(name, start, freq, y, **how):
    times = pd.date_range(start, periods=len(y), freq=freq, **how)
    return pd.DataFrame({"unique_id": name, "ds": times, "y": np.asarray(y, float)})


def naive(table, horizon, **options):
    return fleetcast.forecast(table, horizon, "SeasonalNaive", **options)


DAYS = series("a", "2025-01-01", "h", 10 + np.arange(96) % 24)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    ("freq", "season"),
    [
        *{"5min": 288, "h": 24, "7h": 1, "D": 7, "B": 5, "W": 52}.items(),
        *{"28D": 1, "MS": 12, "ME": 12, "QE": 4, "YS": 1}.items(),
    ],
)
def test_the_times_go_on_as_pandas_would_and_the_season_repeats(freq, season, zone):
    whole = series("a", "2025-01-06", freq, 1 + np.arange(2 * season + 109) % season, tz=zone)
    found = naive(whole[:-9].drop(index=[3, 4]).sample(frac=1, random_state=0), 9)
    assert found.attrs["season"] == season
    assert list(found.ds) == list(whole.ds[-9:])
    np.testing.assert_allclose(found["0.5"], whole.y[-9:])


def test_each_series_is_forecast_as_if_alone_from_its_own_end():
    rng = np.random.default_rng(0)
    parts = [
        series(name, start, "h", rng.uniform(5, 9, length)).sample(frac=0.9, random_state=1)
        for name, start, length in [
            ("late", "2025-01-04 00:20", 30),
            ("ended", "2025-01-01", 60),
            ("long", "2025-01-01", 200),
            ("new", "2025-01-09", 1),
        ]
    ]
    together = naive(pd.concat(parts), 5).set_index("unique_id")
    for part in parts[:3]:
        alone = naive(part, 5).set_index("unique_id")
        assert alone.ds.iloc[0] == part.ds.max() + pd.Timedelta("1h")
        pd.testing.assert_frame_equal(together.loc[alone.index[0]], alone)
    assert list(together.loc["new", "0.5"]) == [parts[3].y.item()] * 5


TWO = pd.concat([DAYS, DAYS.assign(unique_id="b", y=DAYS.y * 2)], ignore_index=True)
TWO["ds"] = TWO.ds.dt.tz_localize("Asia/Kolkata")
TWO["y"] += np.random.default_rng(0).normal(0, 3, len(TWO))
RENAMED = TWO.set_axis(["where", "when", "busy"], axis=1).assign(other=1)
NAMED = {"id_column": "where", "time_column": "when", "value_column": "busy"}


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (pa.Table.from_pandas(TWO), {}),
        (TWO.pivot(index="ds", columns="unique_id", values="y"), {}),
        (TWO.pivot(index="ds", columns="unique_id", values="y").reset_index(), {}),
        (TWO.set_index("ds"), {}),
        (TWO.set_index(["unique_id", "ds"]).y, {}),
        (TWO.rename(columns={"unique_id": "host"}), {}),
        (RENAMED, NAMED),
        (pa.Table.from_pandas(RENAMED), NAMED),
    ],
)
def test_a_table_in_any_shape_gives_the_same_forecast(table, options):
    pd.testing.assert_frame_equal(naive(table, 2, **options), naive(TWO, 2))


def test_one_series_needs_no_name():
    months = pd.Series(1.0 + np.arange(36) % 12, pd.period_range("2020-01", periods=36, freq="M"))
    plain = pd.DataFrame({"ds": months.index.to_timestamp(), "y": months.to_numpy()})
    for table in (months, plain, plain.set_index("ds")):
        assert naive(table, 1, levels=0.5).iloc[0].tolist() == ["y", pd.Timestamp("2023-01"), 1]


def test_levels_name_the_columns_and_load_stays_positive():
    table = pd.DataFrame({"unique_id": 7, "ds": [10, 20, 30], "y": [1, 4, 0]})
    raw = naive(table, 1, levels=[0.975, 0.01], clip=False)
    assert list(raw) == ["unique_id", "ds", "0.01", "0.975"]
    sigma = np.sqrt((9 + 16) / 2)
    assert list(raw.iloc[0]) == pytest.approx([7, 40, *sigma * norm.ppf([0.01, 0.975])])
    assert naive(table, 1, levels=0.01)["0.01"].item() == 0
    assert naive(table.assign(y=[-1, 4, 0]), 1)["0.1"].item() < 0


def test_a_longer_step_takes_means_and_repairs_are_told():
    assert list(naive(DAYS, 2, step="12h")["0.5"]) == [15.5, 27.5]
    twice = pd.concat([DAYS, DAYS.tail(24).assign(y=0), series("mute", "2025", "h", [np.nan])])
    with pytest.warns(UserWarning) as said:
        assert naive(twice, 1)["0.5"].item() == 5
    assert [str(each.message) for each in said] == [
        "Left out, for want of any reading: mute.",
        "24 readings shared a step with another, and were averaged.",
    ]


def test_longer_steps_follow_the_wall_clock_and_an_unfinished_one_is_left_out():
    hours = series("a", "2024-09-02", "h", np.ones(24 * 21 + 1), tz="America/Santiago")
    hours["y"] = hours.ds.dt.hour  # a Monday to a Monday, over a change of clocks at midnight
    for step, mean in {"6h": 2.5, "1D": 11.5, "1W": 11.5}.items():
        with pytest.warns(UserWarning, match="last step of a is unfinished"):
            first = naive(hours, 1, step=step).iloc[0]
        assert (str(first.ds), first["0.5"]) == ("2024-09-23 00:00:00-03:00", mean)


@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/London"}])
def test_months_survive_a_file_and_summer_time(tmp_path, options):
    months = series("a", "2020-01-01", "MS", 1 + np.arange(40) % 12, tz="Europe/London")
    months.to_csv(tmp_path / "use.csv", index=False)
    found = naive(tmp_path / "use.csv", 12, counter=False, **options)
    assert list(found["0.5"]) == [*range(5, 13), *range(1, 5)]
    assert list(naive(months.astype({"ds": str}), 12)["0.5"]) == list(found["0.5"])


def test_a_series_with_a_longer_step_is_named():
    with pytest.warns(UserWarning, match="b have a longer step"):
        naive(pd.concat([DAYS, series("b", "2025-01-01", "D", range(5))]), 1)


def test_covariates_are_averaged_like_the_series_and_must_cover_each():
    class Echo(Forecaster):
        takes_gaps = takes_covariates = True

        def predict(self, context, task, covariates):
            return covariates[:, 0, -task.horizon :]

    known = series("7", "2025-01-01", "h", np.arange(104)).rename(columns={"y": "x"})
    table = DAYS.assign(unique_id=7)
    for given in (known, known.drop(columns="unique_id")):
        found = fleetcast.forecast(table, 2, Echo(), covariates=given, step="4h")
        assert list(found["0.5"]) == [97.5, 101.5]
    with pytest.raises(InputError, match="no value for some steps to forecast, of 8"):
        fleetcast.forecast(
            pd.concat([table, table.assign(unique_id=8)]), 2, Echo(), covariates=known
        )


def test_a_series_on_which_the_model_fails_is_named():
    class Picky(Forecaster):
        def predict(self, context, task):
            assert context.max() < 100
            return np.ones((len(context), task.horizon))

    with pytest.warns(UserWarning, match="Picky failed on b, so seasonal naive stood in"):
        found = fleetcast.forecast(pd.concat([DAYS, DAYS.assign(unique_id="b", y=200)]), 1, Picky())
    assert list(found["0.5"]) == [1, 200]


@pytest.mark.parametrize("missing", [["Chronos-2"], ["Chronos-2", "fracast"]])
def test_auto_says_what_it_falls_back_to(monkeypatch, missing):
    for name in missing:
        monkeypatch.setattr(PRETRAINED[name], "PACKAGE", "not_installed")
    used = "SeasonalNaive" if "fracast" in missing else "fracast"
    with pytest.warns(UserWarning, match=f"auto falls back to {used}.*pip install"):
        found = fleetcast.forecast(DAYS, 24)
    assert found.attrs["model"] == used
    plain = fleetcast.forecast(DAYS, 24, used)
    np.testing.assert_allclose(found["0.5"], plain["0.5"])
    assert (found["0.9"] >= plain["0.9"] - 1e-9).all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DAYS.drop(columns="y"), {}, r"lacks \['y'\]"),
        (DAYS.assign(y="1,5"), {}, "y must hold numbers"),
        (DAYS.assign(ds="noon"), {}, "ds must hold times"),
        (DAYS.assign(y=np.nan), {}, "no readings"),
        (DAYS[:1], {}, "two readings"),
        (DAYS.y, {}, "data must be a table"),
        ("borg2012", {}, "Did you mean 'borg2011'"),
        (DAYS, {"horizon": 0}, "horizon takes the steps to forecast: a whole number"),
        ("absent.csv", {"horizon": 10**6}, "from 1 to 20,000; got 1000000"),
        (series("a", "2020", "YS", range(9)), {"horizon": 300}, "past the year 2262"),
        (series("a", "2020", "W", range(9)), {"horizon": 20_000}, "past the year 2262"),
        (DAYS, {"context": 10**20}, "context takes"),
        (DAYS, {"seed": -1}, "seed takes"),
        (DAYS, {"levels": np.arange(1, 2000) / 2000}, "1 to 1,000 levels"),
        (DAYS, {"levels": ["high"]}, "between 0 and 1"),
        (
            pd.concat([DAYS.assign(unique_id=n) for n in range(11)]),
            {"horizon": 20_000, "levels": np.arange(1, 1000) / 1000},
            "11 series by 20,000 steps by 999 levels make",
        ),
        (DAYS, {"levels": [10, 90]}, "between 0 and 1"),
        (DAYS, {"step": "5min"}, "at least that long"),
        (DAYS, {"seasons": 3}, "Unknown option 'seasons'"),
        (DAYS, {"model": "Chronos2"}, "Did you mean 'Chronos-2'"),
        (DAYS, {"model": print}, "Cannot forecast with"),
        (DAYS, {"covariates": DAYS[["ds"]].assign(x=1)}, "no value for some steps to forecast"),
        (DAYS, {"covariates": "holidays.csv"}, "covariates must be a table"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        fleetcast.forecast(data, **{"horizon": 3, "model": "Median"} | options)


def test_the_command_prints_a_table_in_which_names_stay_text(tmp_path, command):
    wide = pd.DataFrame({"time": DAYS.ds, "=1+1": DAYS.y + 0.5})
    wide.to_csv(tmp_path / "use.csv", sep=";", decimal=",", index=False)
    words = "forecast use.csv --horizon 2 --model SeasonalNaive --levels 0.5 --no-counter"
    done = command(tmp_path, "fleetcast", *words.split())
    assert done.stderr == "Forecast 1 series by SeasonalNaive, with a season of 24 steps.\n"
    assert pd.read_csv(io.StringIO(done.stdout)).to_numpy().tolist() == [
        ["'=1+1", "2025-01-05 00:00:00", 10.5],
        ["'=1+1", "2025-01-05 01:00:00", 11.5],
    ]
