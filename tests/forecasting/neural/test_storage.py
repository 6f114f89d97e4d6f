"""A saved network forecasts as before, and a changed one never loads as the stock one."""

import numpy as np
import pandas as pd
import pytest
import torch

from fleetcast import InputError
from fleetcast.data.sets.simulators import simulate_growth
from fleetcast.forecasting import Task, pfd
from fleetcast.forecasting.hierarchical import fit_blend
from fleetcast.forecasting.hierarchical.frt import FRT, Architecture
from fleetcast.forecasting.hierarchical.learning import Budget
from fleetcast.forecasting.hierarchical.rivals.bottom_up import bottom_up_network
from fleetcast.forecasting.hierarchical.rivals.recurrent import DeepVAR, HierE2E
from fleetcast.forecasting.neural import DEFAULTS, Neural, storage
from fleetcast.forecasting.neural.storage import load, save
from fleetcast.forecasting.pfd.network import WithOrders

VALUES = np.random.default_rng(0).uniform(1, 2, (2, 60))
NO_ORDERS = pd.DataFrame(columns=["product", "sent", "due", "vcpus"], dtype=int)
WINDOWS = pfd.make_windows(VALUES, NO_ORDERS, range(14, 50), 14, 4)
TREE = simulate_growth(3, 40)
SMALL = {"encoder_layers": 1, "decoder_layers": 1, "flow_layers": 1, "width": 8}


class Cubed(pfd.PfdNetwork):
    def loss(self, errors):
        return (errors.abs() ** 3).mean()


def trained(recipe, **options):
    return pfd.fit(recipe, WINDOWS, WINDOWS, 8, 4, 0.01, 0, **options)[0]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "network.safetensors"


@pytest.mark.parametrize("name", ["PFD", "FEDformer"])  # whose weights are complex
def test_a_demand_network_forecasts_as_before(name, file):
    recipe = pfd.Recipe(name, 1, options={"hidden_size": 8, "modes": 2, "MovingAvg_window": 3})
    save(network := trained(recipe), file)
    again = load((pfd.PfdNetwork if name == "PFD" else WithOrders)(14, 4, recipe), file)
    np.testing.assert_array_equal(pfd.predict(again, WINDOWS), pfd.predict(network, WINDOWS))
    assert again.curve.validation == network.curve.validation


@pytest.mark.parametrize(
    "build",
    [
        lambda seed: FRT(TREE, 2, Architecture(**SMALL)),
        lambda seed: FRT(TREE, 2, Architecture(**SMALL, anchored=True)),
        lambda seed: DeepVAR(TREE, 2),
        lambda seed: HierE2E(TREE, 2),
        lambda seed: bottom_up_network(TREE, 2, "Reformer", {"hidden_size": 8}, seed),
    ],
)
def test_a_hierarchys_network_draws_as_before(build, file):
    save(network := build(0).learn(TREE, Budget(steps=1, batch_size=2), 0), file)
    again = load(build(1), file)
    np.testing.assert_array_equal(again.sample(TREE, 2, 5), network.sample(TREE, 2, 5))


def test_blend_draws_as_before(file):
    save(blend := fit_blend(TREE, 2, steps=16), file)
    again = load(fit_blend(simulate_growth(3, 40, seed=1), 2, steps=1), file)
    np.testing.assert_array_equal(again.sample(TREE, 2, 5), blend.sample(TREE, 2, 5))


@pytest.mark.parametrize(("name", "trials"), [*((name, 0) for name in DEFAULTS), ("DLinear", 1)])
def test_a_forecaster_forecasts_as_before(name, trials, file):
    model, task = Neural(name, steps=2, trials=trials, batch_size=4), Task(np.int64(20), 24, 4)
    model.fit(VALUES, task)
    again = Neural(name).load(model.save(file))
    np.testing.assert_array_equal(again.predict(VALUES, task), model.predict(VALUES, task))


def test_a_forecaster_needs_its_own_class_model_and_settings(file):
    class Mine(Neural):
        pass

    model = Mine("DLinear", steps=2, settings={"moving_avg_window": 5})
    with pytest.raises(InputError, match="Call fit"):
        model.save(file)
    model.fit(VALUES, Task(4, 8))
    model.save(file)
    for other, message in [
        (Neural("DLinear", settings=model.settings), "your Mine there, and Neural here"),
        (Mine("DLinear"), "is 5 there, and 25 here"),
        (Mine("TFT"), "no forecaster TFT"),
    ]:
        with pytest.raises(InputError, match=message):
            other.load(file)


def test_a_subclass_changes_the_training_and_loads_only_as_itself(file):
    stock, mine = trained(pfd.Recipe()), trained(pfd.Recipe(), network=Cubed)
    assert stock.curve.validation != mine.curve.validation
    save(mine, file)
    with pytest.raises(InputError, match="your Cubed there, and PfdNetwork here"):
        load(stock, file)
    assert load(Cubed(14, 4, pfd.Recipe()), file).curve.validation == mine.curve.validation


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n, _: setattr(n, "recipe", pfd.Recipe(squared=True)), "squared is True there"),
        (lambda n, _: n.final.__setitem__(1, torch.nn.GELU()), "final.1 is GELU there"),
        (lambda n, _: n.final.__setitem__(0, torch.nn.Linear(4, 9)), r"\[9, 4\] there"),
        (lambda n, _: n.final.append(torch.nn.Tanh()), "Tanh there, and absent here"),
        (lambda n, _: setattr(n, "loss", torch.norm), "with loss=norm there"),
        (lambda _, patch: patch.setattr(pfd.PfdNetwork, "forward", Cubed.loss), "forward=loss"),
    ],
)
def test_a_changed_network_is_refused_by_the_stock_one(change, message, file, monkeypatch):
    change(network := pfd.PfdNetwork(14, 4, pfd.Recipe()), monkeypatch)
    save(network, file)
    monkeypatch.undo()
    with pytest.raises(InputError, match=message):
        load(pfd.PfdNetwork(14, 4, pfd.Recipe()), file)


def test_a_setting_without_weights_of_its_own_is_compared(file):
    save(FRT(TREE, 2, Architecture(**SMALL, heads=2)), file)
    with pytest.raises(InputError, match="is 2 there, and 8 here"):
        load(FRT(TREE, 2, Architecture(**SMALL)), file)


def test_a_missing_cut_or_later_file_is_named(file, monkeypatch):
    layer = torch.nn.Linear(1, 1)
    with pytest.raises(InputError, match="no such file"):
        load(layer, file)
    save(layer, file)
    monkeypatch.setattr(storage, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="later fleetcast"):
        load(layer, file)
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(InputError, match="damaged"):
        load(layer, file)
