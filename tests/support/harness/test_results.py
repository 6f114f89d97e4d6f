import json
import shutil

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError, plots
from fleetcast.forecasting.neural import LearningCurve
from fleetcast.metrics import Estimate, crps
from fleetcast_notebooks import harness as runs
from fleetcast_notebooks.harness import notebooks, parameters
from fleetcast_notebooks.harness.forecasts import quantile_columns

NAMES = ["007", "NA", "=1+1", "'-2", "<b>|x"]
ACTUAL = pd.DataFrame([[1.0, 2], [3, 4]], ["a", "b"], pd.date_range("2025", periods=2))


@pytest.fixture
def folder(tmp_path):
    run = runs.start(
        "05_frt_hierarchy",
        parameters.of_profile("05_frt_hierarchy", "demo") | {"out": str(tmp_path)},
    )
    run.data("mine", ACTUAL, "own")
    run.table(
        pd.DataFrame({"vm": NAMES, "load": [Estimate(n, n - 1, n + 1) for n in range(5)]}),
        "loads",
        "<Loads>",
    )
    run.figure(plots.panels(1, "Nothing")[0], "empty", "Nothing")
    quantiles = ACTUAL.to_numpy()[..., None] + [-1 / 3, 0.1, 1]
    run.forecasts(
        [runs.forecast_table(ACTUAL, quantiles, (0.05, 0.5, 0.95), dataset="d", model="m")]
    )
    curve = LearningCurve((np.nan, 3, 2), (np.inf, 1, 2), naive=0.5)
    run.curves(pd.DataFrame({"model": ["m", "rule"], "curve": [curve, None]}), ["model"])
    run.claim("-1 is <less>", "0.10", 2.0, runs.above(1))
    run.finish()
    return tmp_path


def test_a_table_and_a_figure_go_into_a_paper(folder):
    found = fleetcast.results("frt", folder)
    text = found.to_latex("loads", folder / "paper/loads.tex", best={"load": "max"})
    assert text == (folder / "paper/loads.tex").read_text()
    assert r"\caption{\textless{}Loads\textgreater{} Your own data.}" in text
    assert r"x & \textbf{4} [3, 5] \\" in text
    assert "holds" in found.to_latex("scorecard")
    assert b"/Subtype /Image" in found.to_pdf("empty", folder / "empty.pdf").read_bytes()
    with pytest.raises(InputError, match=r"ends in \.pdf"):
        found.to_pdf("empty", folder / "empty.png")


def test_a_run_keeps_vector_figures_on_request(monkeypatch, request):
    monkeypatch.setenv("FLEETCAST_PDF", "1")
    folder = request.getfixturevalue("folder")
    saved = fleetcast.results("frt", folder).to_pdf("empty", folder / "empty.pdf").read_bytes()
    assert b"/FontFile2" in saved and b"/Subtype /Image" not in saved


def test_what_a_run_saved_comes_back(folder):
    found = fleetcast.results("frt", folder)
    assert found.tables["loads"].vm.tolist() == NAMES
    assert found.tables["loads"]["load high"].tolist() == [1, 2, 3, 4, 5]
    assert found.scorecard.iloc[0].tolist() == [
        "-1 is <less>",
        "0.10",
        "2.000",
        "substitute",
        "holds",
        "paper",
        False,
    ]
    assert found.figures["empty"]._repr_png_().startswith(b"\x89PNG")
    assert found.tables["learning_flags"]["flags"].tolist() == [
        "best at its first check; loses to the naive rule"
    ]
    assert (
        "<less>" not in found._repr_markdown_()
        and "&lt;Loads&gt;" in found.tables._repr_markdown_()
    )

    last = found.forecasts.iloc[-1]
    assert last[["unique_id", "origin", "ds", "y"]].tolist() == ["b", *ACTUAL.columns, 4]
    assert last[["q0.05", "forecast", "q0.95"]].tolist() == pytest.approx(
        [11 / 3, 4.1, 5], rel=2e-4
    )


def test_results_outlive_their_folder(folder):
    found = fleetcast.results(5, folder / "05_frt_hierarchy")
    shutil.rmtree(folder)
    assert len(found.tables["loads"]) == 5 and len(found.forecasts) == 4


def test_mistakes_name_their_remedy(folder):
    own = folder / "05_frt_hierarchy"
    with pytest.raises(KeyError, match="Did you mean 'loads'"):
        fleetcast.results("05", folder).tables["load"]
    with pytest.raises(InputError, match="fleetcast run 01"):
        fleetcast.results("01", folder)
    with pytest.raises(InputError, match="results of 05_frt_hierarchy, not 01"):
        fleetcast.results("01", own)
    (own / "loads.csv").unlink()
    with pytest.raises(InputError, match="damaged"):
        fleetcast.results("05", own)
    (own / "manifest.json").write_text(json.dumps({"format_version": 99, "notebook": ""}))
    with pytest.raises(InputError, match="Upgrade"):
        fleetcast.results("05", own)


def test_our_ets_gives_the_points_that_the_frt_paper_quotes():
    card = fleetcast.results("05").scorecard
    assert card.verdict[card.claim.str.contains("ETS-NaiveBU's point")].tolist() == ["holds"] * 3


def test_the_saved_forecasts_give_the_committed_scores():
    found = fleetcast.results("05")
    levels = quantile_columns(found.forecasts)
    for (dataset, model), rows in found.forecasts.groupby(["dataset", "model"]):
        by_origin = [
            crps(part.y.to_numpy(), part[list(levels)].to_numpy(), list(levels.values()))
            for _, part in rows.groupby("origin")
        ]
        committed = found.tables["origins"].set_index("model")[dataset][model]
        assert np.mean(by_origin) == pytest.approx(committed, rel=2e-3)


def test_the_committed_results_stay_small():
    files = [file for name in notebooks.names() for file in fleetcast.results(name)._files.values()]
    assert sum(map(len, files)) < 40e6
