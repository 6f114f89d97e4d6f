"""Rules that hold across the project."""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fleetcast.forecasting.registry import PRETRAINED
from fleetcast_notebooks.harness.notebooks import ROOT, names, path_of

PUBLIC = runpy.run_path(str(ROOT / "scripts/reference.py"))["PUBLIC_PACKAGES"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_importing_loads_neither_torch_nor_a_solver():
    code = "from fleetcast import cli, data, forecasting, metrics, packing\n"
    code += "import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "cvxpy", "highspy", "ray"} & set(loaded)


def test_the_lock_and_the_conda_file_follow_pyproject():
    pins = dict(line.split("==") for line in (ROOT / "requirements.lock").read_text().split())
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    extras = PROJECT["optional-dependencies"]
    for wanted in map(
        Requirement,
        [
            *PROJECT["dependencies"],
            *extras["fracast"],
            *extras["chronos"],
            *extras["timesfm"],
            *extras["flowstate"],
            *extras["cpsat"],
            *extras["llm"],
            *extras["dev"],
        ],
    ):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda[0].replace("python=", ">=") == PROJECT["requires-python"]
    assert conda[-1]["pip"] == [
        "--constraint requirements.lock",
        "--editable .[fracast,chronos,timesfm,cpsat,llm,dev]",
    ]
    assert (
        "$(READY): EXTRAS = fracast,chronos,timesfm,cpsat,llm,dev\n"
        in (ROOT / "Makefile").read_text()
    )


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("installed", "chosen"),
    [
        ({"python3.11": "3.11.2", "python3.13": "3.13.0"}, "python3.11"),
        ({"python3.11": None, "python3.13": "3.13.0", "python3": "3.10.4"}, "python3.13"),
        ({"python3": "3.14.1"}, "python3"),
        ({"python3.12": None, "python3": "3.10.4", "python": "3.15.0"}, None),
    ],
)
def test_make_takes_a_python_that_suits_or_says_that_there_is_none(tmp_path, installed, chosen):
    """A version of None is a command that fails, as pyenv's do for its inactive versions."""
    for name, version in installed.items():
        script = "exit 127"
        if version:
            pretend = f"import sys; sys.version_info = ({version.replace('.', ',')})"
            script = f'exec "{sys.executable}" -S -c "{pretend}; $2"'
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for file in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / file, tmp_path)
    words = [shutil.which("make"), "--dry-run", "demo"]
    done = subprocess.run(
        words, cwd=tmp_path, env={"PATH": tmp_path}, capture_output=True, text=True
    )
    if chosen:
        assert done.stdout.startswith(f"{chosen} -m venv .venv")
    else:
        assert done.returncode and "needs Python 3.11 to 3.14" in done.stderr


def test_a_wheel_carries_the_notebooks_and_nothing_else_of_their_folder():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    carried = [path for path in build["targets"]["wheel"]["force-include"] if ".ipynb" in path]
    assert carried == [f"notebooks/{name}.ipynb" for name in names()]


def test_every_pretrained_model_has_its_extra():
    assert {kind.EXTRA for kind in PRETRAINED.values()} <= PROJECT["optional-dependencies"].keys()


@pytest.mark.parametrize(
    ("notebook", "table", "count"),
    [
        ("01_cloudcons", "models", 14),
        ("02_hbnn", "table1", 12),
        ("03_quitobench", "models", 10),
        ("04_pfd_supply", "models", 10),
        ("05_frt_hierarchy", "models", 32),
    ],
)
def test_every_model_of_a_paper_has_a_row(notebook, table, count):
    folder = ROOT / "figures" / notebook
    printed, rows = (pd.read_csv(folder / f"{name}.csv") for name in ("published", table))
    if "model" in printed:
        main = {"03": ["overall"], "04": [2], "05": [1, 2]}.get(notebook[:2], [1])
        models = set(printed.model[printed.table.isin(main)])
    else:
        models = set(printed.columns[4:-1])
    assert len(models) == count and models <= set(rows.model)
    assert "status" not in rows or rows.status.str.fullmatch("measured|not run: .+").all()


@pytest.mark.parametrize("name", names())
def test_notebooks_are_committed_executed_and_clean(name):
    cells = [c for c in json.loads(path_of(name).read_text())["cells"] if c["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert not [out for cell in cells for out in cell["outputs"] if out.get("name") == "stderr"]
    manifest = json.loads((ROOT / "figures" / name / "manifest.json").read_text())
    assert manifest["profile"] == "paper"
    assert all((ROOT / "figures" / name / file).exists() for file in manifest["files"])


@pytest.mark.parametrize("name", names())
def test_nbval_compares_all_that_comes_from_rows(name):
    for cell in json.loads(path_of(name).read_text())["cells"]:
        if "nbval-ignore-output" in cell["metadata"].get("tags", ()):
            assert not re.search(r"run\.rows\(|show_picture\(", "".join(cell["source"]))


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), (page.name, target)
            assert not anchor or anchor in anchors(file), (page.name, target, anchor)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def public(package):
    return set(import_module(package).__all__)


@pytest.mark.parametrize("package", PUBLIC)
def test_the_docs_name_all_that_is_public(package):
    page, listed, within = (ROOT / "docs/library.md").read_text(), set(), None
    for module, cell in re.findall(r"^\|(?: `([\w.]+)`)? \| (`.*?) \|", page, re.M):
        within = module or within
        if package in (within, f"fleetcast.{within}"):
            listed |= set(re.findall(r"`(\w+)`", cell))
    folders = {name for name in public(package) if f"{package}.{name}" in PUBLIC}
    assert listed == public(package) - folders
