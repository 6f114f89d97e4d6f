"""Pretrained models, with the one that ships its weights. tests/foundation has the others."""

import hashlib
import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from fleetcast import InputError
from fleetcast.forecasting import DECILES, Task, backtest, forecaster, missing_requirement
from fleetcast.forecasting.registry import PRETRAINED, lineup
from fleetcast_notebooks.harness import parameters
from fleetcast_notebooks.harness.fingerprint import fingerprint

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
    assert fingerprint(tuned) != fingerprint(model.fine_tuned(31, 8, 0.003))


def test_fine_tuning_that_does_harm_is_undone():
    model = forecaster("fracast")
    before, after = (backtest(m, SAW, [200], TASK) for m in (model, model.fine_tuned(2, 2, 100)))
    np.testing.assert_array_equal(after.quantiles, before.quantiles)


def test_other_weights_in_the_same_folder_are_another_model(tmp_path):
    shutil.copytree(WEIGHTS, tmp_path, dirs_exist_ok=True)
    first = fingerprint(forecaster("fracast", {"source": str(tmp_path)}))
    (tmp_path / "model.safetensors").write_bytes(b"retrained")
    assert fingerprint(forecaster("fracast", {"source": str(tmp_path)})) != first


def test_what_is_missing_is_listed_with_its_remedy(monkeypatch, tmp_path):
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
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


def test_a_hub_id_is_downloaded_once_at_its_revision_and_without_its_code(tmp_path, command):
    code = "from fleetcast.forecasting import forecaster\n"
    code += "from fleetcast.data.weights import origin\n"
    code += "weights = forecaster('fracast', {'source': 'me/tiny', 'revision': 'v2'}).weights\n"
    code += "print(*weights.contents(), origin('me/tiny', weights)['revision'])"
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        hub.seen = []
        threading.Thread(target=hub.serve_forever, args=(0.01,), daemon=True).start()
        env = os.environ | {"HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
        env |= {"HF_HUB_OFFLINE": "0", "HF_HOME": str(tmp_path), "no_proxy": "127.0.0.1"}
        env |= {"HF_HUB_CACHE": str(tmp_path / "hub"), "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1"}
        first = command(tmp_path, "python", "-c", code, env=env)
        requests = len(hub.seen)
        second = command(tmp_path, "python", "-c", code, env=env)
        hub.shutdown()
    assert first.stdout == second.stdout == f"config.json model.safetensors {Hub.COMMIT}\n"
    assert any(path.endswith("/revision/v2") for path in hub.seen)
    assert len(hub.seen) == requests
    assert not any("modeling.py" in path for path in hub.seen)
