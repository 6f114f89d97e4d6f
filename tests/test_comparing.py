"""fleetcast.compare, against Nixtla's own cross-validation and scores."""

import inspect

import numpy as np
import pandas as pd
import pytest
from statsforecast import StatsForecast
from statsforecast import models as nixtla
from utilsforecast import losses

import fleetcast
from fleetcast import InputError, forecast_commands
from fleetcast.forecasting import DECILES, Forecaster

COLUMNS, KEYS = list(map(str, DECILES)), ["unique_id", "cutoff", "ds"]


def fleet(lengths, seed=0):
    rng, parts = np.random.default_rng(seed), []
    for number, length in enumerate(lengths):
        times = pd.date_range("2025-01-01", periods=length, freq="h")
        y = (number + 1) * (3 + np.sin(times.hour * np.pi / 12) + rng.normal(0, 0.4, length))
        parts.append(pd.DataFrame({"unique_id": f"vm{number}", "ds": times, "y": y}))
    return pd.concat(parts, ignore_index=True)


FLEET = fleet([150, 120, 150, 99, 140, 150])
MODELS = [nixtla.SeasonalNaive(24, alias="Theirs"), nixtla.Naive()]


@pytest.fixture(scope="module")
def finished():
    library = StatsForecast(MODELS, "h")
    return library.cross_validation(6, FLEET, n_windows=3, step_size=6, level=[20, 40, 60, 80])


def board(*arguments, **options):
    return fleetcast.compare(*arguments, **options).leaderboard.set_index("model")


def test_scores_equal_utilsforecasts(finished):
    result = fleetcast.compare(FLEET, [finished], 6, 3)
    found = result.leaderboard.set_index("model").loc["Naive"]
    bands = [f"Naive-lo-{w}" for w in (80, 60, 40, 20)]
    bands += ["Naive", *(f"Naive-hi-{w}" for w in (20, 40, 60, 80))]
    rows = finished.drop(columns="cutoff")
    each = losses.scaled_crps(rows, {"Naive": bands}, np.array(DECILES)).Naive
    by_series = result.errors.query("model == 'Naive'")
    np.testing.assert_allclose(by_series.crps, each)
    as_one = losses.scaled_crps(rows.assign(unique_id=0), {"Naive": bands}, np.array(DECILES))
    assert found.crps == pytest.approx(as_one.Naive.item())
    scaled = [
        losses.mase(window, ["Naive"], 24, FLEET.query("unique_id == @name and ds <= @cutoff"))
        for (name, cutoff), window in rows.groupby([finished.unique_id, finished.cutoff])
    ]
    assert found.mase == pytest.approx(pd.concat(scaled).Naive.mean())
    covered = losses.coverage(rows.assign(unique_id=0), ["Naive"], 80)
    assert found.coverage == pytest.approx(covered.Naive.item())
    naive = result.errors.query("model == 'SeasonalNaive'").crps.to_numpy()
    assert found.win_rate == (each < naive).mean()


def test_a_model_object_scores_as_its_own_cross_validation_does(finished):
    objects, tables = board(FLEET, MODELS, 6, 3), board(FLEET, finished, 6, 3)
    scores = objects.columns.difference(["seconds"])
    pd.testing.assert_frame_equal(objects[scores].sort_index(), tables[scores].sort_index())
    assert objects.relative_crps["Theirs"] == pytest.approx(1)
    assert objects.relative_mase["Naive"] == pytest.approx(
        objects.mase["Naive"] / objects.mase["SeasonalNaive"]
    )
    assert objects.relative_crps_low["Naive"] < objects.relative_crps["Naive"]
    assert objects.relative_crps["Naive"] < objects.relative_crps_high["Naive"]


def test_tables_are_taken_as_users_have_them(finished):
    theirs = finished.rename(columns=lambda name: name.replace("Theirs", "SeasonalNaive"))
    theirs = theirs.rename(columns=lambda name: name.replace("Naive", "my-median", name[0] == "N"))
    first = fleetcast.compare(FLEET, [theirs.assign(**{"Unnamed: 0": 1, "x-loc": 2})], 6, 3)
    scores = first.leaderboard.set_index("model").crps
    assert set(scores.index) == {"SeasonalNaive", "SeasonalNaive (yours)", "my-median"}
    again = board(FLEET, first.forecasts.query("model == 'my-median'"), 6, 3)
    assert again.crps["my-median"] == pytest.approx(scores["my-median"])
    with pytest.raises(InputError, match="holds Theirs, Naive"):
        board(FLEET, {"mine": finished}, 6, 3)


def test_rounding_gives_mase_no_scale():
    flat = fleet([150]).assign(unique_id="flat", y=[0.3, 0.1 + 0.2, *[0.3] * 146, 9, 9])
    assert (
        board(pd.concat([FLEET, flat]), [], 6, 1).mase.item() == board(FLEET, [], 6, 1).mase.item()
    )


@pytest.mark.parametrize(("level", "step"), [(0, 0), (0, 5), (0.05, 5), (40, 0)])
def test_nearly_idle_series_decide_no_score(level, step):
    y = np.full(150, float(level))
    y[30] += 1e-6
    y[-4:] += step
    idle = [fleet([150]).assign(unique_id=f"idle{n}", y=y) for n in range(9)]
    alone, mixed = (board(pd.concat([FLEET, *more]), "SeasonalMedian", 6, 1) for more in ([], idle))
    scores = ["mase", "relative_mase"] + ["win_rate", "coverage"] * (not step)
    pd.testing.assert_frame_equal(mixed[scores].sort_index(), alone[scores].sort_index())


def test_no_window_adds_more_than_ten_to_mase():
    class Wild(Forecaster):
        def predict(self, context, task):
            return np.full((len(context), task.horizon), 1e9)

    assert board(FLEET, [Wild()], 6, 1).mase["Wild"] == 10


def test_a_point_model_gets_a_band_and_a_table_of_points_has_none(finished):
    result = fleetcast.compare(FLEET, [nixtla.WindowAverage(5), finished[[*KEYS, "Naive"]]], 6, 3)
    found = result.leaderboard.set_index("model")
    medians = result.forecasts.query("model == 'WindowAverage'")["0.5"]
    assert medians.iloc[0] == pytest.approx(FLEET.y[127:132].mean())
    assert 0.7 < found.coverage["WindowAverage"] < 0.97 and np.isnan(found.coverage["Naive"])
    error = (finished.y - finished.Naive).abs().sum() / finished.y.sum()
    assert found.crps["Naive"] == pytest.approx(error)
    assert "Naive gives points" in str(result)


@pytest.mark.slow
def test_a_network_of_neuralforecast_learns_and_leaves_nothing_behind(tmp_path, monkeypatch):
    from neuralforecast.losses.pytorch import MQLoss
    from neuralforecast.models import NLinear

    monkeypatch.chdir(tmp_path)
    settings = {"max_steps": 150, "learning_rate": 0.01, "windows_batch_size": 64}
    network = NLinear(6, 48, loss=MQLoss(level=[80]), scaler_type="standard", **settings)
    found = board(fleet([400, 300, 350, 70]), [network], 6).loc["NLinear"]
    assert found.relative_crps < 0.95 and 0.6 < found.coverage < 0.95 and not found.failures
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="Build it with h=7"):
        board(FLEET, [network], 7)


@pytest.mark.parametrize("model", ["SeasonalMedian", "AutoTheta"])
def test_a_window_is_what_forecast_gives_on_the_data_before_it(model):
    gappy = FLEET.drop(index=[30, 31, 142, 145, 200])
    rows = fleetcast.compare(gappy, [model], 6, 1, clip=True).forecasts.query("model == @model")
    past = gappy[gappy.ds <= gappy.unique_id.map(rows.groupby("unique_id").cutoff.first())]
    alone = fleetcast.forecast(past, 6, model)
    np.testing.assert_allclose(rows[COLUMNS], alone[COLUMNS])
    assert list(rows.ds) == list(alone.ds) and rows.y.isna().sum() == 1


def test_a_gap_at_the_origin_is_not_filled_from_the_future():
    gappy = FLEET.drop(index=[141, 142, 143])
    changed = gappy.assign(y=gappy.y.where(~gappy.index.isin(range(144, 150)), 99))
    first, second = (fleetcast.compare(t, MODELS, 6, 1).forecasts for t in (gappy, changed))
    np.testing.assert_array_equal(first[COLUMNS], second[COLUMNS])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=7), "lacks rows of 1 window: 'vm0' after 2025-01-06 17:00:00"),
        (lambda t: t[t.unique_id != "vm3"], "lacks rows of 3 windows: 'vm3'"),
        (lambda t: pd.concat([t, t[:6].assign(unique_id="x")]), "extra rows of 1 window: 'x'"),
        (lambda t: pd.concat([t, t[:1]]), "repeats rows of 1 window"),
        (lambda t: t.assign(y=2 * t.y), "other values in y"),
        (lambda t: t.drop(columns="cutoff"), "needs unique_id, ds, cutoff"),
    ],
)
def test_a_table_of_other_windows_is_refused(finished, change, message):
    with pytest.raises(InputError, match=message):
        fleetcast.compare(FLEET, {"Naive": change(finished)}, 6, 3)


def test_failures_are_counted_and_cost_no_other_model_its_score(finished):
    class Broken(Forecaster):
        def predict(self, context, task):
            raise ValueError("no luck")

    holed = finished.assign(Naive=finished.Naive.mask(finished.index == 0))
    with pytest.warns(UserWarning, match="Broken has no score.*no luck"):
        found = board(FLEET, {"Broken": Broken(), "Naive": holed}, 6, 3)
    assert found.failures.to_dict() == {"SeasonalNaive": 0, "Naive": 1, "Broken": 18}
    assert list(found.crps.isna()) == [False, False, True]


def test_short_series_are_named_and_too_many_windows_refused():
    result = fleetcast.compare(fleet([150, 10]), [], 6, 3)
    assert "too short for these windows: vm1" in str(result)
    with pytest.raises(InputError, match="need 182 steps, and the longest series has 150"):
        fleetcast.compare(FLEET, [], 6, 30)
    with pytest.raises(InputError, match=r"windows takes .* from 1 to 10,000"):
        fleetcast.compare("absent.csv", [], 6, 10**20)


def test_capacity_adds_the_hosts_and_their_overloads():
    y = {"a": [3, 3, 3, 3, 6], "b": [2, 2, 2, 2, 2], "c": [4, 4, 4, 4, 4]}
    table = pd.DataFrame(y).melt(var_name="unique_id", value_name="y", ignore_index=False)
    found = board(table.reset_index(names="ds"), [], 2, 1, capacity=5).iloc[0]
    # c has a host, and a shares one with b, which holds 5 and then 8.
    assert (found.hosts, found.overloads, found.util) == pytest.approx((2, 1 / 4, 21 / 20))


def test_it_shows_itself_with_labels_as_text(tmp_path):
    result = fleetcast.compare("sim_diurnal", {"<b>$x$": "fracast"}, 6, 1, step="1h", context=48)
    assert "| &lt;b&gt;\\$x\\$ |" in result._repr_markdown_()
    assert result.leaderboard.set_index("model").seen.to_dict()["<b>$x$"] == "unseen"
    labels = result.plot().axes[0].get_yticklabels()
    assert {(each.get_text(), each.get_parse_math()) for each in labels} == {
        ("<b>$x$", False),
        ("SeasonalNaive", False),
    }
    assert r"\textless{}b\textgreater{}\$x\$ & " in result.to_latex(tmp_path / "board.tex")
    assert (tmp_path / "board.tex").read_text() == result.to_latex()
    assert b"/FontFile2" in result.to_pdf(tmp_path / "board.pdf").read_bytes()


@pytest.mark.data("ett1")
def test_seasonal_naive_has_its_scores_on_gift_evals_leaderboard():
    found = board("ett1", [], 48, 20).iloc[0]
    assert (found.mase, found.crps) == pytest.approx((0.9773, 0.2404), abs=5e-5)


def test_the_command_takes_names_and_files(tmp_path, command, finished):
    FLEET.to_csv(tmp_path / "use.csv", index=False)
    finished.to_csv(tmp_path / "cv.csv", index=False)
    words = "compare use.csv --models Median cv.csv,ES --horizon 6 --windows 3 --out results"
    done = command(tmp_path, "fleetcast", *words.split())
    assert (done.returncode, done.stderr) == (0, "")
    saved = pd.read_csv(tmp_path / "results/leaderboard.csv", index_col="model")
    expected = board(FLEET, ["Median", finished, "ES"], 6, 3)
    np.testing.assert_allclose(saved.crps[expected.index], expected.crps)
    assert all(name in done.stdout for name in expected.index)
    best = rf"\textbf{{{expected.crps.min():.3f}}}"
    assert best in (tmp_path / "results/leaderboard.tex").read_text()
    assert (tmp_path / "results/leaderboard.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["forecast", "compare"])
def test_a_command_has_its_functions_defaults(name):
    own = inspect.signature(getattr(fleetcast, name)).parameters
    options = inspect.signature(getattr(forecast_commands, name)).parameters
    shared = own.keys() & options.keys() - {"levels"}  # which the command leaves to the function
    assert {key: options[key].default for key in shared} == {
        key: own[key].default for key in shared
    }
