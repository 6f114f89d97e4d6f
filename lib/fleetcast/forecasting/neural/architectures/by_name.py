"""Networks by name: neuralforecast's, and ours where it has none."""

from collections.abc import Iterable, Mapping
from inspect import signature
from typing import Any

import torch
from neuralforecast import models
from neuralforecast.common._base_model import BaseModel

from fleetcast.errors import unknown
from fleetcast.forecasting.neural.architectures.attention_free import MICN, Mamba
from fleetcast.forecasting.neural.architectures.crossformer import Crossformer
from fleetcast.forecasting.neural.architectures.transformers import LogTrans, Pyraformer, Reformer
from fleetcast.forecasting.neural.trainer import Dropout

_OURS = {kind.__name__: kind for kind in (Crossformer, LogTrans, Mamba, MICN, Pyraformer, Reformer)}


def network_class(name: str) -> Any:
    return _OURS.get(name) or getattr(models, name)


def check_options(name: str, options: Iterable[str]) -> None:
    """neuralforecast would keep any other for its own trainer, and so ignore it here."""
    makers = network_class(name).__init__, BaseModel.__init__
    parameters = [each for maker in makers for each in signature(maker).parameters.values()]
    named = {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
    known = named - {"self", "h", "input_size", "n_series"}
    if wrong := set(options) - known:
        raise unknown(f"option of {name}:", min(wrong), sorted(known))


def build(name: str, horizon: int, context: int, channels: int, options: Mapping[str, Any]) -> Any:
    check_options(name, options)
    kind = network_class(name)
    shape = {"n_series": channels} if kind.MULTIVARIATE else {}
    network = kind(h=horizon, input_size=context, **shape, **options)
    if name == "PatchTST":  # which spends much of a training step on torch's dropout masks
        for place, layer in list(network.named_modules()):
            if type(layer) is torch.nn.Dropout:
                network.set_submodule(place, Dropout(layer.p))
    return network


def forward(network: Any, past: torch.Tensor) -> torch.Tensor:
    """From past[batch, step, channel] to [batch, horizon, channel and output], outside its trainer.

    A network that was built for one channel forecasts each by itself.
    """
    inputs = past if network.n_series > 1 else past.mT.flatten(0, 1)[..., None]
    unused = dict.fromkeys(("hist_exog", "futr_exog", "stat_exog"))
    found = network({"insample_y": inputs, "insample_mask": torch.ones_like(inputs), **unused})
    return found.unflatten(0, (len(past), -1)).transpose(1, 2).flatten(2)
