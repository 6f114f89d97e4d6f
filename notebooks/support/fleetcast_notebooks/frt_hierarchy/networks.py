"""The networks of FRT's Table 1, by the names that they have there, and ours."""

from collections.abc import Mapping
from typing import Any

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.blend.model import Blend, fit_blend
from fleetcast.forecasting.hierarchical.frt.model import FRT, Architecture
from fleetcast.forecasting.hierarchical.learning import Budget, HierarchyNetwork
from fleetcast.forecasting.hierarchical.rivals.recurrent import DeepVAR, HierE2E
from fleetcast.forecasting.neural.trainer import seeded

VARIANTS: dict[str, dict[str, Any]] = {
    "FRT": {},
    "FRT+": {"anchored": True},
    "FRT-NaiveBU": {"flow_layers": 0},
}
RECURRENT = {"DeepVAR": DeepVAR, "Hier-E2E": HierE2E}


def fit_network(
    name: str, past: Hierarchy, horizon: int, settings: Mapping[str, Any], seed: int = 0
) -> HierarchyNetwork | Blend:
    """A trained network. `settings` hold a `Budget`'s fields, and optionally `options`.

    Those go to FRT's `Architecture`, or to the network. A name that is no joint model's is that
    of a network for the bottom series.
    """
    if name == "Blend":
        return fit_blend(past, horizon, seed, settings["steps"], progress=False)
    options = settings.get("options", {})
    network: HierarchyNetwork
    with seeded(seed):
        if name in VARIANTS:
            network = FRT(past, horizon, Architecture(**VARIANTS[name] | options))
        elif name in RECURRENT:
            network = RECURRENT[name](past, horizon, **options)
        else:
            # It loads neuralforecast, which takes seconds.
            from fleetcast.forecasting.hierarchical.rivals.bottom_up import bottom_up_network

            network = bottom_up_network(past, horizon, name, options, seed)
    budget = Budget(settings["steps"], settings["batch_size"], settings["learning_rate"])
    return network.learn(past, budget, seed)
