from functools import partial

import numpy as np
import pandas as pd
import pytest
from hierarchicalforecast.utils import aggregate
from scipy.special import ndtri

from fleetcast import InputError
from fleetcast.forecasting import LEVELS, Forecaster
from fleetcast.forecasting.hierarchical import Study, fit_blend, forecast, forecasts, pooling
from fleetcast.forecasting.hierarchical.bands import calibrated
from fleetcast.forecasting.hierarchical.study import quantiles_of
from fleetcast_notebooks.frt_hierarchy import leak, pool

RNG = np.random.default_rng(0)
LOAD = RNG.normal(100, 5, (4, 24))


@pytest.fixture(autouse=True)
def short_training(monkeypatch):
    monkeypatch.setattr(forecasts, "fit_blend", partial(fit_blend, steps=8))


class Doubled(Forecaster):
    def predict(self, context, task):
        return np.tile(2 * context[:, -1:, None], (task.horizon, len(task.levels)))


def test_draws_have_the_models_distribution_and_the_templates_ranks():
    template = RNG.exponential(size=(200, 2, 3))
    found = pooling.in_order_of(template, np.broadcast_to(7 + 2 * ndtri(LEVELS), (2, 3, 13)))
    np.testing.assert_array_equal(found.argsort(axis=0), template.argsort(axis=0))
    assert (found.mean(), found.std()) == pytest.approx((7, 2), rel=0.01)


def test_least_squares_is_the_textbook_projection(zones):
    whole = zones(LOAD)
    summing = whole.summing.to_numpy()
    paths = RNG.normal(whole.values[:, -2:], np.c_[1:8], (30, 7, 2))
    weighted = summing.T / paths.std(axis=0).mean(axis=1)
    expected = summing @ np.linalg.solve(weighted @ summing, weighted) @ paths
    np.testing.assert_allclose(pooling.least_squares(whole, paths), expected, rtol=1e-8)


def test_half_the_paths_are_blends_and_half_the_models_and_all_add_up(zones):
    whole = zones(LOAD)
    alone, mixed = (forecast(whole, 2, 10, model=model) for model in ("Blend", Doubled()))
    np.testing.assert_array_equal(mixed[::2], alone[::2])
    np.testing.assert_allclose(mixed[1::2, :, 0], np.tile(2 * whole.values[:, -1], (5, 1)))
    np.testing.assert_allclose(mixed, whole.summing.to_numpy() @ mixed[:, -4:])


def test_bands_are_widened_about_the_same_means_and_stay_coherent_and_positive(zones):
    whole = zones(RNG.exponential(1, (4, 24)) ** 2)
    blend = fit_blend(whole, 2, steps=8)
    drawn = blend.sample(whole, 2, 100)
    wider = calibrated(blend, whole, drawn, 0)
    np.testing.assert_allclose(wider.mean(axis=0), drawn.mean(axis=0))
    np.testing.assert_allclose(wider, whole.summing.to_numpy() @ wider[:, -4:])
    assert wider.min() >= 0 and (wider.std(axis=0) > drawn.std(axis=0)).all()


def test_a_partner_that_gives_points_brings_a_band_too(zones):
    totals = forecast(zones(LOAD), 2, 200, model="Median")[1::2, 0]
    assert 5 < totals.std() < 25  # the total's noise is 10


def test_without_weights_it_says_so_and_runs_blend(zones, monkeypatch):
    monkeypatch.setattr(forecasts, "missing_requirement", lambda name: "chronos is not installed")
    with pytest.warns(UserWarning, match="Blend alone.*not installed"):
        found = forecast(zones(LOAD), 2, 10)
    np.testing.assert_array_equal(found, forecast(zones(LOAD), 2, 10, model="Blend"))


def test_hierarchicalforecasts_tables_go_in_and_come_out():
    wide = pd.DataFrame(LOAD.T * [1, 2, 3, 4], pd.date_range("2020", periods=24, freq="ME"))
    table = wide.rename_axis("ds").melt(var_name="pod", value_name="y", ignore_index=False)
    table = (
        table.reset_index()
        .assign(zone=lambda rows: rows.pod // 2)
        .astype({"pod": str, "zone": str})
    )
    readings, summing, _ = aggregate(table, [["zone"], ["zone", "pod"]])
    found = forecast(readings, 2, 50, model="Blend", S_df=summing, level=[80, 90])

    ends = [f"fleetcast-{end}" for end in ("lo-90", "lo-80", "hi-80", "hi-90")]
    assert list(found) == ["unique_id", "ds", "fleetcast", *ends]
    assert (found[ends].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    means = found.pivot(index="unique_id", columns="ds", values="fleetcast")
    assert list(means) == list(pd.to_datetime(["2022-01-31", "2022-02-28"]))
    assert means.mean(axis=1)["1/3"] == pytest.approx(400, rel=0.05)
    np.testing.assert_allclose(means.loc["1"], means.loc[["1/2", "1/3"]].sum())
    with pytest.raises(InputError, match="percentages"):
        forecast(readings, 2, S_df=summing, level=[0.9])


def test_a_series_on_which_the_model_fails_is_named(zones):
    class Fussy(Doubled):
        def predict(self, context, task):
            return np.where(context[:, -1:, None] > 300, np.nan, super().predict(context, task))

    with pytest.warns(UserWarning, match="Fussy failed on .*seasonal naive stood in"):
        forecast(zones(LOAD), 2, 10, model=Fussy())


def test_the_notebooks_pool_is_the_librarys_forecast(zones):
    study = Study.of(zones(LOAD), 2, 1)
    partner = pool.Partner(Doubled(), False, None)
    rows = pool.ours(study, 0, 3, partner=partner, steps=8, samples=20).set_index("model")
    paths = forecast(study.hierarchy.until(22), 2, 20, seed=3, model=Doubled())
    np.testing.assert_allclose(rows.quantiles["Pool"], quantiles_of(paths))


def test_the_partner_is_chosen_on_targets_before_the_first_test(zones):
    study = Study.of(zones(RNG.normal(100, 5, (4, 60))), 4, 3)
    found = pool.before_the_test({"long": study, "short": Study.of(zones(LOAD), 12, 1)}, 2)
    assert list(found) == ["long"]
    assert (min(study.origins), found["long"].origins) == (48, (44, 40))


def test_a_lookup_is_perfect_only_while_the_originals_are_in_the_past(zones):
    load = RNG.normal(100, 5, (4, 60))
    versions = leak.versions({"a": Study.of(zones(np.c_[load, load[:, :9]]), 1, 1)})["a"]
    assert [study.origins for study in versions] == [(68,), (59,)]
    assert leak.lookup(versions["with"])["crps"] == 0 < leak.lookup(versions["without"])["crps"]
