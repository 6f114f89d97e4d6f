"""Pretrained models, with the one that ships its weights. tests/foundation has the others."""

import fnmatch
import hashlib
import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import torch

from fleetcast import InputError
from fleetcast.data.sets.catalogue import CATALOGUE
from fleetcast.data.sets.grouped import PAPER_SETS
from fleetcast.data.sets.named import NAMES
from fleetcast.forecasting import DECILES, Task, backtest, forecaster, has_seen, missing_requirement
from fleetcast.forecasting.registry import PRETRAINED, SCRIPTED, lineup, pretraining
from fleetcast.forecasting.zero_shot import precision, seen
from fleetcast_notebooks.harness import manifest, parameters

fracast = pytest.importorskip("fracast")
WEIGHTS = Path(fracast.__file__).with_name("weights")
NOISE = np.random.default_rng(0).normal(0, 0.1, (2, 212))
SAW, TASK = np.arange(212) % 17 / 8 + NOISE, Task(12, 24, 17, DECILES)


def test_fracast_gives_its_packages_deciles():
    package = fracast.FracastModel.from_pretrained(weights="fp32")
    expected = np.sort(package.forecast_batch(SAW[:, :60], horizon=12))
    np.testing.assert_allclose(
        forecaster("fracast").predict(SAW[:, :60], TASK), expected, atol=1e-4
    )


@pytest.mark.slow
def test_fine_tuning_learns_from_the_past_only_and_leaves_the_original():
    model = forecaster("fracast")
    tuned, changed = model.fine_tuned(30, 8, 0.003), np.c_[SAW[:, :200], 9 * SAW[:, 200:]]
    before, after, again, original = (
        backtest(each, values, [200], TASK).at(0.5)
        for each, values in [(model, SAW), (tuned, SAW), (tuned, changed), (model, SAW)]
    )
    assert np.abs(after - SAW[:, 200:]).mean() < 0.8 * np.abs(before - SAW[:, 200:]).mean()
    np.testing.assert_array_equal(again, after)
    np.testing.assert_array_equal(original, before)


def test_fine_tuning_that_does_harm_is_undone():
    model = forecaster("fracast")
    before, after = (backtest(m, SAW, [200], TASK) for m in (model, model.fine_tuned(2, 2, 100)))
    np.testing.assert_array_equal(after.quantiles, before.quantiles)


def test_other_weights_in_the_same_folder_are_another_model(tmp_path):
    shutil.copytree(WEIGHTS, tmp_path, dirs_exist_ok=True)
    first = forecaster("fracast", {"source": str(tmp_path)}).origin()
    (tmp_path / "model.safetensors").write_bytes(b"retrained")
    assert forecaster("fracast", {"source": str(tmp_path)}).origin() != first


def test_what_is_missing_is_listed_with_its_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr(PRETRAINED["TiRex"], "PACKAGE", "not_installed")
    monkeypatch.setattr(PRETRAINED["Toto"], "PACKAGE", "json")
    options = {"fracast": {"source": str(tmp_path)}, "Mine": {"quantiles": "nowhere.jsonl"}}
    options["Toto"] = {"source": "nobody/nothing"}
    family, absent = lineup(["ES", "TiRex", "Kairos", *options], options, ["ES", "TFT", "Sundial"])
    assert family == {"ES": "baseline"}
    remedies = {
        "TiRex": 'pip install ".[tirex]"',
        "Toto": "hf download nobody/nothing",
        "fracast": "has no config.json",
        "Kairos": "scripts/kairos.py",
        "Sundial": "--trust-remote-code",
        "Mine": "export_contexts",
        "TFT": "add it to models",
    }
    assert absent.keys() == remedies.keys()
    assert all(remedy in absent[name] for name, remedy in remedies.items()), absent
    assert missing_requirement("fracast") is None


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"models": "[SeasonalNaive, Chronos 2]"}, "Did you mean 'Chronos-2'"),
        ({"model_options": "{TiRex: {sorce: a}}"}, "sorce"),
        ({"model_options": "{AutoETS: {device: cpu}}"}, "option of AutoETS"),
        ({"model_options": "{Toto: {batch_size: 0}}"}, "batch_size = 0"),
        ({"model_options": "{Toto: {revision: [1]}}"}, "revision"),
        ({"model_options": "{FlowState: {cross_learning: true}}"}, "option of FlowState"),
        ({"model_options": "{Chronos-2: {precision: int8}}"}, "precision"),
        ({"fine_tune": "{Toto: {steps: 5}}"}, "only fracast and Chronos-2"),
    ],
)
def test_bad_model_settings_are_refused(typed, message):
    with pytest.raises(InputError, match=message):
        parameters.gather("01_cloudcons", "demo", None, typed)


class Hub(BaseHTTPRequestHandler):
    """Just enough of a model hub, whose one model also has a file of code."""

    COMMIT = "a" * 40

    def do_GET(self):
        files = {name: (WEIGHTS / name).read_bytes() for name in PRETRAINED["fracast"].FILES}
        files["modeling.py"] = b"raise SystemExit('this code was run')"
        self.server.seen.append(self.path)
        if "/resolve/" in self.path:
            body = files[self.path.rpartition("/")[2]]
        elif "/tree/" in self.path:
            entries = [(n, len(data), hashlib.sha1(data).hexdigest()) for n, data in files.items()]
            listing = [{"type": "file", "path": n, "size": s, "oid": o} for n, s, o in entries]
            body = json.dumps(listing).encode()
        else:
            siblings = [{"rfilename": name} for name in files]
            body = json.dumps({"id": "me/tiny", "sha": self.COMMIT, "siblings": siblings}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("ETag", hashlib.sha1(body).hexdigest())
        self.send_header("X-Repo-Commit", self.COMMIT)
        self.end_headers()
        if self.command == "GET":
            cut = self.server.cuts and self.path.endswith(".safetensors")
            self.wfile.write(body[: 0 if cut else None])

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub(tmp_path, command):
    """With `load()`, which asks it for a model from a fresh Python."""
    code = "from fleetcast.forecasting import forecaster\n"
    code += "import time; time.sleep = lambda seconds: None\n"  # between the client's retries
    code += "model = forecaster('fracast', {'source': 'me/tiny', 'revision': 'v2'})\n"
    code += "model.model(); print(*model.weights.contents(), model.origin()['revision'])"
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        hub.seen, hub.cuts = [], False
        threading.Thread(target=hub.serve_forever, args=(0.01,), daemon=True).start()
        env = os.environ | {"HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
        env |= {"HF_HUB_OFFLINE": "0", "HF_HOME": str(tmp_path), "no_proxy": "127.0.0.1"}
        env |= {"HF_HUB_CACHE": str(tmp_path / "hub"), "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1"}
        env |= {"FLEETCAST_PROGRESS": "text"}
        hub.load = lambda: command(tmp_path, "python", "-c", code, env=env)
        yield hub
        hub.shutdown()


def test_a_download_that_was_cut_off_is_made_again_once_and_without_its_code(hub):
    hub.cuts = True
    assert "try again with a hub connection, or run hf download me/tiny" in hub.load().stderr
    hub.cuts = False
    first, requests = hub.load(), len(hub.seen)
    second = hub.load()
    assert first.stdout == second.stdout == f"config.json model.safetensors {Hub.COMMIT}\n"
    assert "me/tiny" in first.stderr and "bytes" in first.stderr and not second.stderr
    assert any(path.endswith("/revision/v2") for path in hub.seen)
    assert len(hub.seen) == requests
    assert not any("modeling.py" in path for path in hub.seen)


def test_another_commit_than_the_committed_results_gets_a_warning(monkeypatch, tmp_path):
    used = {"source": "amazon/chronos-2", "revision": "old"}
    (tmp_path / "figures/01").mkdir(parents=True)
    (tmp_path / "figures/01/manifest.json").write_text(json.dumps({"weights": {"M": used}}))
    monkeypatch.setattr(manifest, "ROOT", tmp_path)
    (warning,) = manifest.other_weights({"M": used | {"revision": "new"}})
    assert "M is at the commit new, and the committed results used old" in warning
    assert not manifest.other_weights({"M": used, "N": used})
    assert not manifest.other_weights({"M": {"source": "my-folder"}})


def test_the_processor_sets_the_precision_and_the_cache_knows_it(monkeypatch, tmp_path):
    for file in PRETRAINED["Chronos-2"].FILES:
        (tmp_path / file).touch()
    monkeypatch.setattr(PRETRAINED["Chronos-2"], "PACKAGE", "json")
    monkeypatch.setattr("torch.cpu._is_avx512_bf16_supported", lambda: False)
    plain, halved = (
        forecaster("Chronos-2", {"source": str(tmp_path), "precision": each})
        for each in (None, "bfloat16")
    )
    assert plain.origin()["precision"] == precision.fastest("cuda") == "float32"
    assert halved.origin()["precision"] == "bfloat16"


@pytest.mark.skipif(not torch.cpu._is_avx2_supported(), reason="oneDNN's layers need AVX2")
def test_reordered_weights_give_the_layers_own_outputs(monkeypatch):
    monkeypatch.setattr("torch.cpu._is_avx512_supported", lambda: True)
    layer, inputs = torch.nn.Linear(40, 24).requires_grad_(False), torch.randn(3, 5, 40)
    expected = inputs @ layer.weight.T + layer.bias
    precision.set_precision(layer, "float32")
    assert layer.weight is None  # only the reordered copy is kept
    torch.testing.assert_close(layer(inputs), expected)


def test_batches_are_sorted_and_bounded_and_skip_what_is_constant(monkeypatch):
    shapes = []

    def note(self, model, context, task):
        shapes.append(context.shape)
        return context[:, -1:, None].repeat(task.horizon, axis=1), [0.5]

    monkeypatch.setattr(PRETRAINED["fracast"], "quantiles", note)
    monkeypatch.setattr(PRETRAINED["fracast"], "MASKS_PADDING", True)
    context = np.random.default_rng(0).normal(size=(14, 3000))
    context[0, :-10], context[1], context[2, :-90], context[3, :-100] = np.nan, 7, np.nan, np.nan
    found = forecaster("fracast", {"batch_size": 32}).predict(context, TASK)
    assert shapes == [(8, 2048), (2, 2048), (2, 100), (1, 10)]
    np.testing.assert_allclose(found[:, 0, 0], context[:, -1], atol=1e-6)


def test_what_a_model_has_seen_names_real_models_and_data_with_a_source():
    assert set(seen.FACTS.model) <= {*PRETRAINED, *SCRIPTED, "*"}
    assert set(seen.FACTS.status) == {"seen", "unseen"} and seen.FACTS.source.notna().all()
    for pattern in " ".join(seen.FACTS["data sets"]).split():
        known = [*CATALOGUE, *NAMES, *PAPER_SETS, "cluster_totals", "traffic_clean"]
        assert fnmatch.filter(known, pattern), pattern
    found = [has_seen("fracast", name) for name in ("ali18", "bitbrains", "mine.csv")]
    assert found == ["seen", "unseen", "unknown"]
    assert pretraining(forecaster("fracast", {"source": str(WEIGHTS)}), "bitbrains") == "unknown"
