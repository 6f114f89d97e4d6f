"""A program that follows the latest release's manual keeps working."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

NAMES = json.loads((Path(__file__).with_name("a81b9dc") / "names.json").read_text())
# The manual's example of FRT imports one more.
BUDGET = "fleetcast.forecasting.hierarchical.learning:Budget"
NAMES[BUDGET] = ["steps", "batch_size", "learning_rate"]


@pytest.mark.parametrize("target", NAMES)
def test_a_name_takes_its_old_arguments_and_needs_no_new_one(target):
    found, old = pkgutil.resolve_name(target), NAMES[target]
    if old is None:
        return
    variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    now = [p for p in inspect.signature(found).parameters.values() if p.kind not in variadic]
    positional = [p.name for p in now if p.kind is not p.KEYWORD_ONLY]
    assert [p.name for p in now if p.name in old] == old
    assert positional[: len(old)] == old[: len(positional)]
    assert not [p.name for p in now if p.name not in old and p.default is p.empty]
