"""Forecasts made elsewhere, and the two scripts that make some."""

import json
import runpy
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch

from fleetcast import InputError
from fleetcast.forecasting import DECILES, ContextLog, Task, backtest, forecaster
from fleetcast_notebooks.harness.notebooks import ROOT

VALUES, ORIGINS = np.random.default_rng(0).random((3, 60)), [30, 50]
TASK = Task(4, 20, 5, (0.1, 0.5, 0.9))


@pytest.fixture
def contexts(tmp_path):
    asked = ContextLog()
    backtest(asked, VALUES, ORIGINS, TASK)
    (tmp_path / "contexts.jsonl").write_text(asked.text())
    return tmp_path / "contexts.jsonl"


def answered(contexts, change=lambda answers: answers):
    """A file with seasonal naive's deciles, made from the export alone."""
    answers = []
    for asked in map(json.loads, contexts.read_text().splitlines()):
        task = Task(asked["horizon"], 1, asked["season"], DECILES)
        (rows,) = forecaster("SeasonalNaive").predict(np.array([asked["context"]]), task)
        answers.append({"id": asked["id"], "levels": DECILES, "quantiles": rows.tolist()})
    file = contexts.parents[0] / "answers.jsonl"
    file.write_text("\n".join(map(json.dumps, change(answers[::-1]))))
    return file


def scored(file, task=TASK):
    return backtest(forecaster("Mine", {"quantiles": str(file)}), VALUES, ORIGINS, task)


def test_a_model_scores_the_same_from_a_file_at_any_levels(contexts):
    task = Task(4, 20, 5, (0.01, 0.55, 0.99))
    expected = backtest(forecaster("SeasonalNaive"), VALUES, ORIGINS, task)
    np.testing.assert_allclose(scored(answered(contexts), task).quantiles, expected.quantiles)


def test_a_context_ends_before_its_origin(contexts):
    exported = [json.loads(line)["context"] for line in contexts.read_text().splitlines()]
    assert sorted(exported) == sorted(row[o - 20 : o].tolist() for row in VALUES for o in ORIGINS)


def test_a_file_from_powershell_reads_the_same(contexts):
    expected = scored(file := answered(contexts)).quantiles
    file.write_text(file.read_text(), "utf-16", newline="\r\n")
    np.testing.assert_array_equal(scored(file).quantiles, expected)


def test_a_null_answer_falls_back_and_is_counted(contexts):
    file = answered(contexts, lambda a: [a[0] | {"quantiles": [[None] * 9] * 4}, *a[1:]])
    assert scored(file).failures == {"the forecast was not finite": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a[1:], "Export the contexts again"),
        (lambda a: [], "is empty"),
        (lambda a: [*a, a[0]], "line 7: its id appears twice"),
        (lambda a: [{"id": "x"}], "line 1: it has no 'levels'"),
        (lambda a: [[1, 2]], "line 1"),
        (lambda a: [a[0] | {"levels": [10, 50]}], "levels must rise"),
        (lambda a: [a[0] | {"quantiles": np.zeros((9, 4)).tolist()}], r"\(9, 4\) for 9 levels"),
        (
            lambda a: [x | {"quantiles": x["quantiles"][:2]} for x in a],
            "2 steps for a horizon of 4",
        ),
        (lambda a: [a[0] | {"format_version": 2}], "upgrade"),
    ],
)
def test_a_bad_file_stops_the_run(contexts, change, message):
    with pytest.raises(InputError, match=message):
        scored(answered(contexts, change))


class StandIn(torch.nn.Module):
    """Takes the calls that Sundial and Kairos document, and repeats the last value."""

    config = SimpleNamespace(context_length=32, quantiles=DECILES)

    @classmethod
    def from_pretrained(cls, source, **options):
        return cls()

    def generate(self, past, max_new_tokens, num_samples):
        return past[:, None, -1:].expand(-1, num_samples, max_new_tokens)

    def forward(self, past_target, prediction_length, generation, **options):
        return {"prediction_outputs": self.generate(past_target, prediction_length, 9)}


def script(monkeypatch, name, *words):
    package = SimpleNamespace(AutoModelForCausalLM=StandIn, KairosModel=StandIn)
    for module in ("transformers", "tsfm.model.kairos"):
        monkeypatch.setitem(sys.modules, module, package)
    monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
    runpy.run_path(str(ROOT / "scripts" / f"{name}.py"))


@pytest.mark.parametrize(("name", "flags"), [("sundial", ["--trust-remote-code"]), ("kairos", [])])
def test_the_scripts_answer_an_export(monkeypatch, contexts, name, flags):
    file = contexts.with_name("answers.jsonl")
    script(monkeypatch, name, contexts, file, "--batch-size", 4, *flags)
    last = np.stack([VALUES[:, [origin - 1] * 4] for origin in ORIGINS])
    np.testing.assert_allclose(scored(file).at(0.9), last, atol=1e-6)


def test_sundials_code_runs_only_with_consent(monkeypatch, contexts, capsys):
    with pytest.raises(SystemExit):
        script(monkeypatch, "sundial", contexts, contexts.with_name("answers.jsonl"))
    assert "add --trust-remote-code" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "table", "small"),
    [
        (
            "01",
            "table3_accuracy",
            {"fleets": {"usage.csv": 40}, "max_use": None, "packers": ["ffd"]},
        ),
        (
            "03",
            "by_context",
            {"sources": ["usage.csv"], "test_steps": 48, "contexts": [24, 48], "horizons": [6, 12]}
            | {"stride": 19, "steps": 8, "networks": {"DLinear": {}}},
        ),
    ],
)
def test_a_notebook_exports_all_that_it_then_asks_for(tmp_path, usage, command, name, table, small):
    if name == "03":  # a single item is a case of its own, and quick
        pd.read_csv(usage / "usage.csv").query("vm == 'vm001'").to_csv(
            usage / "usage.csv", index=False
        )
    values = small | {"models": ["SeasonalNaive", "Mine"], "export_contexts": True, "workers": 1}
    values["model_options"] = {"Mine": {"quantiles": "answers.jsonl"}}
    (tmp_path / "p.yaml").write_text(json.dumps(values))
    first = command(tmp_path, "fleetcast", "run", name, "-f", "p.yaml")
    assert first.returncode == 0 and "Mine is not run" in first.stderr, first.stderr
    (contexts,) = tmp_path.glob("runs/demo/*/contexts.jsonl")
    assert "usage.csv" in json.loads(contexts.with_name("manifest.json").read_text())["data"]
    answered(contexts).rename(tmp_path / "answers.jsonl")
    assert command(tmp_path, "fleetcast", "run", name, "-f", "p.yaml").returncode == 0
    scores = pd.read_csv(contexts.with_name(f"{table}.csv"), index_col=0).drop(columns="data")
    # In notebook 01 the yardstick sees more of the past, which changes its spread only.
    scores = scores.loc[:, ~scores.columns.str.contains("crps")]
    np.testing.assert_allclose(scores.loc["Mine"], scores.loc["SeasonalNaive"], rtol=1e-5)
    if name == "01":  # its errors are divided by seasonal naive's
        np.testing.assert_allclose(scores.loc["SeasonalNaive"], 1)
        assert "held out" not in pd.read_csv(contexts.with_name("ways.csv"))  # of a single fleet
