"""The names, modules, parameter files and result folders of every release keep working."""

import ast
import inspect
import json
import pkgutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import fleetcast
from fleetcast_notebooks.harness import notebooks, parameters

COMMITS = sorted(file.parent.name for file in Path(__file__).parent.glob("*/names.json"))
NAMES = {
    (commit, target): arguments
    for commit in COMMITS
    for target, arguments in json.loads(
        (Path(__file__).with_name(commit) / "names.json").read_text()
    ).items()
}
every_release = pytest.mark.parametrize("commit", COMMITS)
every_notebook = pytest.mark.parametrize("name", notebooks.names())


def imported(target):
    """As `from module import name` finds it."""
    module, _, path = target.partition(":")
    first = path.partition(".")[0]
    __import__(module, fromlist=[first])
    return pkgutil.resolve_name(target)


@pytest.mark.parametrize(("commit", "target"), NAMES)
def test_a_name_takes_its_old_arguments_and_needs_no_new_one(commit, target):
    found, old = imported(target), NAMES[commit, target]
    if old is None:
        return
    variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    now = [p for p in inspect.signature(found).parameters.values() if p.kind not in variadic]
    positional = [p.name for p in now if p.kind is not p.KEYWORD_ONLY]
    assert [p.name for p in now if p.name in old] == old
    assert positional[: len(old)] == old[: len(positional)]
    assert not [p.name for p in now if p.name not in old and p.default is p.empty]


def old_defaults(folder, name):
    cells = json.loads((folder / "notebooks" / f"{name}.ipynb").read_bytes())["cells"]
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", ()))
    found = notebooks.assignments("".join(cell["source"]))
    return {key: ast.literal_eval(node) for key, node in found.items()}


def contains(new, old):
    """Whether `new` is `old`, but for keys that were added since."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], old[key]) for key in old)
    return new == old


@pytest.mark.parametrize("profile", notebooks.PROFILES)
@every_release
@every_notebook
def test_a_parameter_file_suits_both_its_own_notebook_and_todays(release, commit, name, profile):
    file = release(commit) / "params" / profile / f"{name}.yaml"
    written = parameters.read_file(file)
    assert contains(parameters.gather(name, "demo", file, {}), written)
    theirs = old_defaults(release(commit), name) | written
    assert contains(parameters.checked(name, theirs), theirs)


@every_release
@every_notebook
def test_a_result_folder_opens_whole(release, commit, name):
    folder = release(commit) / "figures"
    found = fleetcast.results(name, folder)
    stored = pd.read_csv(folder / name / "scorecard.csv")
    assert found.scorecard.verdict.tolist() == stored.verdict.tolist()
    assert ("paper" in set(found.scorecard.source)) == (name < "06")
    files = {file.name for file in (folder / name).iterdir() if file.suffix in (".csv", ".png")}
    opened = {f"{table}.csv" for table in found.tables} | {
        f"{figure}.png" for figure in found.figures
    }
    assert opened | {"scorecard.csv"} == files
    for table, rows in found.tables.items():
        assert rows.shape == pd.read_csv(folder / name / f"{table}.csv").shape
    saved = folder / name / "forecasts.parquet"
    assert len(found.forecasts) == (len(pd.read_parquet(saved)) if saved.exists() else 0)
    assert ("none were saved" in found._repr_markdown_()) != saved.exists()


@every_release
def test_every_module_still_imports(release, commit):
    release(commit)  # or there is no history to list
    words = ["git", "ls-tree", "-r", "--name-only", f"{commit}:lib"]
    files = subprocess.check_output(words, cwd=notebooks.ROOT, text=True).split()
    modules = [f.removesuffix(".py").removesuffix("/__init__") for f in files if f.endswith(".py")]
    assert len(modules) > 100
    for module in modules:
        pkgutil.resolve_name(f"{module.replace('/', '.')}:")


@every_release
def test_every_name_that_a_package_listed_still_imports(release, commit):
    release(commit)
    words = ["git", "grep", "-l", "^__all__", commit, "--", "*/__init__.py"]
    files = subprocess.check_output(words, cwd=notebooks.ROOT, text=True).split()
    assert len(files) > 5
    for file in files:
        source = subprocess.check_output(["git", "show", file], cwd=notebooks.ROOT, text=True)
        package = ".".join(Path(file.partition(":")[2]).parts[1:-1])
        for name in ast.literal_eval(notebooks.assignments(source)["__all__"]):
            imported(f"{package}:{name}")
