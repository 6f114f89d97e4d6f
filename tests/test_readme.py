"""The README stays in step with the committed results and with the commands."""

import re
import shlex
import shutil

import pytest

import fleetcast
from fleetcast_notebooks.harness.notebooks import ROOT, names, paper, picture

README = (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", names()[:5])
def test_it_introduces_each_paper_as_its_notebook_does(name):
    title, link = paper(name)
    assert f"[*{title}*]({link})" in " ".join(README.split())
    assert picture(name) in fleetcast.results(name).figures


@pytest.mark.parametrize("number", range(5))
def test_its_table_has_the_verdict_on_each_of_a_papers_headlines(number):
    row = re.findall(r"^\| \[\w+\]\(#.*", README, re.M)[number]
    card = fleetcast.results(names()[number]).scorecard.query("headline and source == 'paper'")
    assert re.findall(r"\*\*(.+?)\*\*", row) == card.verdict.tolist()
    assert ("| the paper's |" in row) == (set(card.data) == {"same"})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*Chronos-2")  # without its weights, auto takes another model
@pytest.mark.parametrize(
    ("page", "number", "printed"),
    [
        ("README.md", 0, "0.9"),
        ("README.md", 1, "SeasonalNaive"),
        ("README.md", 2, "5 hosts"),
        ("docs/citing.md", 0, ""),
    ],
)
def test_a_python_example_runs_as_typed(page, number, printed, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)[number]
    exec(code, {})
    assert printed in capsys.readouterr().out
    for file in re.findall(r"(?:plan|paper)/\w+\.\w+", code):
        assert (tmp_path / file).stat().st_size


def test_its_plans_run_as_typed_and_print_what_it_shows(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (shown,) = re.findall(r"```console\n(.*?)```", README.replace("\\\n", ""), re.S)
    turns = re.findall(r"^\$ \.venv/bin/(.*)\n([^$]*)", shown, re.M)
    assert len(turns) == shown.count("$") > 0
    for typed, printed in turns:
        done = command(tmp_path, *shlex.split(typed))
        assert (done.returncode, done.stdout, done.stderr) == (0, printed, "")
