import numpy as np
import pandas as pd
import pytest

from fleetcast_notebooks.quitobench.items import Item, evaluate
from fleetcast_notebooks.quitobench.networks import AUTHORS, MENDED, fit_global

HOURS = pd.date_range("2024", periods=600, freq="h")


def item(values):
    return Item.of(pd.DataFrame(values, HOURS), test_steps=100, cutoff=None)


def test_why_an_item_cannot_be_scored():
    ramp, late = item(np.arange(600)), item(np.arange(600) > 450)
    assert (ramp.day, ramp.fault(300, 100)) == (24, None)
    assert ramp.fault(301, 100) == "too short for the longest window"
    assert late.fault(24, 12) == "flat in training"


def test_the_last_value_on_a_ramp():
    def last(contexts, horizon):
        return contexts[..., -1:].repeat(horizon, -1)

    ramp = item(np.arange(600))
    found = evaluate(last, {"ramp": ramp.trace}, 24, [3], {"test": 7}).iloc[0]
    assert found.mae == pytest.approx(2 / np.arange(400).std(), rel=0.01)
    assert found["first"] == pytest.approx(ramp.window(-1, 0).to_numpy().repeat(3, 1))


def test_a_burst_after_a_flat_window_misleads_the_authors_loss_only():
    wave = item(np.sin(np.arange(600) * np.pi / 6)).trace
    quiet = item(np.random.default_rng(0).random(600) < 0.02).trace
    budget = {"steps": 200, "batch_size": 32, "learning_rate": 0.02, "options": {}}
    errors = []
    for recipe in (MENDED, AUTHORS):
        traces = {"wave": wave, "quiet": quiet}
        network = fit_global("DLinear", traces, 24, 6, joint=False, recipe=recipe, **budget)
        errors.append(evaluate(network, {"wave": wave}, 24, [6], {"test": 1}).mae[0])
    assert errors[0] < 0.1 < errors[1]
