import numpy as np
import pandas as pd
import pytest
import torch
from scipy.ndimage import gaussian_filter1d

from fleetcast.data import to_wide
from fleetcast.data.orders import extract_by_rules
from fleetcast.data.sets.hardware import load_instance_types
from fleetcast.data.sets.simulators import Habits, simulate_demand, simulate_orders
from fleetcast.forecasting.pfd import (
    PfdNetwork,
    Recipe,
    add_fake_orders,
    fit,
    gaussian_band,
    make_windows,
    predict,
)


def orders(*rows):
    return pd.DataFrame(rows, columns=["product", "sent", "due", "vcpus"])


def test_a_window_knows_only_orders_sent_before_its_origin():
    demand = np.arange(20.0)[None]
    known = orders((0, 9, 12, 5), (0, 2, 12, 1), (0, 10, 11, 7), (0, 1, 9, 3))
    windows = make_windows(demand, known, [10], 4, 3)
    assert (windows.past.tolist(), windows.announced.tolist()) == ([[6, 7, 8, 9]], [[0, 0, 6]])
    demand[:, 10:] = 1e6
    assert make_windows(demand, known, [10], 4, 3).scale == windows.scale


def test_smoothing_matches_scipy_and_the_layer_starts_as_a_band():
    spike = np.eye(90)[40]
    assert spike @ gaussian_band(90, 3).numpy() == pytest.approx(
        gaussian_filter1d(spike, 3), abs=1e-4
    )
    assert PfdNetwork(8, 30, Recipe(centre=3)).orders.weight.argmax(dim=0).tolist() == list(
        range(30)
    )


def test_fake_orders_raise_demand_on_their_own_days():
    torch.manual_seed(0)
    announced, demand = add_fake_orders(
        torch.zeros(2000, 90), torch.zeros(2000, 90), 0.1, torch.ones(1)
    )
    assert announced.any(dim=1).float().mean() == pytest.approx(0.1, abs=0.02)
    assert announced.sum(dim=1).max() == 3
    assert ((0.5 * announced <= demand) & (demand <= announced)).all()


COMPLEX_WEIGHTS = Recipe("FEDformer", options={"hidden_size": 8, "modes": 2, "MovingAvg_window": 3})


@pytest.mark.parametrize("name", ["PFD", "NLinear"])
def test_every_network_starts_from_the_last_week(name):
    demand = np.random.default_rng(0).uniform(1, 2, (2, 60))
    windows = make_windows(demand, orders((0, 1, 45, 9)), [40], 30, 9)
    network, _ = fit(Recipe(name), windows, windows, 8, 4, 1e-12, 0)
    np.testing.assert_allclose(predict(network, windows), demand[:, [*range(33, 40), 33, 34]])


@pytest.mark.parametrize("recipe", [Recipe("PFD", 1, 0.1, 1), Recipe("NLinear"), COMPLEX_WEIGHTS])
@pytest.mark.slow
def test_networks_learn_to_use_orders(recipe):
    due = np.arange(5, 600, 17)
    demand = np.full((1, 600), 100.0)
    demand[0, due] += 100
    known = orders(*((0, day - 30, day, 100) for day in due))
    training, validation = (
        make_windows(demand, known, r, 4, 10) for r in (range(4, 400), range(410, 590))
    )
    network, _ = fit(recipe, training, validation, 300, 32, 0.003, 0)
    ordered = validation.announced > 0
    assert predict(network, validation)[ordered].mean() > 170


def test_simulated_orders_are_scarce_and_partly_kept():
    demand, catalogue = to_wide(simulate_demand(30, 1095, 0)), load_instance_types("azure_mix")
    customers = simulate_orders(demand, catalogue, 0.01, Habits(), 0)
    requests, taken = customers.requests, customers.taken
    assert len(requests) / demand.size == pytest.approx(0.01, abs=0.002)
    found = [order for r in requests for order in extract_by_rules(r, catalogue.name).orders]
    assert 0.85 * len(requests) < len(found) < len(requests)
    asked = sum(
        order.quantity * catalogue.set_index("name").cpu[order.instance_type] for order in found
    )
    assert taken.diff(axis=1).clip(lower=0).sum().sum() / asked == pytest.approx(0.58, abs=0.12)


def test_an_order_moves_the_days_after_it_by_the_shared_weights():
    layer = PfdNetwork(8, 4, Recipe()).orders
    with torch.no_grad():
        layer.shared[4:] = torch.tensor([1, 2, 3]) / layer.PACE  # one, two and three days later
    assert layer(torch.tensor([[0, 10.0, 0, 0]]))[0].tolist() == pytest.approx([0, 0, 10, 20])


def test_each_block_sees_what_the_earlier_ones_left_unexplained():
    network = PfdNetwork(2, 1, Recipe(), blocks=2)
    network.blocks = torch.nn.ModuleList(torch.nn.Linear(2, 3, bias=False) for _ in range(2))
    with torch.no_grad():
        for block in network.blocks:  # explains a quarter of its input, and forecasts the sum
            block.weight[:] = torch.tensor([[0.25, 0], [0, 0.25], [1, 1]])
    assert network(torch.tensor([[4.0, 8]]), torch.zeros(1, 1)).item() == 12 + 9
