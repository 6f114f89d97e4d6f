"""A Settings cell that a reader has edited, run as Jupyter runs it."""

import json

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from fleetcast import InputError
from fleetcast.data import load_fleet
from fleetcast_notebooks.harness import notebooks, parameters
from fleetcast_notebooks.harness.settings import from_namespace

NAME = "07_packing_benchmark"


def cell(name=NAME, **changes):
    """The notebook's own Settings cell, with lines added."""
    cells = json.loads(notebooks.path_of(name).read_bytes())["cells"]
    (found,) = (each for each in cells if "parameters" in each["metadata"].get("tags", ()))
    return "".join(found["source"]) + "".join(f"\n{k} = {v!r}" for k, v in changes.items())


def after(*cells):
    namespace = {"In": list(cells)}
    for source in cells:
        exec(source, namespace)
    return namespace


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seedz": 3}, "Did you mean 'seed'"),
        ({"fleet": {"a.csv": 1}}, "Did you mean 'fleets'"),
        ({"workers": 0}, r"workers = 0, but must be 1 or more, or -1\.$"),
        ({"sizes": [10, "20"]}, r"sizes\[1\] = '20', but must be a whole number\.$"),
        ({"fleets": {"a": -1}}, r"fleets.a = -1, but must be above 0"),
        ({"profile": "papr"}, "must be 'demo', 'paper' or 'full'"),
    ],
)
def test_a_slip_is_named_in_plain_words(changes, message):
    with pytest.raises(InputError, match=message):
        from_namespace(NAME, after(cell(**changes)))


def test_a_slip_that_was_corrected_is_forgotten_and_helpers_are_no_slips():
    helpers = cell() + "\nbase = 10\nsizes = [base, 2 * base]\n_note = 1"
    assert from_namespace(NAME, after(cell(seedz=3), helpers, "other = 1"))["sizes"] == [10, 20]


@pytest.mark.parametrize("profile", ["paper", "full"])
@pytest.mark.parametrize("name", notebooks.names())
def test_a_profiles_name_is_refused_without_its_values(name, profile):
    with pytest.raises(InputError, match=f"fleetcast run {name[:2]} --profile {profile}"):
        from_namespace(name, after(cell(name, profile=profile)))
    theirs = parameters.read_file(notebooks.profile_path(name, profile))
    assert from_namespace(name, after(cell(name, **theirs)))["profile"] == profile
    by_option = parameters.gather(name, "demo", None, {"profile": profile})
    assert by_option == parameters.gather(name, profile, None, {})


@pytest.mark.parametrize("name", notebooks.names())
def test_a_default_stands_in_the_notebook_alone(name):
    fields = notebooks.support(name, "parameters").Parameters.model_fields
    assert fields.keys() == notebooks.defaults(name).keys()
    assert all(field.is_required() for field in fields.values())


def test_a_path_from_the_root_is_found_from_the_notebooks_folder(monkeypatch):
    monkeypatch.chdir(notebooks.ROOT / "notebooks")
    namespace = after(cell(fleets={"examples/usage.csv": 32, "examples/absent.csv": 32}))
    from_namespace(NAME, namespace)
    present, absent = namespace["fleets"]
    assert load_fleet(present).unique_id.nunique() == 48
    with pytest.raises(InputError, match=r"no file or folder examples/absent.csv in .*notebooks"):
        load_fleet(absent)


def test_jupyter_shows_the_message_without_a_traceback(capsys):
    shell = InteractiveShell(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_cell(cell(seedz=3), store_history=True)
    shell.run_cell(f"from fleetcast_notebooks.harness import start; start({NAME!r}, globals())")
    (line,) = capsys.readouterr().out.strip().splitlines()
    assert line.startswith("InputError: Unknown parameter") and "Did you mean 'seed'" in line
