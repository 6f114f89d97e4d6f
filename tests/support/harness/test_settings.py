"""A Settings cell that a reader has edited, run as Jupyter runs it."""

import json
import re

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from fleetcast import InputError
from fleetcast.data import load_fleet
from fleetcast_notebooks.harness import notebooks, parameters
from fleetcast_notebooks.harness.parameters import from_namespace

NAME = "02_hbnn"


def cell(name=NAME, **lines):
    """The notebook's own Settings cell, with some parameters' lines replaced."""
    cells = json.loads(notebooks.path_of(name).read_bytes())["cells"]
    (found,) = (each for each in cells if "parameters" in each["metadata"].get("tags", ()))
    source = "".join(found["source"])
    for key, line in lines.items():
        source = re.sub(rf"^{key} = .*", line, source, flags=re.M)
    return source


def read(*cells, name=NAME, namespace=None):
    namespace = {} if namespace is None else namespace
    for source in cells:
        exec(compile(source, "cell", "exec", dont_inherit=True), namespace)
    return from_namespace(name, namespace)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("repeets = 3", "Did you mean 'repeats'"),
        ("repeats: 3", "repeats is followed by a colon"),
        ("repeats = ...\nrepeats: 3", "repeats is followed by a colon"),
        ("workers = 0", r"workers = 0, but must be 1 or more, or -1\.$"),
        ("authors = {'M': {'epocs': 3}}", "authors.M.epocs is not a setting"),
        ("authors = {'M-B-HBN': {}}", "must be text that matches"),
        ("tuning = {'epochs': 1, 'batch': 1, 'patience': 1}", "tuning.batch is not a setting"),
        ("recompute = ['HBNN']", "Unknown model in recompute"),
        ("my_models = {'ridge': 1}", "ridge is a built-in model"),
        ("my_models = {'mine': 'absent:Model'}", "No module named 'absent'"),
        ("profile = 'papr'", "Did you mean 'paper'"),
    ],
)
def test_a_slip_is_named_and_forgotten_once_it_is_corrected(line, message):
    kernel = {}
    with pytest.raises(InputError, match=message):
        read(cell(repeats=line), namespace=kernel)
    kernel |= {"trace": 1, "results": 2}  # as later cells would
    assert read(cell(repeats="repeats = 2"), namespace=kernel)["repeats"] == 2


def test_a_slip_is_refused_again_until_it_is_corrected():
    kernel = {}
    for _ in range(2):
        with pytest.raises(InputError, match="Did you mean 'repeats'"):
            read(cell(repeats="repeets = 3"), namespace=kernel)


def test_a_setting_may_be_an_expression_or_use_a_helper():
    helpers = "few, my_seeds = 2, 3\ndef twice(n): return 2 * n\nseeds = twice(few) + my_seeds"
    assert read(cell(seeds=helpers), "import math\n_note = 1")["seeds"] == 7


def test_a_name_that_papermill_adds_is_no_helper():
    with pytest.raises(InputError, match="Unknown parameter of 02_hbnn: 'colour'"):
        read(cell(), "colour = 1\nseed = 2")


def test_starting_twice_from_one_settings_cell_does_not_fall_back_on_the_profile():
    read(cell(seeds="seeds = 2"), namespace=(kernel := {}))
    with pytest.raises(InputError, match="Run the Settings cell"):
        from_namespace(NAME, kernel)


@pytest.mark.parametrize("profile", notebooks.PROFILES)
@pytest.mark.parametrize("name", notebooks.names())
def test_the_profile_fills_in_what_is_unset_and_never_aims_at_the_shipped_results(name, profile):
    found = read(cell(name, profile=f"profile = {profile!r}", seed="seed = 7"), name=name)
    expected = parameters.gather(name, profile, None, {"seed": "7", "out": f"runs/{profile}"})
    assert found == expected


@pytest.mark.parametrize("name", notebooks.names())
def test_the_cell_lists_every_parameter_and_no_value_but_the_profile(name):
    exec(cell(name), namespace := {})
    fields = notebooks.schema(name).model_fields
    assert namespace.keys() - {"__builtins__"} == fields.keys()
    assert [key for key in fields if namespace[key] is not ...] == ["profile"]


def test_a_file_of_version_1_leaves_the_rest_to_the_demo_and_loses_retired_keys(capsys):
    found = read(cell(), "format_version = 1\nprofile = 'paper'\nseeds = 2\nother_ahead = 2")
    assert (found["seeds"], found["reuse"], found["traces"][0]) == (2, None, "google_total")
    assert "other_ahead" not in found and "no longer has other_ahead" in capsys.readouterr().err


def test_a_path_from_the_root_is_found_from_the_notebooks_folder(monkeypatch):
    monkeypatch.chdir(notebooks.ROOT / "notebooks")
    line = "traces = ['tests/released/9808775/usage.csv', 'examples/usage.csv', 'tests/absent.csv']"
    *present, absent = read(cell(traces=line))["traces"]
    assert all(len(load_fleet(path)) for path in present)
    assert present[1] == "examples/usage.csv"  # as any new notebook in that folder finds it
    with pytest.raises(InputError, match=r"no file or folder tests/absent.csv in .*notebooks"):
        load_fleet(absent)


def test_jupyter_shows_the_message_without_a_traceback(capsys):
    shell = InteractiveShell(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_cell(cell(seed="seedz = 3"), store_history=True)
    shell.run_cell(f"from fleetcast_notebooks.harness import start; start({NAME!r}, globals())")
    (line,) = capsys.readouterr().out.strip().splitlines()
    assert line.startswith("InputError: Unknown parameter") and "Did you mean 'seed'" in line
