"""Networks by name: neuralforecast's, and ours where it has none."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from neuralforecast import models
from neuralforecast.losses.pytorch import DistributionLoss, MQLoss

from fleetcast.forecasting.neural.architectures.crossformer import Crossformer
from fleetcast.forecasting.neural.architectures.logtrans import LogTrans
from fleetcast.forecasting.neural.architectures.mamba import Mamba
from fleetcast.forecasting.neural.architectures.micn import MICN
from fleetcast.forecasting.neural.architectures.pyraformer import Pyraformer
from fleetcast.forecasting.neural.architectures.reformer import Reformer

_OURS = {kind.__name__: kind for kind in (Crossformer, LogTrans, Mamba, MICN, Pyraformer, Reformer)}


def network_class(name: str) -> Any:
    return _OURS.get(name) or getattr(models, name)


def build(name: str, horizon: int, context: int, channels: int, options: Mapping[str, Any]) -> Any:
    kind = network_class(name)
    shape = {"n_series": channels} if kind.MULTIVARIATE else {}
    return kind(h=horizon, input_size=context, **shape, **options)


def outputs_for(name: str, levels: Sequence[float]) -> dict[str, Any]:
    """The options that make a network give quantiles, or DeepAR a distribution to draw from."""
    if name == "DeepAR":
        return {"loss": DistributionLoss("StudentT"), "valid_loss": MQLoss()}
    return {"loss": MQLoss(quantiles=list(levels))}


def forward(network: Any, past: torch.Tensor) -> torch.Tensor:
    """From past[batch, step, channel] to [batch, horizon, channel], outside of its trainer."""
    unused = dict.fromkeys(("hist_exog", "futr_exog", "stat_exog"))
    return network({"insample_y": past, "insample_mask": torch.ones_like(past), **unused})
