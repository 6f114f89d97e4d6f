"""Every network trains and forecasts on a GPU, and a seed repeats there. Skipped without one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from fleetcast.data.sets.simulators import simulate_growth
from fleetcast.forecasting import Task, forecaster, pfd
from fleetcast.forecasting.hbnn import ClusterModel, Settings, Trace
from fleetcast.forecasting.hbnn.network import HEADS
from fleetcast.forecasting.neural import DEFAULTS, Neural
from fleetcast_notebooks.frt_hierarchy.networks import fit_network
from fleetcast_notebooks.harness import parameters
from fleetcast_notebooks.quitobench.networks import fit_global

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")

QUITO, SUPPLY, HIERARCHY = (
    parameters.gather(name, "paper", None, {})
    for name in ("03_quitobench", "04_pfd_supply", "05_frt_hierarchy")
)
NOISE = np.random.default_rng(0).normal(0, 0.1, (3, 400))
LOAD = 3 + np.sin(np.arange(400) * np.pi / 12) + NOISE  # [series, hour]
TRACES = {"trace": Trace(LOAD.T, 300, 350, 350)}


def check(fit):
    """`fit` gives a trained network and its forecast."""
    (network, forecast), (_, again) = fit(), fit()
    assert all(weights.is_cuda for weights in network.parameters())
    assert np.isfinite(forecast).all() and np.ptp(forecast) > 0
    np.testing.assert_array_equal(again, forecast)


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize("head", HEADS)
def test_a_cluster_model(head, anchored, tmp_path):
    settings = Settings(head, window=24, kernel=4, stride=4, epochs=2, batches=3, shift=0.5)

    def fit():
        model = ClusterModel.fit(TRACES, replace(settings, anchored=anchored))
        model.fine_tune(TRACES).save(tmp_path / "model")
        loaded = ClusterModel.load(tmp_path / "model")
        return loaded.network, loaded.predict(LOAD.T, range(350, 400), "trace").mean

    check(fit)


@pytest.mark.parametrize("name", DEFAULTS)
def test_a_network_for_a_fleet(name):
    def fit():
        model, task = Neural(name, steps=10), Task(12, 48, 24)
        model.fit(LOAD, task)
        return model._fitted.network, model.predict(LOAD, task)

    check(fit)


@pytest.mark.parametrize("name", QUITO["networks"])
def test_a_network_for_items_with_channels(name):
    def fit():
        effort = {"steps": 10, "batch_size": 8, "learning_rate": 1e-3}
        options = QUITO["networks"][name]
        model = fit_global(name, TRACES, 96, 24, joint=True, options=options, **effort)
        return model.network, model(LOAD[None, :, -96:], 24)

    check(fit)


@pytest.mark.parametrize("name", ["PFD", *SUPPLY["baselines"]])
def test_a_network_for_demand_with_orders(name):
    orders = pd.DataFrame({"product": [0], "sent": [100], "due": [240], "vcpus": [2]})
    windows = pfd.make_windows(LOAD, orders, range(200, 230), SUPPLY["history"], SUPPLY["horizon"])
    recipe = pfd.Recipe(name, 1, 0.5, 1, options=SUPPLY["baselines"].get(name, {}))

    def fit():
        network, _ = pfd.fit(recipe, windows, windows, 8, 8, 1e-3, 0)
        return network, pfd.predict(network, windows)

    check(fit)


@pytest.mark.parametrize("name", ["Blend", "FRT+", *HIERARCHY["joint"], *HIERARCHY["networks"]])
def test_a_network_for_a_hierarchy(name):
    past = simulate_growth(400 if name == "Blend" else 10, 60)  # only long sums vary in order
    options = HIERARCHY["networks"].get(name, {}).get("options", {})
    settings = {"steps": 10, "batch_size": 4, "learning_rate": 1e-3, "options": options}

    def fit():
        network = fit_network(name, past, 4, settings)
        return network, network.sample(past, 4, 20)

    check(fit)


def test_fracast_gives_the_cpus_forecast_and_is_fine_tuned():
    pytest.importorskip("fracast")
    task, model = Task(12, 400, 24), forecaster("fracast")
    on_the_cpu = forecaster("fracast", {"device": "cpu"}).predict(LOAD, task)
    np.testing.assert_allclose(model.predict(LOAD, task), on_the_cpu, atol=0.01)

    def fit():
        tuned = model.fine_tuned(4, 4)
        tuned.fit(LOAD, task)
        return tuned.model().head, tuned.predict(LOAD, task)

    check(fit)
