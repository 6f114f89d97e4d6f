"""The README stays in step with the committed results and with the commands."""

import re
import shlex
import shutil

import pytest

import fleetcast
from fleetcast_notebooks.harness.notebooks import ROOT, names, support

README = (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", names())
def test_it_says_what_the_committed_results_show(name):
    study, text = support(name, "findings"), " ".join(README.split())
    finding = study.in_brief(fleetcast.results(name).tables)
    assert finding.supported
    assert f"{finding.text} [Notebook](notebooks/{name}.ipynb)" in text
    if hasattr(study, "PAPER"):
        assert f"[*{study.PAPER}*]({study.LINK})" in text
        assert f"(figures/{name}/{study.PICTURE}.png)" in text


def test_its_plans_run_as_typed_and_print_what_it_shows(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (shown,) = re.findall(r"```console\n(.*?)```", README.replace("\\\n", ""), re.S)
    turns = re.findall(r"^\$ \.venv/bin/(.*)\n([^$]*)", shown, re.M)
    assert len(turns) == shown.count("$") > 0
    for typed, printed in turns:
        done = command(tmp_path, *shlex.split(typed))
        assert (done.returncode, done.stdout, done.stderr) == (0, printed, "")
