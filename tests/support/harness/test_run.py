import json
from pathlib import Path

import pandas as pd
import pytest

from fleetcast import InputError, escaping, plots
from fleetcast.metrics import Estimate
from fleetcast_notebooks import harness as runs
from fleetcast_notebooks.harness import folders, notebooks, parameters


@pytest.mark.parametrize("profile", notebooks.PROFILES)
@pytest.mark.parametrize("name", notebooks.names())
def test_every_parameter_file_is_valid(name, profile):
    values = parameters.gather(name, profile, None, {})
    assert values["profile"] == profile
    assert values.keys() == parameters.of_profile(name, profile).keys()


def test_typed_values_override_a_file_which_overrides_the_profile(tmp_path):
    (tmp_path / "p.yaml").write_text("seed: 1\nsteps: 2\nmax_missing: 1e-2")
    typed = {"seed": "3", "train_per_horizon": "false", "out": "2025", "fleets": "{a.csv: 2}"}
    found = parameters.gather("01_cloudcons", "paper", tmp_path / "p.yaml", typed)
    assert [found[key] for key in (*typed, "steps", "max_missing")] == [
        3,
        False,
        "2025",
        {"a.csv": 2},
        2,
        0.01,
    ]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"sead": "1"}, "Did you mean 'seed'"),
        ({"seed": "1.5"}, "seed = 1.5"),
        ({"models": "[SeasonalNaive, ARIMA]"}, "Unknown model 'ARIMA'"),
        ({"models": "AutoETS"}, r"\[a, b\]"),
        ({"scenarios": "500"}, "raise days"),
        ({"sweep": "[0.5"}, "not valid YAML"),
    ],
)
def test_bad_parameters_are_named(typed, message):
    with pytest.raises(InputError, match=message):
        parameters.gather("01_cloudcons", "demo", None, typed)


def test_a_key_in_an_endpoint_is_refused_without_being_shown():
    with pytest.raises(InputError, match="plain URL") as caught:
        parameters.gather(
            "04_pfd_supply", "demo", None, {"llm_endpoint": "http://me:secret@127.0.0.1"}
        )
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("rule", "interval", "verdict"),
    [
        (runs.below(1), (0.5, 0.9), "holds"),
        (runs.below(1), (0.5, 1.1), "inconclusive"),
        (runs.below(1), (1, 1), "differs"),
        (runs.at_most(1), (1, 1), "holds"),
        (runs.at_most(1), (1, 2), "inconclusive"),
        (runs.above(0), (-2, -1), "differs"),
        (runs.within(1, 2), (0, 3), "inconclusive"),
        (runs.at_least(0), (float("nan"),) * 2, "inconclusive"),
    ],
)
def test_verdicts(rule, interval, verdict):
    assert rule(*interval) == verdict


def test_a_run_writes_labelled_results_and_no_local_paths(tmp_path):
    own = {"out": str(tmp_path), "fleets": {str(tmp_path / "u.csv"): 1}}
    run = runs.start("01_cloudcons", parameters.of_profile("01_cloudcons", "demo") | own)
    run.data(str(tmp_path / "u.csv"), pd.DataFrame({"y": [1]}), "simulated")
    run.table(pd.DataFrame({"vm": ["=1+1", "<b>|$x$"]}), "names", "Names")
    run.figure(plots.panels(1, r"$\bad$")[0], "empty", "Nothing")
    run.claim("It rises", "yes", Estimate(-2, -3, -1), runs.above(0), ".0f")
    run.claim("It is fast")
    assert not run.folder.exists()
    run.finish()
    files = {file.name: file.read_text("latin-1") for file in run.folder.glob("[!.]*")}
    assert sorted(files) == json.loads(files["manifest.json"])["files"]
    assert files["names.csv"].splitlines()[1] == "'=1+1,SIMULATED data"
    assert r"| &lt;b&gt;\|\$x\$ |" in files["README.md"]
    assert files["scorecard.csv"].splitlines() == [
        "claim,published,measured,data,verdict,source,headline",
        'It rises,yes,"-2 [-3, -1]",simulated,differs,paper,False',
        "It is fast,,,simulated,not run,ours,False",
    ]
    assert not any(str(tmp_path) in content for content in files.values())


@pytest.mark.parametrize(
    ("notebook", "public"),
    [("05_frt_hierarchy", "The paper's data"), ("07_packing_benchmark", "Public data")],
)
def test_a_stamp_tells_public_data_from_your_own(tmp_path, monkeypatch, notebook, public):
    monkeypatch.chdir(tmp_path)
    run = runs.start(notebook, parameters.of_profile(notebook, "demo"))
    for name, kind in {"a": "same", "load.csv": "substitute", "bitbrains": "substitute"}.items():
        Path(name).touch()
        run.data(name, pd.DataFrame({"y": [1]}), kind)
    assert run.stamp("a", "load.csv") == f"{public}: a; Your own data: load.csv"
    assert "own" not in run.stamp("bitbrains")  # a data set's name comes before a file's
    assert (run.kind("a"), run.kind("a", "load.csv")) == ("same", "substitute")


def test_markdown_links_stay_text():
    assert escaping.markdown("![a](http://x) _b_ c_d") == r"![a\](http://x) \_b\_ c_d"


def test_results_are_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    def files(*names):
        listed = json.dumps({"files": ["manifest.json", *names]}).encode()
        return {"manifest.json": listed} | dict.fromkeys(names, b"")

    folder = tmp_path / "results"
    folders.publish(folder, files("old.csv"))
    (folder / "notes.txt").write_text("mine")
    folders.publish(folder, files("new.csv"))
    with monkeypatch.context() as full_disk, pytest.raises(InputError, match="Cannot write"):
        full_disk.setattr(Path, "write_bytes", lambda *_: open("/"))  # noqa: PTH123, SIM115
        folders.publish(folder, files("newer.csv"))
    assert {file.name for file in folder.glob("[!.]*")} == {"manifest.json", "new.csv", "notes.txt"}
    with pytest.raises(InputError, match="not a fleetcast result folder"):
        folders.check_writable(tmp_path / "results" / "notes.txt")
