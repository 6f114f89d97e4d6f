"""The shipped results are what the code computes, and the prose says what they show."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast_notebooks.harness import notebooks, start
from fleetcast_notebooks.hbnn.study import Study as Clusters
from fleetcast_notebooks.packing_benchmark.jobs import Study as Problems
from fleetcast_notebooks.plan_your_fleet.study import Study as Fleets

WITH_ROWS = [name for name in notebooks.names() if fleetcast.results(name).rows]
NUMBER = re.compile(r"(?<![\w.])(?<![A-Za-z]-)\d+(?:,\d{3})*(?:\.\d+)?(?!\w)")


def unsupported(text, name):
    """The numbers that are neither in the scorecard, nor in a table short enough to be printed."""
    found = fleetcast.results(name)
    words = " ".join(found.scorecard[["claim", "published", "measured"]].stack())
    stored = [float(number.replace(",", "")) for number in NUMBER.findall(words)]
    for table in found.tables.values():
        stored += table.select_dtypes("number").stack().abs().tolist() if len(table) <= 45 else []
    return [
        number
        for number in NUMBER.findall(text)
        if number.replace(",", "") not in {f"{x:.{len(number.partition('.')[2])}f}" for x in stored}
    ]


@pytest.mark.parametrize("name", WITH_ROWS)
def test_every_number_of_the_findings_and_of_the_readme_is_in_the_results(name):
    findings = " ".join(notebooks.findings(name))
    readme = (notebooks.ROOT / "README.md").read_text("utf-8")
    before_its_link = readme.partition(f"[Notebook](notebooks/{name}.ipynb)")[0]
    for text in (findings, before_its_link.rpartition("**What we found.**")[2]):
        assert NUMBER.search(text) and not unsupported(text, name)
    for measured in fleetcast.results(name).scorecard.query("headline").measured:
        assert NUMBER.search(measured)[0] in findings
    assert unsupported("It needs 0.4321 times the hosts.", name) == ["0.4321"]


@pytest.mark.parametrize("name", notebooks.names())
def test_a_notebook_has_three_to_five_findings(name):
    assert 3 <= len(fleetcast.results(name).findings) <= 5


def one(jobs, **labels):
    return next(job for job in jobs if labels.items() <= job.labels.items())


def recomputed(run, experiment, job, **changes):
    """A job's rows as shipped, and as they come out now."""
    stored = fleetcast.results(run.notebook).rows[experiment]
    stored = stored[stored.key == run._store._key(job)].reset_index(drop=True)
    function, arguments = job.call()
    now = pd.DataFrame(function(**arguments | changes))
    assert len(stored) and len(now)
    return stored, now


@pytest.fixture
def paper(tmp_path):
    return lambda name: start(name, {"profile": "paper", "out": str(tmp_path)})


@pytest.mark.data("vbp", "azure2017")
def test_rows_of_the_packers(paper):
    problems = Problems(run := paper("07_packing_benchmark"))
    ffd, search = ({name: {"method": name}} for name in ("ffd", "search"))
    solved = fleetcast.results("07").rows["instances"]
    for experiment, job in {
        "instances": one(problems.instances(ffd), set="vbp_triplet"),
        "peers": one(problems.sample(search, solved), set="vbp_new"),
        "fleets": one(problems.days(search), fleet="azure2017"),
    }.items():
        stored, now = recomputed(run, experiment, job)
        # The search takes another path on a processor that rounds differently.
        assert np.abs(now.hosts - stored.hosts).max() <= (job.labels["model"] == "search")
        assert now.bound.tolist() == stored.bound.tolist()


@pytest.mark.data("borg2011", "shavedice", "faststorage")
def test_rows_of_the_planner(paper):
    fleets = Fleets(run := paper("06_plan_your_fleet"))
    stored, now = recomputed(run, "plans", one(fleets.plans([0.01], [24]), fleet="borg2011"))
    assert np.abs(now.hosts - stored.hosts).max() <= 1
    assert now.expected.mean() == pytest.approx(stored.expected.mean(), rel=0.3)
    for experiment, job in {
        "rivals": one(fleets.sweeps([24], []), fleet="borg2011"),
        "runway": fleets.runway("shavedice")[0],
        "rightsizing": fleets.rightsizing("faststorage")[0],
    }.items():
        stored, now = recomputed(run, experiment, job)
        pd.testing.assert_frame_equal(now, stored[now.columns], check_dtype=False, rtol=1e-3)


@pytest.mark.data("clusters")
def test_rows_of_hbnn_and_the_first_epoch_of_its_networks(paper):
    clusters = Clusters(run := paper("02_hbnn"))
    stored, now = recomputed(run, "traces", clusters.excerpts()[0])
    np.testing.assert_array_equal(now.actual[0], stored.actual[0])
    stored, now = recomputed(run, "networks", one(clusters.rules(), model="ridge", trace="ali18"))
    for score in ("mse", "sr", "calibrated tpr"):
        np.testing.assert_allclose(now[score].tolist(), stored[score].tolist(), rtol=1e-6)
    for experiment, job in {
        "networks": clusters.networks("M-B-HBNN", 1)[0],
        "transfer": one(clusters.transfer(), model="TL-GC19 All-but-one"),
    }.items():
        brief = {"settings": replace(job.arguments["settings"], epochs=1), "tuning": None}
        stored, now = recomputed(run, experiment, job, draws=2, **brief)
        assert now.curve[0][0] == pytest.approx(stored.curve[0][0], abs=0.05)
