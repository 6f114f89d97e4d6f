"""The full profiles are too long to run, so check what would otherwise fail hours into one."""

import math

import pytest
import torch

from fleetcast.data.sets.catalogue import CATALOGUE
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.data.sets.grouped import PAPER_SETS
from fleetcast.data.sets.vector_packing import PUBLIC
from fleetcast.forecasting.hierarchical.learning import Budget
from fleetcast.forecasting.neural.architectures.by_name import build, forward
from fleetcast.forecasting.quiet import quietly
from fleetcast_notebooks.harness import notebooks, parameters

DATA_KEYS = "fleets accuracy_fleets traces sources datasets study_fleets instance_sets"


@pytest.mark.parametrize("name", notebooks.names())
def test_its_data_is_in_the_catalogue(name):
    values = parameters.gather(name, "full", None, {})
    named = [each for key in DATA_KEYS.split() for each in values.get(key, ())]
    named += [values[key] for key in ("demand", "usage", "workload") if key in values]
    assert named and {part for each in named for part in each.split("+")} <= {
        *CATALOGUE,
        *PAPER_TRACES,
        *PAPER_SETS,
        *PUBLIC,
        "traffic_clean",
    }


def full_networks():
    """The name, horizon, context and options of each network that a full profile sizes."""
    quito, pfd, frt = (parameters.gather(n, "full", None, {}) for n in notebooks.names()[2:5])
    for name, options in quito["networks"].items():
        yield name, min(quito["horizons"]), min(quito["contexts"]), options
    for name, options in pfd["baselines"].items():
        yield name, pfd["horizon"], pfd["history"], options
    for name, settings in frt["networks"].items():
        if name != "DeepAR":  # which is called a step at a time
            yield name, max(frt["datasets"].values()), 8, settings["options"]


@pytest.mark.parametrize(("name", "horizon", "context", "options"), list(full_networks()))
def test_its_networks_take_a_training_step(name, horizon, context, options):
    with quietly():
        forecast = forward(build(name, horizon, context, 1, options), torch.randn(2, context, 1))
    forecast.square().mean().backward()
    assert forecast.shape == (2, horizon, 1) and forecast.isfinite().all()


AMOUNTS = ("steps", "epochs", "batches", "patience", "seeds", "trials", "repeats")


def amounts(values, path=()):
    """Every setting that says how much is trained, by its path. None is no limit."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from amounts(value, (*path, key))
        elif str(key).split("_")[-1] in AMOUNTS and key != "test_steps":
            yield (*path, key), math.inf if value is None else value


@pytest.mark.parametrize("name", notebooks.names())
def test_full_never_trains_less_than_paper(name):
    paper, full = (parameters.gather(name, profile, None, {}) for profile in ("paper", "full"))
    most = dict(amounts(full))
    assert not [path for path, amount in amounts(paper) if most.get(path, amount) < amount]
    for network, effort in paper.get("training", {}).items():
        times = effort.get("times", 1) / full["training"].get(network, {}).get("times", 1)
        assert all(most[path] >= times * n for path, n in amounts(paper) if path == ("steps",))


@pytest.mark.parametrize(("windows", "horizon"), [(23, 8), (195, 12), (329, 1), (23 * 56, 8)])
def test_nor_does_it_once_a_short_hierarchy_caps_the_training(windows, horizon):
    def updates(profile):
        values = parameters.gather("05_frt_hierarchy", profile, None, {})
        budgets = (values["joint"] | values["networks"]).items()
        return {
            n: Budget(b["steps"], b["batch_size"]).updates(windows, horizon) for n, b in budgets
        }

    paper, full = updates("paper"), updates("full")
    assert not [name for name in paper if full[name] < paper[name]]
