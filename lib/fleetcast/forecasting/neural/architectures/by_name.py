"""Networks by name: neuralforecast's, and ours where it has none."""

from collections.abc import Mapping
from typing import Any

import torch
from neuralforecast import models

from fleetcast.forecasting.neural.architectures.attention_free import MICN, Mamba
from fleetcast.forecasting.neural.architectures.crossformer import Crossformer
from fleetcast.forecasting.neural.architectures.transformers import LogTrans, Pyraformer, Reformer

_OURS = {kind.__name__: kind for kind in (Crossformer, LogTrans, Mamba, MICN, Pyraformer, Reformer)}


def network_class(name: str) -> Any:
    return _OURS.get(name) or getattr(models, name)


def build(name: str, horizon: int, context: int, channels: int, options: Mapping[str, Any]) -> Any:
    kind = network_class(name)
    shape = {"n_series": channels} if kind.MULTIVARIATE else {}
    return kind(h=horizon, input_size=context, **shape, **options)


def forward(network: Any, past: torch.Tensor) -> torch.Tensor:
    """From past[batch, step, channel] to [batch, horizon, channel and output], outside its trainer.

    A network that was built for one channel forecasts each by itself.
    """
    inputs = past if network.n_series > 1 else past.mT.flatten(0, 1)[..., None]
    unused = dict.fromkeys(("hist_exog", "futr_exog", "stat_exog"))
    found = network({"insample_y": inputs, "insample_mask": torch.ones_like(inputs), **unused})
    return found.unflatten(0, (len(past), -1)).transpose(1, 2).flatten(2)
