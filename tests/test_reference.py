"""The docstrings' examples run, and the reference page is made from the docstrings."""

import doctest
import inspect
import runpy

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast_notebooks.harness.notebooks import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts/reference.py"))
PUBLIC = {f"{module}.{name}": value for module, name, value in SCRIPT["public"]()}
WITH_EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_gives_what_it_shows(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    value = PUBLIC[name]
    names = vars(inspect.getmodule(value)) | {"fleetcast": fleetcast, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_the_page_is_up_to_date():
    assert SCRIPT["PAGE"].read_text("utf-8") == SCRIPT["page"](), "run scripts/reference.py"
