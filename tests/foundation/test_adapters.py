"""Each adapter through its real package."""

import json
import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file, save_file
from scipy.stats import norm

from fleetcast import InputError
from fleetcast.forecasting import DECILES, Task, backtest, forecaster
from fleetcast.forecasting.registry import PRETRAINED
from fleetcast.forecasting.zero_shot.pretrained import standardised

NAMES = [name for name, kind in PRETRAINED.items() if kind.HUB_ID]
NAMES.remove("Chronos-Bolt")  # whose real weights are tiny
WAVES = np.sin(np.arange(20_000) * np.pi / 12 + np.arange(3)[:, None])
SERIES = WAVES + np.random.default_rng(0).normal(0, 0.3, WAVES.shape)
CONTEXT, TASK = SERIES[:, :50], Task(11, 50, 24, DECILES)
needs_a_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture
def model(name, tiny):
    return forecaster(
        name, {"source": tiny(name), "device": "cpu", "batch_size": 2, "precision": "float32"}
    )


@pytest.mark.parametrize(("horizon", "season"), [(1, 1), (47, 24), (13, 7), (140, 288)])
def test_shapes_and_order(model, horizon, season):
    found = model.predict(CONTEXT, Task(horizon, 50, season))
    assert found.shape == (3, horizon, 13)
    assert (np.diff(found) >= 0).all() and (found[..., -1] > found[..., 0]).all()


def test_forecasts_follow_each_series_scale(model):
    size, level = np.array([[1e-6], [1], [1e9]]), np.array([[0.5], [-40], [1e12]])
    moved = model.predict(CONTEXT * size + level, TASK)
    restored = (moved - level[..., None]) / size[..., None]
    np.testing.assert_allclose(restored, model.predict(CONTEXT, TASK), atol=1e-3)
    assert (model.predict(np.full((1, 50), 7.0), TASK) == 7).all()


def direct(name, folder, series):
    """Deciles [horizon, level] of one series, called as each package's documentation does."""
    x = torch.tensor(series, dtype=torch.float32)
    if name == "Chronos-2":
        from chronos import Chronos2Pipeline

        pipeline = Chronos2Pipeline.from_pretrained(folder)
        found = pipeline.predict_quantiles([x], 11, [0.05, *DECILES, 0.95])[0][0][0]
        return found.sort().values[:, 1:-1]
    if name == "TimesFM-2.5":
        import timesfm

        model = timesfm.TimesFM_2p5_200M_torch.from_pretrained(folder, torch_compile=False)
        flags = {"use_continuous_quantile_head": True}
        model.compile(timesfm.ForecastConfig(max_context=64, max_horizon=128, **flags))
        return model.forecast(11, [series])[1][0, :, 1:]
    if name == "TiRex":
        from tirex import TiRexZero

        model = TiRexZero.from_pretrained(f"{folder}/model.ckpt", backend="torch")
        return model.forecast(x[None], prediction_length=11)[0][0]
    if name == "Moirai-2":
        from uni2ts.model.moirai2 import Moirai2Forecast, Moirai2Module

        module = Moirai2Module.from_pretrained(folder)
        return Moirai2Forecast(11, 1, 0, 0, 50, module=module).predict([series])[0].T
    if name == "Toto":
        from toto.data.util.dataset import MaskedTimeseries
        from toto.inference.forecaster import TotoForecaster
        from toto.model.toto import Toto

        times, ids = 3600 * torch.arange(50)[None], torch.zeros(1, 50)
        inputs = MaskedTimeseries(x[None], ids == 0, ids, times, torch.tensor([3600]))
        runner = TotoForecaster(Toto.load_from_checkpoint(folder).model)
        return runner.forecast(inputs, 11, 4000, 1000).quantile(torch.tensor(DECILES))[:, 0, 0].T
    from tsfm_public import FlowStateForPrediction

    model = FlowStateForPrediction.from_pretrained(folder)
    # The package takes quantiles across its heads. At eighths, those are the heads themselves.
    across = torch.quantile
    eighths = torch.arange(9) / 8
    with patch("torch.quantile", lambda heads, _, *dim, **how: across(heads, eighths, *dim, **how)):
        found = model(x[None, :, None], prediction_length=11, scale_factor=1.0, batch_first=True)
    return found.quantile_outputs[0, :, :, 0].T.detach()


def test_each_series_gets_what_the_package_gives_it_alone(name, model, tiny):
    scaled = (CONTEXT - CONTEXT.mean(axis=1, keepdims=True)) / CONTEXT.std(axis=1, keepdims=True)
    expected = np.sort([np.asarray(direct(name, tiny(name), series)) for series in scaled])
    found = model.predict(scaled, TASK)
    if name == "Toto":  # it samples
        assert np.abs(found - expected).mean() < 0.1 * expected.std()
    else:
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_chronos_in_bfloat16_is_its_packages(tiny):
    from chronos import Chronos2Pipeline

    scaled, centre, spread = standardised(CONTEXT)
    pipeline = Chronos2Pipeline.from_pretrained(tiny("Chronos-2"), dtype="bfloat16")
    expected = np.sort(np.concatenate(pipeline.predict(scaled[:, None], 11)).swapaxes(1, 2))
    model = forecaster("Chronos-2", {"source": tiny("Chronos-2"), "precision": "bfloat16"})
    found = (model.predict(CONTEXT, TASK) - centre[..., None]) / spread[..., None]
    np.testing.assert_allclose(found, expected[..., 1:-1], atol=1e-6)


def test_a_context_beyond_the_limit_loses_its_oldest_steps(name, model):
    limit = {"TimesFM-2.5": 16_384 - 128, "Moirai-2": 80, "Toto": 4096}.get(name, 64)
    model.samples = 16
    series = SERIES[:1, : limit + 40]
    old, new = (series.copy() for _ in range(2))
    old[:, :40], new[:, -40:] = old[:, 39::-1], new[:, :-41:-1]  # these keep the z-scores
    found = model.predict(series, TASK)
    np.testing.assert_allclose(model.predict(old, TASK), found, atol=1e-4)
    assert not np.allclose(model.predict(new, TASK), found, atol=1e-4)


def test_gaps_are_not_read_as_zeros_and_an_empty_series_harms_no_other(model):
    gappy = CONTEXT + 100
    gappy[0, [0, 20, 21, 49]], gappy[1] = np.nan, np.nan
    found = model.predict(gappy, TASK)
    assert np.isnan(found[1]).all()
    assert np.abs(found[[0, 2]] - 100).max() < 30


def test_levels_beyond_the_models_own_have_gaussian_tails(name, model):
    inner, outer = {"Chronos-2": (0.9, 0.95), "Toto": (0.95, 0.99)}.get(name, (0.8, 0.9))
    low, high, far = model.predict(CONTEXT, Task(11, 50, 24, (inner, outer, 0.999))).T
    reach = (norm.ppf(0.999) - norm.ppf(outer)) / (norm.ppf(outer) - norm.ppf(inner))
    np.testing.assert_allclose(far, high + reach * (high - low), atol=1e-6)


def test_a_backtest_repeats_and_prints_nothing(model, capfd):
    capfd.readouterr()
    first, second = (backtest(model, SERIES[:, :80], [50, 60], TASK) for _ in range(2))
    assert not first.failures and capfd.readouterr() == ("", "")
    np.testing.assert_array_equal(first.quantiles, second.quantiles)


def test_toto_draws_any_number_of_samples_for_channels_together(tiny):
    def drawn(**options):
        return forecaster("Toto", {"source": tiny("Toto")} | options).predict(CONTEXT, TASK)

    assert not np.ptp(drawn(samples=1), axis=-1).any()
    assert drawn(samples=50, channels=3).shape == (3, 11, 9)
    assert not np.allclose(drawn(samples=50, channels=3), drawn(samples=50))


def test_damaged_weights_are_one_clear_error(name, tiny, tmp_path):
    tiny(name)
    for file in PRETRAINED[name].FILES:
        (tmp_path / file).write_text("{}")
    with pytest.raises(InputError, match=r"Cannot load .* source holds"):
        backtest(forecaster(name, {"source": str(tmp_path)}), CONTEXT, [50], TASK)


@pytest.mark.slow
def test_fine_tuning_chronos_learns_from_the_past_only(tiny, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = forecaster("Chronos-2", {"source": tiny("Chronos-2")})
    values, tuned = WAVES[:, :211], model.fine_tuned(100, 16, 0.01)
    before = backtest(model, values, [200], TASK).at(0.5)
    after = backtest(tuned, values, [200], TASK).at(0.5)
    errors = [np.abs(found - values[:, 200:]).mean() for found in (before, after)]
    assert errors[1] < errors[0] / 2
    changed = np.c_[values[:, :200], 9 * values[:, 200:]]
    np.testing.assert_array_equal(backtest(tuned, changed, [200], TASK).at(0.5), after)
    np.testing.assert_array_equal(backtest(model, values, [200], TASK).at(0.5), before)
    assert not list(tmp_path.iterdir())


@needs_a_gpu
def test_a_gpu_gives_the_cpus_forecast(name, model, tiny):
    on_the_gpu = forecaster(name, {"source": tiny(name)})
    assert on_the_gpu.origin()["precision"] == "float32"
    found, expected = on_the_gpu.predict(CONTEXT, TASK), model.predict(CONTEXT, TASK)
    np.testing.assert_allclose(found, expected, atol=1 if name == "Toto" else 1e-3)  # it samples


@pytest.mark.parametrize("precision", ["float32", pytest.param("bfloat16", marks=needs_a_gpu)])
def test_chronos_is_fine_tuned_in_the_precision_that_it_records(tiny, precision):
    model = forecaster("Chronos-2", {"source": tiny("Chronos-2"), "precision": precision})
    seen = set()

    def note(layer, inputs, output):
        if isinstance(layer, torch.nn.Linear) and layer.training:
            seen.add((output.dtype, torch.backends.cuda.matmul.fp32_precision == "tf32"))

    with torch.nn.modules.module.register_module_forward_hook(note):
        model.fine_tuned(2, 4).fit(WAVES[:, :100], TASK)
    assert seen == {(getattr(torch, model.origin()["precision"]), False)}


def test_a_checkpoint_with_weights_missing_is_refused(name, tiny, tmp_path):
    shutil.copytree(tiny(name), tmp_path, dirs_exist_ok=True)
    if name == "TiRex":
        saved = torch.load(tmp_path / "model.ckpt")
        saved["state_dict"].popitem()
        torch.save(saved, tmp_path / "model.ckpt")
    else:
        weights = load_file(Path(tiny(name)) / "model.safetensors")
        del weights[max(weights, key=lambda key: weights[key].numel())]
        save_file(weights, tmp_path / "model.safetensors", {"format": "pt"})
    with pytest.raises(InputError, match="Cannot load"):
        backtest(forecaster(name, {"source": str(tmp_path)}), CONTEXT, [50], TASK)


SMALL = {
    "01": {"fleets": {"sim_mixed": 1}, "simulated_vms": 4, "packers": ["ffd"]}
    | {"fine_tune": {"Chronos-2": {"steps": 3}}},
    "03": {"sources": ["cluster_totals"], "contexts": [24], "horizons": [12], "steps": 5}
    | {"networks": {"Crossformer": {"hidden_size": 8}}},
}


# In 01, Chronos-2 is in four claims on accuracy, one on intervals and three on fine-tuning.
# In 03 it meets Crossformer, by two measures: these weights have seen unknown items.
@pytest.mark.parametrize(("notebook", "claim"), [("01", 8), ("03", 2)])
def test_naming_a_model_in_a_parameter_file_runs_it(tiny, tmp_path, command, notebook, claim):
    names = ["Chronos-2", "TiRex", "FlowState"]
    values = {"models": ["SeasonalNaive", *names], **SMALL[notebook]}
    values["model_options"] = {name: {"source": tiny(name)} for name in names}
    (tmp_path / "p.yaml").write_text(json.dumps(values))
    done = command(tmp_path, "fleetcast", "run", notebook, "-f", "p.yaml")
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    (folder,) = tmp_path.glob("runs/demo/0*")
    assert set(pd.read_csv(folder / "models.csv", index_col=0).status[names]) == {"measured"}
    assert "stood in for 0 failed" in (folder / "README.md").read_text()
    card = pd.read_csv(folder / "scorecard.csv")
    assert card[card.claim.str.contains("Chronos-2[ ,:][^T]")].measured.count() == claim
