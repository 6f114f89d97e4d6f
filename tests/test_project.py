"""Rules that hold across the project."""

import ast
import json
import re
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fleetcast.runs.notebooks import ROOT, names, path_of

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
UPPER = {"plots", "runs", "cli", "planning"}


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("data", UPPER | {"forecasting", "packing", "metrics"}),
        ("forecasting", UPPER | {"packing", "metrics"}),
        ("packing", UPPER | {"forecasting", "metrics"}),
        ("metrics", UPPER),
    ],
)
def test_imports_run_one_way(package, forbidden):
    for file in (ROOT / "lib/fleetcast" / package).rglob("*.py"):
        modules = [
            n.module for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.ImportFrom)
        ]
        assert not {m.split(".")[1] for m in modules if m.startswith("fleetcast.")} & forbidden, (
            file
        )


def test_importing_loads_neither_torch_nor_a_solver():
    code = "from fleetcast import cli, data, forecasting, metrics, packing\n"
    code += "import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "cvxpy", "highspy"} & set(loaded)


def test_the_lock_and_the_conda_file_follow_pyproject():
    pins = dict(line.split("==") for line in (ROOT / "requirements.lock").read_text().split())
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    extras = PROJECT["optional-dependencies"]
    for wanted in map(Requirement, [*PROJECT["dependencies"], *extras["fracast"], *extras["dev"]]):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda[-1]["pip"] == [
        "--constraint requirements.lock",
        f"--editable .[{','.join(extras)}]",
    ]


@pytest.mark.parametrize("name", names())
def test_notebooks_are_committed_executed_and_clean(name):
    cells = [c for c in json.loads(path_of(name).read_text())["cells"] if c["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert not [out for cell in cells for out in cell["outputs"] if out.get("name") == "stderr"]
    manifest = json.loads((ROOT / "figures" / name / "manifest.json").read_text())
    assert manifest["profile"] == "paper"
    assert all((ROOT / "figures" / name / file).exists() for file in manifest["files"])


def test_the_readmes_figures_are_those_of_the_scorecards():
    rows = re.findall(
        r"^\| \[.*?\]\((figures/\w+)/README.md\)(.*)$", (ROOT / "README.md").read_text(), re.M
    )
    assert len({folder for folder, _ in rows}) == len(names())
    for folder, row in rows:
        card = pd.read_csv(ROOT / folder / "scorecard.csv", dtype=str).fillna("")
        _, _, published, measured, data, verdict, _ = (cell.strip() for cell in row.split("|"))
        same = (card.measured == measured) & (card.data == data) & (card.verdict == verdict)
        assert (same & card.published.str.startswith(published)).any(), row


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
